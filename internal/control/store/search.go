package store

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A BlockQuery picks blocks. The zero BlockQuery picks all.
type BlockQuery struct {
	// Text is a part of a block's network or comment, in any letter case, or an
	// address or a network that the block overlaps.
	Text string

	// Unused keeps only the blocks that have admitted no login within [protocol.ReportLife].
	Unused bool

	// Disabled keeps only the disabled blocks.
	Disabled bool
}

// Searcher returns the test of a search for text: whether network overlaps the
// one that text spells, or one of fields holds text in any letter case.
func Searcher(text string) func(network string, fields ...string) bool {
	text = fold(strings.TrimSpace(text))
	sought, _ := matcher.ParsePrefix(text)
	return func(network string, fields ...string) bool {
		if sought.IsValid() && overlaps(network, sought) {
			return true
		}
		return strings.Contains(network, text) || slices.ContainsFunc(fields, func(f string) bool { return strings.Contains(fold(f), text) })
	}
}

// fold goes by way of capitals, since two small letters may share one, as σ and ς do.
func fold(text string) string { return strings.ToLower(strings.ToUpper(text)) }

func overlaps(entry string, network netip.Prefix) bool {
	parsed, _ := netip.ParsePrefix(entry) // none, for a name
	return parsed.Overlaps(network)
}

// findBlocks returns the ids of the blocks that meet where and match, newest first.
// Neither database can fold every script's case or compare networks, so match runs here.
func findBlocks(t database.Tx, match func(network string, fields ...string) bool, where string, args ...any) (ids []int64) {
	var id int64
	var network, cidr, comment string
	for row := range t.Rows(`SELECT id, network, cidr, coalesce(comments, '') FROM blocks WHERE `+where, args...) {
		if row.Scan(&id, &network, &cidr, &comment) && match(network, cidr, comment) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b int64) int { return cmp.Compare(b, a) })
	return ids
}

// unsure finds the characters that a LIKE cannot be trusted with: all but plain
// ASCII, and i, k and s, to which letters outside it also fold.
var unsure = regexp.MustCompile(`[^a-hjl-rt-z0-9 .:/-]+`)

// roughPattern returns a LIKE pattern that lets through at least what [Searcher] finds.
func roughPattern(text string) string {
	text = strings.ToLower(strings.TrimSpace(text))
	if _, err := matcher.ParsePrefix(text); err == nil {
		return "%"
	}
	return unsure.ReplaceAllString(fmt.Sprintf("%%%.100s%%", text), "%")
}

// find returns the ids in r of the blocks that q picks, and how many it picks in all.
func (q BlockQuery) find(t database.Tx, r database.Range) (ids []int64, total int64) {
	where := `TRUE`
	if q.Disabled {
		where += ` AND NOT enabled`
	}
	if q.Unused {
		where += fmt.Sprintf(` AND id NOT IN (SELECT block_id FROM report_blocks WHERE last_at >= %d)`, time.Now().Add(-protocol.ReportLife).UnixMilli())
	}
	if q.Text != "" {
		ids = findBlocks(t, Searcher(q.Text), where+` AND lower(network || ' ' || cidr || ' ' || coalesce(comments, '')) LIKE $1`, roughPattern(q.Text))
		return ids[min(r.Offset, len(ids)):min(r.Offset+r.Limit, len(ids))], int64(len(ids))
	}
	ids = database.Collect(t, database.Value[int64], `SELECT id FROM blocks WHERE `+where+` ORDER BY id DESC`+r.SQL())
	return ids, database.One[int64](t, `SELECT count(*) FROM blocks WHERE `+where)
}

// Search reads a page of the blocks that q picks, newest first, each with its
// last login and with what the actor may do to it.
func (s *Store) Search(ctx context.Context, by Actor, q BlockQuery, r database.Range) (database.Page[Block], error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) database.Page[Block] {
		st := readStanding(t, by)
		ids, total := q.find(t, r)
		page := database.Page[Block]{Total: total}
		for _, id := range ids {
			b := st.withRights(ReadBlock(t, id))
			t.Row(`SELECT last_at FROM report_blocks WHERE block_id = $1`, id).Or(nil).Scan(database.Millis(&b.LastLogin))
			page.Rows = append(page.Rows, b)
		}
		return page
	})
}

// Overlaps reports whether g admits some of entry, a network or a name, at one
// of sites. No sites stands for all.
func (g Grant) Overlaps(entry string, sites []string) bool {
	network, _ := netip.ParsePrefix(entry)
	return (g.Entry == entry || overlaps(g.Entry, network)) &&
		(len(sites) == 0 || len(g.Sites) == 0 || slices.ContainsFunc(sites, func(site string) bool { return slices.Contains(g.Sites, site) }))
}

// maxAdmitters is how many blocks, and how many grants, [Admitters] names.
const maxAdmitters = 10

// Admitters are what lets some of a network log in.
type Admitters struct {
	SwitchOff bool
	Blocks    []Block
	Grants    []Grant
	More      int // blocks and grants that are not named
}

// Any reports whether anything does.
func (a Admitters) Any() bool { return a.SwitchOff || len(a.Blocks)+len(a.Grants) > 0 }

// Admitters returns all but the block except that admits some of entry at one
// of sites. The server resolves no name, so a name matches only itself.
func (s *Store) Admitters(ctx context.Context, entry string, sites []string, except int64) (Admitters, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) Admitters {
		sought, _ := netip.ParsePrefix(entry)
		ids := findBlocks(t, func(network string, _ ...string) bool { return overlaps(network, sought) }, `enabled AND id <> $1`, except)
		grants := slices.DeleteFunc(ReadGrants(t), func(g Grant) bool { return !g.Overlaps(entry, sites) })
		a := Admitters{SwitchOff: !ReadState(t).SwitchOn, Grants: grants[:min(len(grants), maxAdmitters)]}
		for _, id := range ids[:min(len(ids), maxAdmitters)] {
			a.Blocks = append(a.Blocks, ReadBlock(t, id))
		}
		a.More = len(ids) + len(grants) - len(a.Blocks) - len(a.Grants)
		return a
	})
}
