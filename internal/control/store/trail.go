package store

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
)

const selectEntries = `SELECT id, at, actor, address, action, state_before, state_after FROM audit`

func scanEntry(row database.Row) (e AuditEntry) {
	row.Scan(&e.ID, &e.Time, &e.Actor, &e.Address, &e.Action, (*[]byte)(&e.Before), (*[]byte)(&e.After))
	return e
}

// EntriesAfter reads up to limit entries that follow an id, oldest first.
func EntriesAfter(t database.Tx, id int64, limit int) []AuditEntry {
	return database.Collect(t, scanEntry, selectEntries+` WHERE id > $1 ORDER BY id LIMIT $2`, id, limit)
}

// An AuditFilter picks entries. Its zero value picks all.
type AuditFilter struct {
	Since time.Time

	// Actor is a whole name, in any letter case. "ann" also finds "console:ann",
	// "local:ann" and "access:ann".
	Actor string
}

// ids returns a query for the ids of the first n entries that f picks within
// bound, in the order that direction gives. It asks for each spelling of the
// actor apart, so that the index gives the order and only n rows are read.
func (f AuditFilter) ids(p *database.Params, bound, direction string, n int) string {
	if !f.Since.IsZero() {
		// The || keeps the planner from the index of times, whose order is not that of ids.
		bound += ` AND at || '' >= ` + p.Add(database.TimeOf(f.Since))
	}
	first := ` ORDER BY id ` + direction + ` LIMIT ` + strconv.Itoa(n)
	if f.Actor == "" {
		return `SELECT id FROM audit WHERE ` + bound + first
	}
	var parts []string
	for _, prefix := range []string{"", "console:", "local:", "access:"} {
		parts = append(parts, `SELECT id FROM (SELECT id FROM audit WHERE lower(actor) = lower(`+p.Add(prefix+words.Printable(f.Actor))+`) AND `+bound+first+`) AS part`)
	}
	return strings.Join(parts, ` UNION ALL `) + first
}

// AuditBatch is how many entries one transaction reads, so that a slow reader
// holds nothing open, and little in memory.
const AuditBatch = 1000

// Audit yields the entries that f picks, oldest first. An error is the last thing yielded.
func (s *Store) Audit(ctx context.Context, f AuditFilter) iter.Seq2[AuditEntry, error] {
	return func(yield func(AuditEntry, error) bool) {
		for last, more := int64(0), true; more; {
			batch, err := database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) []AuditEntry {
				var p database.Params
				ids := f.ids(&p, `id > `+p.Add(last), "ASC", AuditBatch)
				return database.Collect(t, scanEntry, selectEntries+` WHERE id IN (`+ids+`) ORDER BY id`, p...)
			})
			if err != nil {
				yield(AuditEntry{}, err)
				return
			}
			for _, e := range batch {
				if !yield(e, nil) {
					return
				}
				last = e.ID
			}
			more = len(batch) == AuditBatch
		}
	}
}

// AuditPage reads a part of the entries that f picks, newest first. With a
// filter it does not count them all: Total is then at most one past the page.
func (s *Store) AuditPage(ctx context.Context, f AuditFilter, r database.Range) (database.Page[AuditEntry], error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (page database.Page[AuditEntry]) {
		if f == (AuditFilter{}) {
			// Ids have no gaps, so a page is found without counting up to it.
			page.Total = lastEntry(t)
			page.Rows = database.Collect(t, scanEntry, selectEntries+` WHERE id <= $1 ORDER BY id DESC LIMIT $2`, page.Total-int64(r.Offset), r.Limit)
			return page
		}
		// The search stops at the period's lowest id. Replicas' clocks may differ,
		// so that is sought among its first hundred entries by time.
		lowest := database.One[*int64](t, `SELECT min(id) FROM (SELECT id FROM audit WHERE at >= $1 ORDER BY at, id LIMIT 100) AS earliest`,
			database.TimeOf(f.Since).String())
		if lowest == nil {
			return page
		}
		var p database.Params
		ids := f.ids(&p, `id >= `+p.Add(*lowest), "DESC", r.Offset+r.Limit+1)
		page.Total = database.One[int64](t, `SELECT count(*) FROM (`+ids+`) AS found`, p...)
		page.Rows = database.Collect(t, scanEntry, selectEntries+` WHERE id IN (`+ids+`) ORDER BY id DESC`+r.SQL(), p...)
		return page
	})
}

// formula finds where a spreadsheet would begin one: at the start of a cell, or
// after a semicolon, at which spreadsheets in much of Europe split a line.
var formula = regexp.MustCompile(`(^|;)([\pZ"]*[-=+@－＝＋＠])`)

// WriteAuditCSV writes entries as they come, with an apostrophe before whatever
// could be a formula.
func WriteAuditCSV(w io.Writer, entries iter.Seq2[AuditEntry, error]) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{"id", "time", "actor", "address", "action", "before", "after"}) // an error shows again below
	for e, err := range entries {
		if err != nil {
			return err
		}
		row := []string{strconv.FormatInt(e.ID, 10), e.Time.String(), e.Actor, e.Address, string(e.Action), e.describe(e.Before), e.describe(e.After)}
		for i, cell := range row {
			row[i] = formula.ReplaceAllString(words.Printable(cell), "$1'$2")
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// PastGrants returns the grants that were added and not revoked, also those that
// have expired, as far as the trail's last [AuditBatch] such entries tell.
func (s *Store) PastGrants(ctx context.Context) ([]Grant, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) (grants []Grant) {
		revoked := map[int64]bool{}
		for _, e := range database.Collect(t, scanEntry, selectEntries+` WHERE action IN ($1, $2) ORDER BY id DESC LIMIT $3`,
			string(GrantAdded), string(GrantRevoked), AuditBatch) {
			var g Grant
			t.Check(errors.Join(json.Unmarshal(e.Before, &g), json.Unmarshal(e.After, &g))) // one of them is null
			if e.Action == GrantRevoked {
				revoked[g.ID] = true
			} else if !revoked[g.ID] {
				grants = append(grants, g)
			}
		}
		return grants
	})
}

// LastEntry returns the id of the audit trail's last entry.
func (s *Store) LastEntry(ctx context.Context) (int64, error) {
	return database.View(ctx, s.DB, database.Timeout, lastEntry)
}

func lastEntry(t database.Tx) int64 {
	return database.One[int64](t, `SELECT coalesce(max(id), 0) FROM audit`)
}

// Outcome returns an entry of the audit trail while it tells the present state.
// Once a later change has replaced what it made, it returns the zero entry.
func (s *Store) Outcome(ctx context.Context, id int64) (AuditEntry, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) AuditEntry {
		return scanEntry(t.Row(selectEntries+` WHERE id = $1 AND (state_after = 'null' OR NOT EXISTS (
			SELECT 1 FROM audit AS later WHERE later.id > $1 AND later.state_before = audit.state_after))`, id).Or(nil))
	})
}
