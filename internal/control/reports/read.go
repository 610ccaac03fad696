package reports

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	// SilentAfter is three times the pause of a gate that has nothing to report.
	SilentAfter = time.Minute

	// gateLife is how long a silent gate is still shown.
	gateLife = 7 * day

	// catchUp is how long a gate has to follow a change and say so.
	catchUp = 5 * time.Second
)

// A Gate is one that reports to this server.
type Gate struct {
	Name, Version, Revision string
	LastSeen                time.Time

	// Silent is set if the gate has not reported for a minute, and Behind if its
	// last report named blocks or grants that have changed since.
	Silent, Behind bool
}

// Gates reads the gates that have reported within a week, by name. Of several
// runs under one name, it gives the one that reported last.
func Gates(t database.Tx) []Gate {
	state := store.ReadState(t)
	changed := database.Value[database.Time](t.Row(`
		SELECT at FROM audit WHERE action LIKE 'block.%' OR action LIKE 'switch.%' OR action LIKE 'grant.%' OR action LIKE 'client.%'
		ORDER BY id DESC LIMIT 1`).Or(nil))
	gates := database.Collect(t, func(row database.Row) (g Gate) {
		var grantsRevision string
		row.Scan(&g.Name, &g.Version, &g.Revision, &grantsRevision, database.Millis(&g.LastSeen))
		grantsRevision, _, _ = strings.Cut(grantsRevision, store.RevisionSuffix)
		g.Silent = time.Since(g.LastSeen) > SilentAfter
		g.Behind = (g.Revision != state.Revision || grantsRevision != state.GrantsRevision) && (g.Silent || time.Since(changed.Time) > catchUp)
		return g
	}, `SELECT name, version, revision, grants_revision, seen_at FROM report_gates WHERE seen_at >= $1 ORDER BY name, seen_at DESC`,
		time.Now().Add(-gateLife).UnixMilli())
	return slices.CompactFunc(gates, func(a, b Gate) bool { return a.Name == b.Name })
}

// Sites reads the names of the sites that gates have reported, in order.
func Sites(t database.Tx) []string {
	return database.Collect(t, database.Value[string], `SELECT site FROM report_sites WHERE seen_at >= $1 ORDER BY site LIMIT $2`, oldestKept(), protocol.MaxSites)
}

// An Hour holds the totals of all gates.
type Hour struct {
	Start            time.Time
	Logins, Refusals int64
}

// Hours reads the totals from the hour of since on, oldest first. It leaves out
// the hours of which no gate has reported.
func Hours(t database.Tx, since time.Time) []Hour {
	return database.Collect(t, func(row database.Row) (h Hour) {
		row.Scan(database.Millis(&h.Start), &h.Logins, &h.Refusals)
		return h
	}, `SELECT start_at, logins, refusals FROM report_hours WHERE start_at >= $1 ORDER BY start_at`, since.Truncate(time.Hour).UnixMilli())
}

// Since returns the first hour that the reports cover, or the zero Time
// if there are none.
func Since(t database.Tx) (first time.Time) {
	t.Row(`SELECT min(start_at) FROM report_hours WHERE start_at > $1`, oldestKept()-time.Hour.Milliseconds()).Scan(database.Millis(&first))
	return first
}

// A RefusalPage is a page of clients, and the Count of refusals on all pages.
type RefusalPage struct {
	database.Page[protocol.Refused]
	Count int64
}

// millisDigits is the length of a time in Unix milliseconds, until the year 2286.
const millisDigits = 13

// refusalRows returns a query for the refusals that q picks. Its column latest is a
// time and then a reference, so that the greatest holds the latest reference.
func refusalRows(p *database.Params, q protocol.RefusalQuery) string {
	site, reference := strings.TrimSpace(q.Site), protocol.FindReference(q.Reference)
	where := ` >= ` + p.Add(max(q.Since.UnixMilli(), oldestKept()))
	if !database.IsText(site) || !database.IsText(reference) {
		site, reference, where = "", "", where+` AND FALSE`
	}
	if site != "" {
		where += ` AND site = ` + p.Add(site)
	}
	if q.Client.IsValid() {
		where += ` AND ` + within(p, q.Client)
	}
	if q.Logins {
		return `SELECT client, site, n, last_at AS at, '' AS latest FROM report_counts WHERE refused = FALSE AND last_at` + where
	}
	references := `SELECT client, site, 1 AS n, at, CAST(at AS TEXT) || reference AS latest FROM report_references WHERE at` + where
	if reference != "" {
		return references + ` AND reference = ` + p.Add(reference)
	}
	return references + ` UNION ALL SELECT client, site, n, last_at, '' FROM report_counts WHERE refused = TRUE AND last_at` + where
}

// Refusals reads a page of the clients that were refused, the latest first.
func Refusals(ctx context.Context, db *database.DB, q protocol.RefusalQuery, r database.Range) (RefusalPage, error) {
	return database.View(ctx, db, database.BulkTimeout, func(t database.Tx) (page RefusalPage) {
		var p database.Params
		clients := `(
			SELECT client, site, max(latest) AS latest, sum(n) AS n, max(at) AS at
			FROM (` + refusalRows(&p, q) + `) AS refusals GROUP BY client, site) AS clients`
		t.Row(`SELECT count(*), coalesce(sum(n), 0) FROM `+clients, p...).Scan(&page.Total, &page.Count)
		page.Rows = database.Collect(t, scanRefused, `SELECT client, site, latest, n, at, coalesce(reason, '') FROM `+clients+`
			LEFT JOIN report_reasons ON reference = substr(latest, `+strconv.Itoa(millisDigits+1)+`) ORDER BY at DESC, client, site`+r.SQL(), p...)
		return page
	})
}

func scanRefused(row database.Row) (r protocol.Refused) {
	var client []byte
	var latest string
	row.Scan(&client, &r.Site, &latest, &r.Count, database.Millis(&r.Last), &r.Reason)
	r.Client, r.Reference = clientOf(client), latest[min(millisDigits, len(latest)):]
	return r
}
