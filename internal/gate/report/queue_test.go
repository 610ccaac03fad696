package report

import (
	"encoding/json"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/list/protocol"
)

// floodAddr spreads the addresses of a flood over many networks.
func floodAddr(i int) netip.Addr {
	return netip.AddrFrom4([4]byte{byte(1 + i%100), byte(i / 100), byte(i / 25_600), 1})
}

// drain empties q, and sums up what it held.
func drain(q *queue) (logins, refusals int64, refs []protocol.Reference) {
	for q.len() > 0 {
		rows, more := q.take()
		refs, refusals = append(refs, more...), refusals+int64(len(more))
		for _, row := range rows {
			if row.Refused {
				refusals += row.N
			} else {
				logins += row.N
			}
		}
	}
	return logins, refusals, refs
}

func TestFloodIsBoundedAndCountedExactly(t *testing.T) {
	const clients, rounds = 50_000, 4
	var q queue
	at := time.Now().UnixMilli()
	for round := range rounds {
		q.addRefusal(event{"git", netip.AddrFrom4([4]byte{203, 0, 113, byte(round)}), at}, "quiet", "")
		for i := range clients {
			q.addRefusal(event{"git", floodAddr(i), at}, "flood", "")
			q.addLogin(event{"git", floodAddr(i), at})
		}
	}
	if rows, most := q.len(), maxReferences+maxLoginClients+maxRefusedClients+2; rows > most {
		t.Errorf("the queue holds %d rows, over %d", rows, most)
	}
	logins, refusals, refs := drain(&q)
	if logins != clients*rounds || refusals != (clients+1)*rounds {
		t.Errorf("there are %d logins and %d refusals", logins, refusals)
	}
	quiet := 0
	for _, ref := range refs {
		if ref.Reference == "quiet" {
			quiet++
		}
		if (ref.Noise == 1) != (ref.Reference == "quiet") {
			t.Fatalf("the noise of %+v is wrong", ref)
		}
	}
	if quiet != rounds {
		t.Errorf("%d of %d quiet references are left", quiet, rounds)
	}
}

func TestFloodHoldsBackNoOne(t *testing.T) {
	var q queue
	for i := range 10 * reportRows {
		q.addRefusal(event{site: "git", client: netip.MustParseAddr(fmt.Sprintf("2001:db8::%x", i))}, "flood", "")
		if i == reportRows {
			q.addRefusal(event{site: "git", client: netip.MustParseAddr("203.0.113.9")}, "quiet", "")
			q.addLogin(event{site: "git", client: netip.MustParseAddr("198.51.100.7")})
		}
	}
	if rows, refs := q.take(); len(rows) != 1 || len(refs) != reportRows-1 || refs[0].Reference != "quiet" {
		t.Errorf("the first report has the counts %v and %d references, of which the first is %v", rows, len(refs), refs[0])
	}
}

func TestNoiseMeterIsBounded(t *testing.T) {
	var m noiseMeter
	for i := range maxNoiseRows + 1000 {
		m.add(floodAddr(i), 0)
	}
	if len(m.refusals) > maxNoiseRows+1 {
		t.Errorf("the meter has %d rows", len(m.refusals))
	}
}

func TestLongestReportFitsInABody(t *testing.T) {
	var q queue
	for i := range reportRows {
		q.addRefusal(event{strings.Repeat("s", 64), netip.MustParseAddr(fmt.Sprintf("ffff:ffff:ffff:ffff:ffff:ffff:ffff:ff%02x", i)), 1e12 + 1}, strings.Repeat("r", 12), decide.UnknownClient)
	}
	r := New(Config{Name: strings.Repeat("<", 200)}).report
	r.Sequence = math.MaxInt64
	r.Counts, r.References = q.take()
	r.Sites = slices.Repeat([]string{strings.Repeat("s", 64)}, reportSites)
	r.Hints = slices.Repeat([]protocol.Hint{{Site: r.Sites[0], Rule: strings.Repeat("r", 400), Request: strings.Repeat("r", 300), N: math.MaxInt64}}, reportHints)
	if body, err := json.Marshal(r); err != nil || len(body) > protocol.MaxBodyBytes {
		t.Errorf("the report has %d bytes: %v", len(body), err)
	}
}
