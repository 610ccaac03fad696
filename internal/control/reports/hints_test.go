package reports

import (
	"fmt"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

func TestHints(t *testing.T) {
	dbtest.Suite{"count, raise once and stay bounded": func(t *testing.T, cfg database.Config) {
		s, ctx := open(t, cfg), t.Context()
		hint := func(site, rule string) protocol.Hint {
			return protocol.Hint{Site: site, Rule: rule, Request: "POST /in with a password", N: 2, Last: time.Now()}
		}
		record := func(gate string, sequence int64, hints ...protocol.Hint) error {
			r := report(gate, sequence)
			r.Hints = hints
			return s.Record(ctx, r)
		}
		wantHeld := func(rows, events int) []protocol.Hint {
			t.Helper()
			hints := dbtest.Read(t, s.DB, Hints)
			raised := must(database.View(ctx, s.DB, database.Timeout, func(t database.Tx) []store.Notice { return store.NoticesAfter(t, 0, 1000) }))
			if len(hints) != rows || len(raised) != events {
				t.Fatalf("got %d hints and %d events, want %d and %d", len(hints), len(raised), rows, events)
			}
			return hints
		}

		first := hint("git", "first")
		for _, gate := range []string{"a", "a", "b"} { // the second is a repeat
			want(t, record(gate, 1, first), nil)
		}
		if got := wantHeld(1, 1)[0]; got.N != 4 || got.Request != first.Request {
			t.Errorf("got %+v", got)
		}

		var flood []protocol.Hint
		for i := range 2 * maxSiteHints {
			flood = append(flood, hint("git", fmt.Sprint("guess", i)))
		}
		want(t, record("a", 2, append(flood, hint("wiki", "other"))...), nil)
		wantHeld(maxSiteHints+1, maxSiteHints+1)

		first.Covered = true
		old := hint("wiki", "old")
		old.Last = time.Now().Add(-protocol.HintLife - time.Hour)
		want(t, record("a", 3, first, old), nil)
		wantHeld(maxSiteHints, maxSiteHints+2)

		if record("a", 4, hint("git", "a\x1b[2J")) == nil {
			t.Error("a rule with an escape was taken")
		}
	}}.Run(t)
}
