package report

import (
	"net/netip"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	// reportRows keeps a report within [protocol.MaxBodyBytes], however long its
	// addresses and its sites' names.
	reportRows = 200

	// A report holds this many sites and hints beside its rows.
	reportSites = 50
	reportHints = 10

	// The caps of the queue. Together with the noise meter it stays under 25 MiB.
	maxReferences     = 120_000
	maxLoginClients   = 20_000
	maxRefusedClients = 1_000
	maxHints          = 2_000
)

// An event is a login or a refusal. It holds nothing of the request.
type event struct {
	site   string
	client netip.Addr // not valid if unknown
	at     int64      // Unix milliseconds
}

// A queue holds what is yet to be reported. Adding to it takes constant time.
// Its zero value is empty.
type queue struct {
	mu sync.Mutex

	// references has a stack for each level of noise. The quietest are sent
	// first, and the noisiest are folded into refusals when there is no room.
	references [noiseLevels]*reference
	held       int
	noise      noiseMeter

	logins, refusals counts
	hints            map[hintKey]protocol.Hint
}

type hintKey struct{ site, rule string }

type reference struct {
	event
	text   string
	reason decide.Reason
	next   *reference
}

func (q *queue) addLogin(e event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.logins.add(e, maxLoginClients)
}

func (q *queue) addRefusal(e event, text string, reason decide.Reason) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.noise.add(e.client, e.at)
	noise := q.noise.level(e.client)
	if q.held == maxReferences {
		noisiest := noiseLevels - 1
		for q.references[noisiest] == nil {
			noisiest--
		}
		if noisiest < noise {
			q.refusals.add(e, maxRefusedClients)
			return
		}
		q.refusals.add(q.pop(noisiest).event, maxRefusedClients)
	}
	q.references[noise] = &reference{e, text, reason, q.references[noise]}
	q.held++
}

func (q *queue) addHint(row protocol.Hint) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.hints == nil {
		q.hints = map[hintKey]protocol.Hint{}
	}
	key := hintKey{row.Site, row.Rule}
	if last, known := q.hints[key]; known || len(q.hints) < maxHints {
		row.N = last.N + 1
		q.hints[key] = row
	}
}

func (q *queue) pop(noise int) *reference {
	top := q.references[noise]
	q.references[noise] = top.next
	q.held--
	return top
}

// len returns the number of rows that are waiting.
func (q *queue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.held + len(q.logins) + len(q.refusals) + len(q.hints)
}

// take removes the rows of one report. Each kind of row has a share that a
// flood of another kind cannot take.
func (q *queue) take() (rows []protocol.Count, refs []protocol.Reference) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, share := range []int{reportRows / 3, reportRows} {
		room := func() int { return min(share, reportRows-len(rows)-len(refs)) }
		refs = append(refs, q.takeReferences(room())...)
		rows = append(rows, q.logins.take(room(), false)...)
		rows = append(rows, q.refusals.take(room(), true)...)
	}
	return rows, refs
}

func (q *queue) takeReferences(n int) (refs []protocol.Reference) {
	for noise := range q.references {
		for q.references[noise] != nil && len(refs) < n {
			ref := q.pop(noise)
			refs = append(refs, protocol.Reference{
				Reference: ref.text, Client: clientText(ref.client), Site: ref.site, Time: time.UnixMilli(ref.at).UTC(),
				Reason: string(ref.reason),
				Noise:  max(noise, q.noise.level(ref.client)), // the client may have proved a flood meanwhile
			})
		}
	}
	return refs
}

func (q *queue) takeHints() (rows []protocol.Hint) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for key, row := range q.hints {
		if len(rows) < reportHints {
			rows = append(rows, row)
			delete(q.hints, key)
		}
	}
	return rows
}

func clientText(client netip.Addr) string {
	if !client.IsValid() {
		return protocol.UnknownClient
	}
	return client.String()
}

// counts sums up events by site, client and hour. The hour keeps the server's
// chart right after an outage. The zero value is empty.
type counts map[countKey]count

type countKey struct {
	site   string
	client netip.Addr
	hour   int64
	folded bool // the row of all clients past the cap, at any hour
}

type count struct{ n, last int64 }

// add counts e. Past limit rows, it adds no more than one for each site.
func (c *counts) add(e event, limit int) {
	if *c == nil {
		*c = counts{}
	}
	key := countKey{site: e.site, client: e.client, hour: e.at / time.Hour.Milliseconds()}
	if _, known := (*c)[key]; !known && len(*c) >= limit {
		key = countKey{site: e.site, folded: true}
	}
	sum := (*c)[key]
	(*c)[key] = count{sum.n + 1, max(sum.last, e.at)}
}

// take removes up to n rows.
func (c counts) take(n int, refused bool) (rows []protocol.Count) {
	for key, sum := range c {
		if len(rows) == n {
			break
		}
		row := protocol.Count{Refused: refused, Client: clientText(key.client), Site: key.site, N: sum.n, Last: time.UnixMilli(sum.last).UTC()}
		if key.folded {
			row.Client = protocol.OtherClients
		}
		rows = append(rows, row)
		delete(c, key)
	}
	return rows
}
