package webhook

import (
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
)

// A cursor holds the ids of the last audit entry and the last notice that a
// webhook is done with. Writers number both under a lock that they hold until
// they commit, so no lower id can appear later.
type cursor struct{ entry, notice int64 }

// A row is a webhook's state, which replicas share.
type row struct {
	cursor
	since    database.Time // when the webhook was new
	failures int           // in a row

	// dropped is set when a process starts or reloads without the webhook, and
	// unset by any that still has it. If none does, it is new when it comes back.
	dropped bool

	// busyUntil keeps the other replicas from sending. The one that is sending
	// pushes it forward, and after a failure it is the time of the next try.
	busyUntil int64
}

// readRow returns a dropped row if there is none.
func readRow(t database.Tx, id string) row {
	r := row{dropped: true}
	t.Row(`SELECT last_entry, last_notice, since, failures, dropped, busy_until FROM webhooks WHERE id = $1`, id).Or(nil).
		Scan(&r.entry, &r.notice, &r.since, &r.failures, &r.dropped, &r.busyUntil)
	return r
}

// register gives each of hooks a row, and marks every other row as dropped.
func register(t database.Tx, hooks []Hook) {
	t.Lock("notice_state") // replicas that start together take turns
	t.Exec(`DELETE FROM webhooks WHERE dropped`)
	t.Exec(`UPDATE webhooks SET dropped = TRUE`)
	for _, h := range hooks {
		h.keep(t)
	}
}

// keep makes the webhook's row, or unsets its dropped.
func (h Hook) keep(t database.Tx) {
	t.Exec(`
		INSERT INTO webhooks (id, place, since, last_entry) VALUES ($1, $2, $3,
			coalesce((SELECT id FROM audit WHERE at < $3 ORDER BY at DESC, id DESC LIMIT 1), 0))
		ON CONFLICT (id) DO UPDATE SET place = $2, dropped = FALSE`, h.id, h.position, database.TimeOf(h.since))
}

// batch is how many entries, and how many notices, are read at a time.
const batch = 100

// pending reads the next events for h, and the cursor past them and past those
// that it does not want. There are none while the row is busy.
func (h Hook) pending(t database.Tx, r row) (events []event, end cursor) {
	if end = r.cursor; r.dropped || r.busyUntil > time.Now().UnixMilli() {
		return nil, end
	}
	for _, e := range store.EntriesAfter(t, r.entry, batch) {
		if end.entry = e.ID; h.wants(e.Action) {
			events = append(events, entryEvent(e))
		}
	}
	for _, n := range store.NoticesAfter(t, r.notice, batch) {
		if end.notice = n.ID; h.wants(n.Action) && !n.Time.Before(r.since.Time) {
			events = append(events, noticeEvent(n))
		}
	}
	return events, end
}

// A Status says whether a webhook takes its events.
type Status struct {
	Position int // in server.webhooks

	// Failure says why it is down, and is empty if it is not.
	Failure   string
	DownSince time.Time
}

// Key returns the webhook's place in the config.
func (s Status) Key() string { return keyOf(s.Position) }

// Statuses reads the status of each webhook, as the replica that last tried it found it.
func Statuses(t database.Tx) []Status {
	// While replicas' configs differ, two webhooks may have one position. One
	// that is down and has not been tried for a minute is in no one's config.
	return database.Collect(t, func(row database.Row) (s Status) {
		var since database.Time
		row.Scan(&s.Position, &s.Failure, &since)
		s.DownSince = since.Time
		return s
	}, `SELECT place, max(failure), min(down_since) FROM webhooks
		WHERE NOT dropped AND (failure = '' OR busy_until > $1) GROUP BY place ORDER BY place`, time.Now().Add(-time.Minute).UnixMilli())
}
