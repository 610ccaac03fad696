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

	// reportSites is how many sites a report names beside its rows.
	reportSites = 50

	// The caps of the queue. Together with the noise meter it stays under 25 MiB.
	maxReferences     = 120_000
	maxLoginClients   = 20_000
	maxRefusedClients = 1_000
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

func clientText(client netip.Addr) string {
	if !client.IsValid() {
		return protocol.UnknownClient
	}
	return client.String()
}
