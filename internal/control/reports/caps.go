package reports

import (
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/list/protocol"
)

// caps bound the tables of reports. Tests lower them.
type caps struct {
	references int64
	gates      int64

	// newest is how many of the latest references stay, however noisy. So a
	// table that an old flood has filled still takes those of someone who retries.
	newest int64

	// logins and refusals are the rows of report_counts in one day.
	logins, refusals int64
}

var defaultCaps = caps{references: 150_000, newest: 2_000, gates: 10_000, logins: 20_000, refusals: 2_000}

// addCounts adds each count to its row. Once a day has all its rows, a new
// client is folded into the site's row for [protocol.OtherClients]. Those may be as many
// again, and after that the site is left out too.
func (rec *Recorder) addCounts(t database.Tx, counts map[countKey]protocol.Count) {
	used := map[countKey]int64{} // rows, by refused and day
	for round := int64(1); round <= 3; round++ {
		folded := tally{counts: map[countKey]protocol.Count{}}
		for key, c := range counts {
			if !rec.addCount(t, key, c, used, round) {
				if c.Client = protocol.OtherClients; round > 1 {
					c.Site = ""
				}
				folded.addToClient(c)
			}
		}
		counts = folded.counts
	}
}

// addCount adds c to its row, or makes that row unless the day has used the
// given number of times its cap.
func (rec *Recorder) addCount(t database.Tx, key countKey, c protocol.Count, used map[countKey]int64, times int64) (added bool) {
	row := []any{key.refused, key.day, clientKey(key.client), key.site, c.N, c.Last.UnixMilli()}
	if t.Exec(`
		UPDATE report_counts SET n = n + $5, last_at = CASE WHEN last_at < $6 THEN $6 ELSE last_at END
		WHERE refused = $1 AND day = $2 AND client = $3 AND site = $4`, row...) > 0 {
		return true
	}
	limit, whole := rec.caps.logins, countKey{refused: key.refused, day: key.day}
	if key.refused {
		limit = rec.caps.refusals
	}
	if _, counted := used[whole]; !counted {
		used[whole] = database.One[int64](t, `SELECT count(*) FROM report_counts WHERE refused = $1 AND day = $2`, key.refused, key.day)
	}
	if used[whole] >= limit*times {
		return false
	}
	used[whole]++
	t.Exec(`INSERT INTO report_counts (refused, day, client, site, n, last_at) VALUES ($1, $2, $3, $4, $5, $6)`, row...)
	return true
}

// pruneRows is how many rows of a long table one transaction clears out.
const pruneRows = 500

// prune clears out what is too old, and reports whether there may be more.
func (rec *Recorder) prune(t database.Tx) (more bool) {
	oldest := oldestKept()
	// Ids follow the time closely enough, and save an index.
	references := t.Exec(`DELETE FROM report_references WHERE at < $1 AND id IN (SELECT id FROM report_references ORDER BY id LIMIT $2)`, oldest, pruneRows)
	t.Exec(`UPDATE report_state SET reference_count = reference_count - $1`, references)
	t.Exec(`DELETE FROM report_reasons WHERE NOT EXISTS (SELECT 1 FROM report_references WHERE reference = report_reasons.reference)`)
	counts := t.Exec(`
		DELETE FROM report_counts WHERE (refused, day, client, site) IN (
			SELECT refused, day, client, site FROM report_counts WHERE refused IN (TRUE, FALSE) AND day < $1 LIMIT $2)`,
		oldest-day.Milliseconds(), pruneRows)
	t.Exec(`DELETE FROM report_hours WHERE start_at < $1`, oldest-time.Hour.Milliseconds())
	t.Exec(`DELETE FROM report_blocks WHERE last_at < $1 AND NOT EXISTS (SELECT 1 FROM blocks WHERE id = block_id)`, oldest)
	t.Exec(`DELETE FROM report_gates WHERE seen_at < $1`, oldest)
	t.Exec(`DELETE FROM report_gates WHERE seen_at <= (SELECT seen_at FROM report_gates ORDER BY seen_at DESC LIMIT 1 OFFSET $1)`, rec.caps.gates)
	t.Exec(`DELETE FROM report_hints WHERE last_at < $1`, oldestHint())
	t.Exec(`DELETE FROM report_sites WHERE seen_at < $1`, oldest)
	t.Exec(`DELETE FROM report_sites WHERE seen_at <= (SELECT seen_at FROM report_sites ORDER BY seen_at DESC LIMIT 1 OFFSET $1)`, protocol.MaxSites)
	return references == pruneRows || counts == pruneRows
}
