package webhook

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/wait"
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

// A sender delivers one webhook's events, whenever no other replica does.
type sender struct {
	Hook
	store     *store.Store
	holder    string // marks the row while it has the lease
	log, warn *zap.Logger
}

func (s sender) run(ctx context.Context) {
	for ctx.Err() == nil {
		changed := s.store.Changed()
		more, err := s.sendBatch(ctx)
		if err != nil && !errors.Is(err, errLeaseLost) && ctx.Err() == nil {
			s.warn.Warn("webhooks cannot use the database", zap.Error(err))
			wait.Sleep(ctx, lease)
		}
		if !more || err != nil {
			select {
			case <-ctx.Done():
			case <-changed:
			case <-time.After(poll):
			}
		}
	}
}

// sendBatch writes nothing while there is nothing to send. more reports whether
// to look again at once.
func (s sender) sendBatch(ctx context.Context) (more bool, err error) {
	var events []event
	var end cursor
	r, err := database.View(ctx, s.store.DB, database.Timeout, func(t database.Tx) row {
		r := readRow(t, s.id)
		events, end = s.pending(t, r)
		return r
	})
	if r.dropped {
		return true, s.store.Update(ctx, database.Timeout, s.keep)
	}
	if err != nil || end == r.cursor {
		return false, err
	}

	// Take the lease, unless another replica has touched the row since it was read.
	err = s.write(ctx, `UPDATE webhooks SET holder = $2, busy_until = $3 WHERE id = $1 AND busy_until = $4 AND last_entry = $5 AND last_notice = $6`,
		leaseEnd(), r.busyUntil, r.entry, r.notice)
	if err != nil {
		return false, err
	}
	// What has happened is recorded even if ctx has ended, to spare a duplicate.
	record := context.WithoutCancel(ctx)
	for _, e := range events {
		if failed := s.deliver(ctx, e); failed.reason != "" && ctx.Err() != nil {
			return false, s.advance(record, r, 0)
		} else if failed.reason != "" {
			return false, s.retryLater(record, r, failed)
		}
		if r.failures > 0 {
			s.log.Info("a webhook is back")
		}
		r.cursor, r.failures = cursor{max(r.entry, e.reached.entry), max(r.notice, e.reached.notice)}, 0
		if err := s.advance(record, r, leaseEnd()); err != nil {
			return false, err
		}
	}
	r.cursor, r.failures = end, 0
	return true, s.advance(record, r, 0)
}

func leaseEnd() int64 { return time.Now().Add(lease).UnixMilli() }

// deliver posts e, and keeps the lease for as long as that takes.
func (s sender) deliver(ctx context.Context, e event) failure {
	done := make(chan failure, 1)
	go func() { done <- s.post(ctx, e) }()
	for {
		select {
		case failed := <-done:
			return failed
		case <-time.After(lease / 3):
			_ = s.write(ctx, `UPDATE webhooks SET busy_until = $3 WHERE id = $1 AND holder = $2`, leaseEnd()) // the next write reports a loss
		}
	}
}

// advance records r's cursor, and that the webhook is up if r has no failures.
func (s sender) advance(ctx context.Context, r row, busyUntil int64) error {
	var up string
	if r.failures == 0 {
		up = `, failures = 0, failure = '', down_since = NULL`
	}
	return s.write(ctx, `UPDATE webhooks SET last_entry = $3, last_notice = $4, busy_until = $5`+up+` WHERE id = $1 AND holder = $2`, r.entry, r.notice, busyUntil)
}

func (s sender) retryLater(ctx context.Context, r row, failed failure) error {
	if r.failures == 0 {
		s.log.Warn("a webhook is down", zap.String("reason", failed.reason))
	}
	next := time.Now().Add(max(wait.Backoff(firstRetry, r.failures, slowestRetry), failed.retryAfter))
	return s.write(ctx, `
		UPDATE webhooks SET busy_until = $3, failures = failures + 1, failure = $4, down_since = coalesce(down_since, $5)
		WHERE id = $1 AND holder = $2`, next.UnixMilli(), failed.reason, database.Now())
}

var errLeaseLost = errors.New("another replica has the webhook")

// write runs a statement on the webhook's row, with its id as $1 and the holder as $2.
func (s sender) write(ctx context.Context, statement string, args ...any) error {
	return s.store.Update(ctx, database.Timeout, func(t database.Tx) {
		if t.Exec(statement, append([]any{s.id, s.holder}, args...)...) == 0 {
			t.Fail(errLeaseLost)
		}
	})
}
