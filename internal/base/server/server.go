// Package server serves HTTP for every logingate command that listens: on TCP
// or a Unix socket, with or without TLS and the PROXY protocol. Slow and idle
// clients time out, long streams do not, and a stop drains.
//
// A connection is served by net/http, or by the fast path in fast*.go, which
// falls back to net/http at the first request that is not strictly regular.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/observe"
)

// Config says what to serve and to whom. Only Handler is required.
type Config struct {
	Handler http.Handler

	// TLS turns TLS on. Without it the server takes cleartext HTTP/2 beside
	// HTTP/1. The server adds HTTP's names to a copy of its NextProtos. A client
	// that agrees on another, such as acme-tls/1, gets the handshake and no more.
	TLS *tls.Config

	// Trusts reports whether a socket's peer is a trusted proxy. It is asked
	// once for each connection. If nil, none is.
	Trusts func(peer net.Addr) bool

	// ProxyProtocol makes the address in a trusted proxy's PROXY header the
	// RemoteAddr of its requests. If it names none, RemoteAddr is no address.
	ProxyProtocol bool

	// ProxyOptional lets a trusted proxy omit that header, and be the client
	// itself. It is for a listener that judges no one by address.
	ProxyOptional bool

	// FastPath reports whether regular HTTP/1.1 requests may bypass net/http.
	// It is asked before each of them. If nil, none does.
	//
	// On the fast path, Handler must keep no part of a request but its strings
	// and its context once it has returned: the rest is wiped. Its ResponseWriter
	// guesses no Content-Type, takes trailers only by [http.TrailerPrefix], and
	// cannot be hijacked: requests to upgrade go to net/http.
	FastPath func() bool

	// Replaced is closed once another process accepts on the same socket.
	// See [Serve].
	Replaced <-chan struct{}

	// Outdated is closed once a replaced server must wait for no more requests.
	// Idle connections are then closed, and what is under way goes on.
	Outdated <-chan struct{}

	// Timeouts replaces [DefaultTimeouts], whole, unless it is zero.
	Timeouts Timeouts

	Logger  *zap.Logger
	Metrics prometheus.Registerer
}

// Timeouts bound how long a peer may hold a connection without using it.
type Timeouts struct {
	Header    time.Duration // for each of the PROXY header, the TLS handshake and a request's headers
	Stall     time.Duration // for the next byte of a body, in either direction
	Idle      time.Duration // between requests
	ProxyIdle time.Duration // between a trusted proxy's requests
	Drain     time.Duration // for what is under way when the server stops
	Replaced  time.Duration // for the connections of a server that has been replaced
}

// DefaultTimeouts suit the open internet. ProxyIdle outlasts the hour for which
// Envoy, the most patient front proxy, keeps a connection, and Drain ends
// within the 30 s that Kubernetes grants, even after a wait to be unlisted.
var DefaultTimeouts = Timeouts{
	Header:    10 * time.Second,
	Stall:     60 * time.Second,
	Idle:      75 * time.Second,
	ProxyIdle: 65 * time.Minute,
	Drain:     20 * time.Second,
	Replaced:  time.Hour,
}

// A Wire is what the server knows of a request beyond its [http.Request].
type Wire struct {
	// Fields holds the request's header lines as they came, for [http1.Arrange].
	// It is nil off the fast path.
	Fields []http1.Field

	// ReplyFields, if the handler sets it, spells and orders the headers of the
	// next WriteHeader on the fast path.
	ReplyFields []http1.Field

	// Body is the request's body if all of it has arrived, so that reading it needs
	// no wait. Otherwise it is nil.
	Body []byte

	conn *conn
	body *pacedBody // nil unless the body is a stream
}

// WireOf returns the Wire of the request that w answers, which is valid until the
// handler returns. It looks through writers that have an Unwrap method, and
// returns an empty Wire if w did not come from [Serve].
func WireOf(w http.ResponseWriter) *Wire {
	switch w := w.(type) {
	case *fastWriter:
		return &w.wire
	case *netWriter:
		return &w.wire
	case interface{ Unwrap() http.ResponseWriter }:
		return WireOf(w.Unwrap())
	}
	return new(Wire)
}

// SetPace sets the pace for the rest of the request's body.
func (w *Wire) SetPace(pace Pace) {
	if w.body != nil {
		w.body.setPace(pace)
	}
}

// Conn returns a context that ends when the request's connection is closed, or
// nil for an empty Wire. It is the same for all requests on one connection.
func (w *Wire) Conn() context.Context {
	if w.conn == nil {
		return nil
	}
	return w.conn.open
}

type server struct {
	Config
	warn *zap.Logger // for what a peer can cause at will
	open connSet

	leaving  atomic.Bool // the server accepts no more, so each reply ends its connection
	draining atomic.Bool // nor does it wait for another request

	requests  context.Context // ends when the drain is over
	fallbacks *prometheus.CounterVec

	// net/http has one idle time-out for each server, so there are two.
	clients, proxies *lane
}

