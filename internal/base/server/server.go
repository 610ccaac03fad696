// Package server serves HTTP for every logingate command that listens: on TCP
// or a Unix socket, with or without TLS and the PROXY protocol. Slow and idle
// clients time out, long streams do not, and a stop drains.
//
// A connection is served by net/http, or by the fast path in fast*.go, which
// passes it to net/http at the first request that is not strictly regular.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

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
	// and its context once it has returned. Its ResponseWriter guesses no
	// Content-Type, takes trailers only by [http.TrailerPrefix], and cannot be
	// hijacked: requests to upgrade go to net/http.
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

type server struct {
	Config
	warn *zap.Logger // for what a peer can cause at will
	open connSet

	leaving  atomic.Bool // the server accepts no more, so each reply ends its connection
	draining atomic.Bool // nor does it wait for another request

	requests  context.Context // ends when the drain is over
	handOvers *prometheus.CounterVec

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
	handOvers, err := newHandOverCounter(cfg.Metrics)
	if err != nil {
		l.Close()
		return err
	}
	s := &server{Config: cfg, warn: observe.Throttled(cfg.Logger), handOvers: handOvers}
	if cfg.TLS != nil {
		s.TLS = cfg.TLS.Clone()
		s.TLS.NextProtos = append([]string{"h2", "http/1.1"}, cfg.TLS.NextProtos...)
	}

	requests, cut := context.WithCancel(context.WithoutCancel(ctx))
	defer cut()
	s.requests = requests
	s.clients = newLane(l.Addr(), s.httpServer(cfg.Timeouts.Idle))
	s.proxies = newLane(l.Addr(), s.httpServer(cfg.Timeouts.ProxyIdle))

	var running sync.WaitGroup
	defer running.Wait()
	running.Go(s.clients.serve)
	running.Go(s.proxies.serve)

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

func (s *server) httpServer(idle time.Duration) *http.Server {
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	return &http.Server{
		Handler:           http.HandlerFunc(s.serveNetHTTP),
		Protocols:         &protocols,
		ReadHeaderTimeout: s.Timeouts.Header,
		IdleTimeout:       idle,
		MaxHeaderBytes:    MaxHeaderBytes,
		ErrorLog:          observe.StdLogger(s.warn, "connection failed"),
		BaseContext:       func(net.Listener) context.Context { return s.requests },
		ConnContext:       withConn,

		DisableGeneralOptionsHandler: true, // "OPTIONS *" is the upstream's to answer
	}
}
