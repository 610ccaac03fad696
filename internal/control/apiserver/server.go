// Package apiserver serves the IP Allowlist API from a store: the nine
// operations on both versions' paths, as Akamai's clients expect them; and
// below /logingate/v1 the grants, the gates' reports, and the long poll through
// which gates learn of a change at once.
package apiserver

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/decide/clientip"
)

// Config says what to serve. Only Store is required.
type Config struct {
	Store *store.Store

	// AdminFrom holds the blocks whose callers may manage the list from off it.
	AdminFrom []netip.Prefix

	// TrustedProxies and ClientIPHeader find the caller's address as a gate
	// finds its client's.
	TrustedProxies []netip.Prefix
	ClientIPHeader string

	// Hold is how long a long poll waits for a change. Zero means 25 s, which
	// is within the idle time-out of common proxies.
	Hold time.Duration

	// Console, if set, serves /console and all below it. It does its own signing
	// in; from holds the visitor's address, and whether that is in AdminFrom.
	Console func(w http.ResponseWriter, r *http.Request, from store.Actor)

	Logger *zap.Logger
}

// A Server is the API's http.Handler. It must be served over HTTPS, which
// alone protects the body of a PUT, and [Server.Run] must run beside it.
type Server struct {
	store     *store.Store
	recorder  *reports.Recorder
	adminFrom []netip.Prefix
	resolver  *clientip.Resolver
	hold      time.Duration
	log       *zap.Logger
	warn      *zap.Logger // for what a stranger can cause at will
	metrics   *meters
	console   func(http.ResponseWriter, *http.Request, store.Actor)

	lastState      shared[store.State]
	lastClients    sync.Map // of *shared[store.APIClient], by token
	blocks, grants listCache

	stopped chan struct{}
}

// New checks cfg and returns a server.
func New(cfg Config) (*Server, error) {
	resolver, err := clientip.New(cfg.TrustedProxies, false, cfg.ClientIPHeader)
	if err != nil {
		return nil, err
	}
	log := cmp.Or(cfg.Logger, zap.NewNop())
	return &Server{
		store:     cfg.Store,
		recorder:  reports.NewRecorder(cfg.Store.DB),
		adminFrom: cfg.AdminFrom,
		resolver:  resolver,
		hold:      cmp.Or(cfg.Hold, 25*time.Second),
		log:       log,
		warn:      observe.Throttled(log),
		metrics:   newMeters(cfg.Store),
		console:   cfg.Console,
		stopped:   make(chan struct{}),
	}, nil
}

// Run follows the store's changes until ctx ends. It then answers the long
// polls, so that none holds up a drain. Call it once.
func (s *Server) Run(ctx context.Context) {
	defer close(s.stopped)
	s.store.Watch(ctx, s.log)
}

// Trusts reports whether a socket's peer is a trusted proxy.
func (s *Server) Trusts(peer net.Addr) bool {
	tcp, ok := peer.(*net.TCPAddr)
	return ok && s.resolver.Trusts(tcp.AddrPort().Addr().WithZone(""))
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	c := &call{Request: r, w: w}
	c.actor.Addr = s.resolver.Resolve(r).Client
	c.actor.AdminFrom = slices.ContainsFunc(s.adminFrom, func(p netip.Prefix) bool { return p.Contains(c.actor.Addr) })
	if page := s.page(r, c.actor); page != nil {
		page.ServeHTTP(w, r)
		return
	}

	answer, err := s.answer(c)
	if err != nil {
		if r.Context().Err() != nil && errors.Is(err, context.Canceled) {
			return // the caller hung up, as a gate does with its long poll
		}
		answer = s.refuse(c, err)
	} else if c.writes() {
		s.log.Info("write", c.fields(answer.status)...)
	}
	s.metrics.requests.WithLabelValues(cmp.Or(c.operation, "none"), strconv.Itoa(answer.status)).Inc()
	c.send(answer)
}

func (s *Server) answer(c *call) (reply, error) {
	handle, err := route(c)
	if err != nil {
		return reply{}, err
	}
	if err := s.authenticate(c); err != nil {
		return reply{}, err
	}
	if c.writes() && c.actor.ReadOnly {
		return reply{}, store.ErrReadOnly
	}
	if err := c.read(); err != nil {
		return reply{}, err
	}
	return handle(s, c)
}

// refuse logs err, and tells the caller as much of it as is theirs to know.
func (s *Server) refuse(c *call, err error) reply {
	p := problemFor(err, c.actor.Addr)
	fields := append(c.fields(p.status), zap.String("type", p.kind))
	switch {
	case p == unavailable:
		c.w.Header().Set("Retry-After", "1")
		s.warn.Error("the database failed", append(fields, zap.Error(err))...)
	case p == busy:
		c.w.Header().Set("Retry-After", "1")
	case c.signed && c.operation == "report":
		s.warn.Warn("report refused", fields...)
	case c.signed && c.writes():
		s.log.Info("write refused", fields...)
	case !c.signed && c.operation != "":
		s.warn.Warn("credentials refused", fields...)
	}
	if p.status == http.StatusUnauthorized {
		c.w.Header().Set("WWW-Authenticate", scheme)
	}
	return p.reply()
}
