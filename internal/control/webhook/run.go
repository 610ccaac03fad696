package webhook

import (
	"context"
	"crypto/rand"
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
