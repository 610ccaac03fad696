package report

import (
	"fmt"

	"github.com/logingate/logingate/internal/gate/hints"
	"github.com/logingate/logingate/internal/list/protocol"
)

// reportHints is how many hints a report holds beside its rows.
const reportHints = 10

// maxHints bounds those that wait.
const maxHints = 2000

type hintKey struct{ site, rule string }

// Hint counts a request that drew h, or says that a rule now covers h. It never
// waits for the network.
func (r *Reporter) Hint(h hints.Hint, covered bool) {
	q, key := &r.queue, hintKey{h.Site, h.Rule}
	q.mu.Lock()
	defer q.mu.Unlock()
	row, known := q.hints[key]
	if r.unwanted.Load() || !known && len(q.hints) >= maxHints {
		return
	}
	if q.hints == nil {
		q.hints = map[hintKey]protocol.Hint{}
	}
	q.hints[key] = protocol.Hint{
		Site: h.Site, Rule: h.Rule, Request: fmt.Sprintf("%s %s with %s", h.Method, h.Path, h.Sign), N: row.N + 1, Last: h.Last.UTC(), Covered: covered,
	}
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
