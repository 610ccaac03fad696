package reports

import (
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/list/protocol"
)

// reportedTime keeps a time that a gate gave within the span that is stored.
func reportedTime(t time.Time) time.Time {
	now := time.Now()
	return now.Add(min(max(t.Sub(now), -protocol.ReportLife), 0))
}

// A tally sums up a batch, so that each row is written once.
type tally struct {
	hours  map[int64]Hour
	counts map[countKey]protocol.Count
	blocks map[int64]int64 // the last login through each
	sites  map[string]bool
}

type countKey struct {
	refused      bool
	day          int64
	client, site string
}

// addToHour adds c to the totals.
func (y tally) addToHour(c protocol.Count) {
	start := c.Last.Truncate(time.Hour).UnixMilli()
	hour := y.hours[start]
	if c.Refused {
		hour.Refusals += c.N
	} else {
		hour.Logins += c.N
	}
	y.hours[start] = hour
}

// addToClient adds c to its client's row.
func (y tally) addToClient(c protocol.Count) {
	key := countKey{c.Refused, c.Last.Truncate(day).UnixMilli(), c.Client, c.Site}
	sum := y.counts[key]
	if c.N += sum.N; sum.Last.After(c.Last) {
		c.Last = sum.Last
	}
	y.counts[key] = c
}

func (rec *Recorder) recordReports(t database.Tx, batch []*waitingReport) {
	y := tally{map[int64]Hour{}, map[countKey]protocol.Count{}, map[int64]int64{}, map[string]bool{}}
	y.addToHour(protocol.Count{Last: time.Now()}) // an hour with no login is known to have had none
	var refs []protocol.Reference
	for _, w := range batch {
		if fresh := recordGate(t, w.Report); !fresh {
			continue
		}
		for _, site := range w.Sites {
			y.sites[site] = true
		}
		for _, h := range w.Hints {
			recordHint(t, h)
		}
		for _, c := range w.Counts {
			c.Last, y.sites[c.Site] = reportedTime(c.Last), true
			y.addToHour(c)
			y.addToClient(c)
		}
		for _, ref := range w.References {
			ref.Time, y.sites[ref.Site] = reportedTime(ref.Time), true
			y.addToHour(protocol.Count{Refused: true, N: 1, Last: ref.Time})
			refs = append(refs, ref)
		}
		for id, last := range w.admitted {
			y.blocks[id] = max(y.blocks[id], last)
		}
	}
	for _, dropped := range rec.addReferences(t, refs) {
		dropped.Refused = true
		y.addToClient(dropped)
	}
	rec.addTally(t, y)
}

// recordGate notes the gate's last word, and reports whether r is new.
func recordGate(t database.Tx, r protocol.Report) (fresh bool) {
	return t.Exec(`
		INSERT INTO report_gates (instance, sequence, name, version, revision, grants_revision, seen_at) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (instance) DO UPDATE SET sequence = $2, name = $3, version = $4, revision = $5, grants_revision = $6, seen_at = $7
		WHERE report_gates.sequence < $2`,
		r.Instance, r.Sequence, r.Name, r.Version, r.Blocks, r.Grants, time.Now().UnixMilli()) > 0
}

func (rec *Recorder) addTally(t database.Tx, y tally) {
	for start, hour := range y.hours {
		t.Exec(`
			INSERT INTO report_hours (start_at, logins, refusals) VALUES ($1, $2, $3)
			ON CONFLICT (start_at) DO UPDATE SET logins = report_hours.logins + $2, refusals = report_hours.refusals + $3`,
			start, hour.Logins, hour.Refusals)
	}
	for id, last := range y.blocks {
		t.Exec(`
			INSERT INTO report_blocks (block_id, last_at) VALUES ($1, $2)
			ON CONFLICT (block_id) DO UPDATE SET last_at = $2 WHERE report_blocks.last_at < $2`, id, last)
	}
	for site := range y.sites {
		t.Exec(`INSERT INTO report_sites (site, seen_at) VALUES ($1, $2) ON CONFLICT (site) DO UPDATE SET seen_at = $2`, site, time.Now().UnixMilli())
	}
	rec.addCounts(t, y.counts)
}

// rowsPerStatement is small, since SQLite's driver takes time that grows with
// the square of a statement's parameters.
const rowsPerStatement = 20

// addReferences stores refs. It returns, as counts, the refusals whose
// references it dropped to stay within the cap.
func (rec *Recorder) addReferences(t database.Tx, refs []protocol.Reference) (dropped []protocol.Count) {
	if len(refs) == 0 {
		return nil
	}
	var held, id int64
	t.Row(`SELECT reference_count, last_reference_id FROM report_state`).Scan(&held, &id)
	for chunk := range slices.Chunk(refs, rowsPerStatement) {
		var p, why database.Params
		var rows, reasons []string
		for _, ref := range chunk {
			id, held = id+1, held+1
			rows = append(rows, "("+p.Add(id, strings.ToLower(ref.Reference), clientKey(ref.Client), ref.Site, ref.Time.UnixMilli(), ref.Noise)+")")
			if ref.Reason != "" {
				reasons = append(reasons, "("+why.Add(strings.ToLower(ref.Reference), ref.Reason)+")")
			}
		}
		t.Exec(`INSERT INTO report_references (id, reference, client, site, at, noise) VALUES `+strings.Join(rows, ", "), p...)
		if len(reasons) > 0 {
			t.Exec(`INSERT INTO report_reasons (reference, reason) VALUES `+strings.Join(reasons, ", ")+` ON CONFLICT DO NOTHING`, why...)
		}
	}
	raiseNoise(t, refs)
	if held > rec.caps.references {
		// The "+ 0" keeps both databases on the index of noise.
		dropped = database.Collect(t, scanCount, `
			DELETE FROM report_references WHERE id IN (SELECT id FROM report_references WHERE id + 0 <= $1 ORDER BY noise DESC, id LIMIT $2)
			RETURNING client, site, 1, at`, id-rec.caps.newest, held-rec.caps.references)
	}
	t.Exec(`UPDATE report_state SET reference_count = $1, last_reference_id = $2`, held-int64(len(dropped)), id)
	return dropped
}

// raiseNoise makes a client's earlier references as noisy as its latest. A
// flood's first refusals look like anyone's, and would otherwise outlast those
// of a visitor who tried a few times.
func raiseNoise(t database.Tx, refs []protocol.Reference) {
	clients := map[int][]any{}
	for _, ref := range refs {
		if ref.Noise > 1 { // 1 is the least that a gate sends
			clients[ref.Noise] = append(clients[ref.Noise], clientKey(ref.Client))
		}
	}
	for noise, keys := range clients {
		for chunk := range slices.Chunk(keys, rowsPerStatement) {
			p := database.Params{noise}
			statement := `UPDATE report_references SET noise = $1 WHERE noise < $1 AND client IN (` + p.Add(chunk...) + `)`
			t.Exec(statement, p...)
		}
	}
}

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
