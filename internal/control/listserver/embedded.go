package listserver

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	// fileInterval is how often to see whether the SQLite file has gone or come back.
	fileInterval = 100 * time.Millisecond

	// pollLooks makes the gate's long poll last 20 s while there is no database.
	pollLooks = 200

	// maxOpenPause is the longest pause after a database failed to open.
	maxOpenPause = 2 * time.Second
)

// An Embedded is the server within a gate's process. It opens its database in
// the background, and again whenever the file has been replaced. Until then it
// answers 503, so no fault of the database stops the gate.
type Embedded struct {
	log   *zap.Logger
	empty func() // called when a database opens that has no block

	tried chan struct{} // closed after the first try to open the database
	now   atomic.Pointer[embeddedState]
	stop  func()

	changing sync.Mutex // held to replace now
}

// An embeddedState is immutable.
type embeddedState struct {
	settings Settings
	server   *Server // nil while the database is not open
	err      error   // why it is not
}

// Embed starts a server on the database at place, which it makes if there is
// none. It calls empty if that has no block. The caller must close the server.
func Embed(place database.Config, settings Settings, log *zap.Logger, empty func()) *Embedded {
	e := &Embedded{log: log, empty: empty, tried: make(chan struct{})}
	e.now.Store(&embeddedState{settings: settings, err: errors.New("the database is being opened")})
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { e.run(ctx, place) })
	e.stop = func() {
		cancel()
		running.Wait()
	}
	return e
}

// Close stops the server and closes its database.
func (e *Embedded) Close() { e.stop() }

func (e *Embedded) run(ctx context.Context, place database.Config) {
	place.Create = true
	markTried := sync.OnceFunc(func() { close(e.tried) })
	defer markTried()
	for failures := 0; ; failures++ {
		server, err := e.open(ctx, place)
		if ctx.Err() != nil && err != nil {
			return
		}
		e.change(func(s *embeddedState) { s.server, s.err = server, err })
		markTried()
		switch {
		case err == nil:
			// A file that goes missing is not made anew: the gate keeps its list.
			place.Create, failures = false, 0
			e.serve(ctx, server)
		case failures == 0:
			e.log.Error("the database cannot be opened, so the gate goes on without it and tries again", zap.Error(err))
		}
		pause := wait.Backoff(fileInterval, failures, maxOpenPause)
		if errors.Is(err, database.ErrMissing) {
			pause = fileInterval
		}
		if !wait.Sleep(ctx, pause) {
			return
		}
	}
}

func (e *Embedded) open(ctx context.Context, place database.Config) (*Server, error) {
	s, err := store.Open(ctx, place)
	if err != nil {
		return nil, err
	}
	server, err := New(s, e.now.Load().settings, e.log)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	e.log.Info("the database is open", zap.Stringer("place", place))
	if state, err := s.State(ctx); err == nil && state.Blocks == 0 {
		e.empty()
	}
	return server, nil
}

// serve runs server until ctx ends or its file has gone, and closes its database.
func (e *Embedded) serve(ctx context.Context, server *Server) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { server.Run(ctx) })
	var err error
	for err == nil && wait.Sleep(ctx, fileInterval) {
		err = server.store.Verify()
	}
	if err != nil {
		e.log.Error("the database is gone, so the gate keeps its list until there is one again", zap.Error(err))
		e.change(func(s *embeddedState) { s.server, s.err = nil, err })
	}
	cancel()
	running.Wait()
	_ = server.store.Close() // every write has been committed or refused
}

func (e *Embedded) change(edit func(*embeddedState)) {
	e.changing.Lock()
	defer e.changing.Unlock()
	next := *e.now.Load()
	if edit(&next); next.server != nil {
		next.server.Apply(next.settings)
	}
	e.now.Store(&next)
}

// Apply is [Server.Apply].
func (e *Embedded) Apply(settings Settings) {
	e.change(func(s *embeddedState) { s.settings = settings })
}

// Drain answers other gates' long polls, so that none holds up a drain. It
// also leaves the webhooks to the next process, whose config may lack some.
func (e *Embedded) Drain() {
	if server := e.now.Load().server; server != nil {
		server.EndPolls()
		server.webhooks.Stop()
	}
}

// await returns the state once the first try to open the database is over, or ctx ends.
func (e *Embedded) await(ctx context.Context) *embeddedState {
	select {
	case <-e.tried:
	case <-ctx.Done():
	}
	return e.now.Load()
}

// ServeHTTP answers visitors on HTTPS, also where a trusted proxy has ended it.
func (e *Embedded) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if !e.now.Load().settings.Clients.Resolve(r).HTTPS(r) {
		http.Error(w, "This server answers only over HTTPS. Behind a proxy, list that in client_ip.trusted_proxies, and have it send X-Forwarded-Proto.", http.StatusForbidden)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), database.Timeout)
	now := e.await(ctx)
	cancel()
	if now.server == nil {
		apiserver.Unavailable(w, r)
		return
	}
	now.server.ServeHTTP(w, r)
}

// RoundTrip calls the API as the gate in this process, which reads and reports.
func (e *Embedded) RoundTrip(r *http.Request) (*http.Response, error) {
	now := e.await(r.Context())
	// A long poll waits for the database, so that the gate hears of its return at once.
	for i := 0; now.server == nil && r.URL.Path == protocol.ChangesPath && i < pollLooks && wait.Sleep(r.Context(), fileInterval); i++ {
		now = e.now.Load()
	}
	if now.server == nil {
		return nil, now.err
	}
	return now.server.Local(store.Actor{Name: "this gate", ReadOnly: true}).RoundTrip(r)
}

// Collect gives the server's metrics.
func (e *Embedded) Collect(metrics chan<- prometheus.Metric) {
	if server := e.now.Load().server; server != nil {
		server.Collect(metrics)
	} else {
		metrics <- apiserver.DatabaseDown()
	}
}
