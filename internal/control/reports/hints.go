package reports

import (
	"fmt"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// The caps of hints. A gate limits what a scanner can add, and these are for
// many gates and their restarts. A new hint past them is dropped, so none gives way.
const (
	maxHints     = 2000
	maxSiteHints = 200
	maxHintText  = 500
)

func checkHint(h protocol.Hint) error {
	for _, text := range []string{h.Rule, h.Request} {
		if text == "" || len(text) > maxHintText || words.Printable(text) != text {
			return store.Invalid("a hint needs a rule and a request, each of 1 to %d printable characters", maxHintText)
		}
	}
	if h.N < 0 || h.N > maxCounted {
		return store.Invalid("%d is not a count that a gate can have reached", h.N)
	}
	return checkRow(protocol.UnknownClient, h.Site, h.Last)
}

// recordHint counts h, and raises login.unguarded if it is new.
func recordHint(t database.Tx, h protocol.Hint) {
	if h.Covered {
		t.Exec(`DELETE FROM report_hints WHERE site = $1 AND rule = $2`, h.Site, h.Rule)
		return
	}
	h.Last = reportedTime(h.Last)
	if t.Exec(`UPDATE report_hints SET n = n + $3, last_at = CASE WHEN last_at < $4 THEN $4 ELSE last_at END WHERE site = $1 AND rule = $2`,
		h.Site, h.Rule, h.N, h.Last.UnixMilli()) > 0 {
		return
	}
	var all, atSite int
	t.Row(`SELECT count(*), count(CASE WHEN site = $1 THEN 1 END) FROM report_hints`, h.Site).Scan(&all, &atSite)
	if all >= maxHints || atSite >= maxSiteHints {
		return
	}
	t.Exec(`INSERT INTO report_hints (site, rule, request, n, last_at) VALUES ($1, $2, $3, $4, $5)`, h.Site, h.Rule, h.Request, h.N, h.Last.UnixMilli())
	store.Raise(t, store.Notice{
		Action: store.LoginUnguarded, Time: database.Now(), Topic: h.Site + " " + h.Rule, Data: []byte(t.JSON(h)),
		Text: fmt.Sprintf("%s let in %s from off the list. If that is a login, add the rule %s", h.Site, h.Request, h.Rule),
	})
}

func oldestHint() int64 { return time.Now().Add(-protocol.HintLife).UnixMilli() }

// Hints reads the hints that gates have reported, the latest first.
func Hints(t database.Tx) []protocol.Hint {
	return database.Collect(t, func(row database.Row) (h protocol.Hint) {
		row.Scan(&h.Site, &h.Rule, &h.Request, &h.N, database.Millis(&h.Last))
		return h
	}, `SELECT site, rule, request, n, last_at FROM report_hints WHERE last_at >= $1 ORDER BY last_at DESC, site, rule`, oldestHint())
}