// Serve answers on l until ctx ends or l fails. It then closes l, gives what
// is under way Timeouts.Drain to finish, and cuts the rest. The end of ctx
// cancels no request, and is no error.
//
// Once cfg.Replaced is closed, Serve closes l but no connection, since a request
// may be on its way on any of them. Each is told to close with its next reply.
// Serve returns when none is left, or stops as above after Timeouts.Replaced or
// when ctx ends.
func Serve(ctx context.Context, l net.Listener, cfg Config) error {
	cfg.Timeouts = cmp.Or(cfg.Timeouts, DefaultTimeouts)
	cfg.Logger = cmp.Or(cfg.Logger, zap.NewNop())
	if cfg.FastPath == nil {
		cfg.FastPath = func() bool { return false }
	}
	fallbacks, err := newFallbackCounter(cfg.Metrics)
	if err != nil {
		l.Close()
		return err
	}
	s := &server{Config: cfg, warn: observe.Throttled(cfg.Logger), fallbacks: fallbacks}
	if cfg.TLS != nil {
		s.TLS = cfg.TLS.Clone()
		s.TLS.NextProtos = append([]string{"h2", "http/1.1"}, cfg.TLS.NextProtos...)
	}

	requests, cut := context.WithCancel(context.WithoutCancel(ctx))
	defer cut()
	s.requests = requests
	s.clients = s.newLane(l.Addr(), cfg.Timeouts.Idle)
	s.proxies = s.newLane(l.Addr(), cfg.Timeouts.ProxyIdle)

	var running sync.WaitGroup
	defer running.Wait()
	for _, lane := range []*lane{s.clients, s.proxies} {
		running.Go(func() { _ = lane.server.Serve(lane) }) // Accept fails only after Shutdown
	}

	ctx, stop := context.WithCancel(ctx)
	running.Go(func() {
		select {
		case <-ctx.Done():
		case <-cfg.Replaced:
		}
		s.leaving.Store(true)
		l.Close()
	})
	err = s.accept(l)
	if err == nil {
		patience, cancel := context.WithTimeout(ctx, cfg.Timeouts.Replaced)
		running.Go(func() {
			select {
			case <-cfg.Outdated:
				s.closeIdle(patience)
			case <-patience.Done():
			}
		})
		s.open.wait(patience)
		cancel()
	}
	stop()
	s.drain()
	return err
}

// acceptPause is the wait after a failure that may pass, such as running out of
// file descriptors.
const acceptPause = 50 * time.Millisecond

// accept serves each connection on a goroutine of its own, until l is closed.
func (s *server) accept(l net.Listener) error {
	for {
		socket, err := l.Accept()
		switch {
		case err == nil:
			go s.newConn(socket).start()
		case s.leaving.Load():
			return nil // Serve closed l
		case errors.Is(err, net.ErrClosed):
			return fmt.Errorf("serving on %s: %w", Address(l), err)
		default:
			s.warn.Error("cannot accept a connection", zap.Error(err))
			time.Sleep(acceptPause)
		}
	}
}

// drain closes the idle connections, and waits for the rest. http.Server.Shutdown
// knows neither those on the fast path nor those that were upgraded.
func (s *server) drain() {
	ctx, cancel := context.WithTimeout(context.Background(), s.Timeouts.Drain)
	defer cancel()
	s.closeIdle(ctx)
	s.open.wait(ctx)
	left := s.open.all()
	for _, c := range left {
		_ = c.cut()
	}
	if len(left) > 0 {
		s.Logger.Warn("cut connections that outlasted the drain", zap.Int("connections", len(left)), zap.Duration("after", s.Timeouts.Drain))
	}
}

// closeIdle closes each connection that has no request under way, and has the
// others close after theirs. It returns when net/http has none left, or ctx ends.
func (s *server) closeIdle(ctx context.Context) {
	s.draining.Store(true)
	for _, c := range s.open.all() {
		if c.claim() {
			c.Close()
		}
	}
	var stopping sync.WaitGroup
	for _, lane := range []*lane{s.clients, s.proxies} {
		stopping.Go(func() { _ = lane.server.Shutdown(ctx) }) // the caller cuts what is left
	}
	stopping.Wait()
}

// A connSet holds the connections that are open. Its zero value is empty.
type connSet struct {
	mu    sync.Mutex
	conns map[*conn]struct{}
}

func (s *connSet) add(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conns == nil {
		s.conns = make(map[*conn]struct{})
	}
	s.conns[c] = struct{}{}
}

func (s *connSet) remove(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c)
}

func (s *connSet) all() []*conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.conns))
}

func (s *connSet) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.conns)
}

// wait returns when the set is empty or ctx ends.
func (s *connSet) wait(ctx context.Context) {
	for ctx.Err() == nil && s.count() > 0 {
		time.Sleep(20 * time.Millisecond)
	}
}
