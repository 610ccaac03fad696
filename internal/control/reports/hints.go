package reports

import (
	"context"
	"encoding/json"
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
func recordHint(t database.Tx, h protocol.Hint) error {
	if h.Covered {
		return t.Exec(`DELETE FROM report_hints WHERE site = $1 AND rule = $2`, h.Site, h.Rule)
	}
	h.Last = reportedTime(h.Last)
	known, err := t.Affected(`UPDATE report_hints SET n = n + $3, last_at = CASE WHEN last_at < $4 THEN $4 ELSE last_at END WHERE site = $1 AND rule = $2`,
		h.Site, h.Rule, h.N, h.Last.UnixMilli())
	if err != nil || known > 0 {
		return err
	}
	var all, atSite int
	err = t.Row(`SELECT count(*), count(CASE WHEN site = $1 THEN 1 END) FROM report_hints`, h.Site).Scan(&all, &atSite)
	if err != nil || all >= maxHints || atSite >= maxSiteHints {
		return err
	}
	if err := t.Exec(`INSERT INTO report_hints (site, rule, request, n, last_at) VALUES ($1, $2, $3, $4, $5)`, h.Site, h.Rule, h.Request, h.N, h.Last.UnixMilli()); err != nil {
		return err
	}
	data, err := json.Marshal(h)
	if err != nil {
		return err
	}
	return store.Raise(t, store.Notice{
		Action: store.LoginUnguarded, Time: database.Now(), Topic: h.Site + " " + h.Rule, Data: data,
		Text: fmt.Sprintf("%s let in %s from off the list. If that is a login, add the rule %s", h.Site, h.Request, h.Rule),
	})
}

func oldestHint() int64 { return time.Now().Add(-protocol.HintLife).UnixMilli() }

// Hints reads the hints that gates have reported, the latest first.
func Hints(ctx context.Context, db *database.DB) ([]protocol.Hint, error) {
	return database.View(ctx, db, database.Timeout, func(t database.Tx) ([]protocol.Hint, error) {
		return database.Collect(t, func(row database.Row) (h protocol.Hint, err error) {
			var last int64
			err = row.Scan(&h.Site, &h.Rule, &h.Request, &h.N, &last)
			h.Last = database.FromMillis(last)
			return h, err
		}, `SELECT site, rule, request, n, last_at FROM report_hints WHERE last_at >= $1 ORDER BY last_at DESC, site, rule`, oldestHint())
	})
}
