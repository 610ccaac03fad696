package webhook

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
)

const (
	// poll is how often to look for events that move no revision.
	poll = 500 * time.Millisecond

	// lease is how long a replica that dies while sending holds the others up.
	// It only spares the receiver duplicates. The order does not depend on it,
	// since no replica sends an event before the one before it has arrived.
	lease = 5 * time.Second

	firstRetry, slowestRetry = time.Second, 15 * time.Second
)

// A Runner delivers events to the webhooks that it was last given.
type Runner struct {
	store *store.Store
	log   *zap.Logger

	next    chan []Hook // holds the latest that Run has not yet taken
	stopped chan struct{}

	// Stop ends Run early.
	Stop func()
}

// NewRunner returns a runner that does nothing until it is set.
func NewRunner(s *store.Store, log *zap.Logger) *Runner {
	stopped := make(chan struct{})
	return &Runner{s, log, make(chan []Hook, 1), stopped, sync.OnceFunc(func() { close(stopped) })}
}

// Set replaces the webhooks, and does not wait. Call it even with none, so that
// those which have left the config are forgotten.
func (r *Runner) Set(hooks []Hook) {
	for {
		select {
		case r.next <- hooks:
			return
		case <-r.next:
		}
	}
}

// Run delivers until ctx ends.
func (r *Runner) Run(ctx context.Context) {
	end := func() {}
	defer func() { end() }()
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.stopped:
			return
		case hooks := <-r.next:
			end()
			ctx, cancel := context.WithCancel(ctx)
			var running sync.WaitGroup
			running.Go(func() { run(ctx, r.store, hooks, r.log) })
			end = func() { cancel(); running.Wait() }
		}
	}
}

// run delivers events to hooks until ctx ends.
func run(ctx context.Context, s *store.Store, hooks []Hook, log *zap.Logger) {
	warn := observe.Throttled(log)
	for {
		err := s.Update(ctx, database.Timeout, func(t database.Tx) { register(t, hooks) })
		if err == nil || !wait.Sleep(ctx, lease) {
			break
		}
		warn.Warn("webhooks cannot use the database", zap.Error(err))
	}
	var running sync.WaitGroup
	for _, h := range hooks {
		running.Go(func() { sender{h, s, rand.Text(), log.With(zap.String("webhook", keyOf(h.position))), warn}.run(ctx) })
	}
	if len(hooks) > 0 {
		watchGates(ctx, s)
	}
	running.Wait()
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

// watchGates raises gate.silent once for each silence. It blames no gate until
// this server has been able to take reports for as long as a silence lasts.
func watchGates(ctx context.Context, s *store.Store) {
	told := map[string]time.Time{} // each gate's last report before the silence that was raised
	for listening := time.Now(); wait.Sleep(ctx, 2*time.Second); {
		gates, err := database.View(ctx, s.DB, database.Timeout, reports.Gates)
		if err != nil {
			listening = time.Now()
		}
		for _, g := range gates {
			if g.Silent && time.Since(listening) > reports.SilentAfter && !told[g.Name].Equal(g.LastSeen) && raiseSilent(ctx, s, g) == nil {
				told[g.Name] = g.LastSeen
			}
		}
	}
}

func raiseSilent(ctx context.Context, s *store.Store, g reports.Gate) error {
	lastSeen := database.TimeOf(g.LastSeen)
	data := struct {
		Name     string        `json:"name"`
		Version  string        `json:"version"`
		LastSeen database.Time `json:"lastSeen"`
	}{g.Name, g.Version, lastSeen}
	return s.Update(ctx, database.Timeout, func(t database.Tx) {
		store.Raise(t, store.Notice{
			Action: store.GateSilent, Topic: g.Name + " " + lastSeen.String(), Time: database.TimeOf(g.LastSeen.Add(reports.SilentAfter)),
			Text: fmt.Sprintf("%s last reported at %s", g.Name, lastSeen), Data: []byte(t.JSON(data)),
		})
	})
}
