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
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/decide/clientip"
)

// Config says what to serve. Only Store is required.
type Config struct {
	Store *store.Store

	// Hold is how long a long poll waits for a change. Zero means 25 s, which
	// is within the idle time-out of common proxies.
	Hold time.Duration

	Logger *zap.Logger
}

// Callers says how a server tells who calls, and what it shows to browsers.
type Callers struct {
	// Clients finds the caller's address as a gate finds its client's.
	Clients *clientip.Resolver

	// AdminFrom holds the blocks whose callers may manage the list from off it.
	AdminFrom []netip.Prefix

	// Pages serve a folder such as "/console/", and all below it.
	Pages map[string]Page

	// SelfService makes invitations, and says what gates are told of it.
	SelfService *access.Pages
}

// A Page does its own signing in. from holds the visitor's address, and whether
// that is in AdminFrom.
type Page func(w http.ResponseWriter, r *http.Request, from store.Actor)

// actor returns what a request's address alone says of its caller. A peer that
// names a client and is no trusted proxy has no address: it may be a proxy all
// the same, and its own rights would then be everyone's.
func (cs *Callers) actor(r *http.Request) store.Actor {
	origin := cs.Clients.Resolve(r)
	naming := []string{cs.Clients.Header(), "X-Forwarded-For", "Forwarded", "X-Real-Ip", "True-Client-Ip", "Cf-Connecting-Ip"}
	if !origin.Trusted && slices.ContainsFunc(naming, func(header string) bool { return r.Header[header] != nil }) {
		return store.Actor{}
	}
	return store.Actor{Addr: origin.Client, AdminFrom: slices.ContainsFunc(cs.AdminFrom, func(p netip.Prefix) bool { return p.Contains(origin.Client) })}
}

// A Server is the API's http.Handler. It must be served over HTTPS, which
// alone protects the body of a PUT, and [Server.Run] must run beside it.
type Server struct {
	store    *store.Store
	recorder *reports.Recorder
	callers  atomic.Pointer[Callers]
	hold     time.Duration
	log      *zap.Logger
	warn     *zap.Logger // for what a stranger can cause at will
	metrics  meters
	admin    http.Handler

	lastState      shared[store.State]
	lastClients    sync.Map // of *shared[store.APIClient], by token
	blocks, grants shared[listing]
	browsers       shared[edition]

	stopped chan struct{}
	stop    sync.Once
}

// New returns a server that trusts no proxy and has no pages, until [Server.SetCallers].
func New(cfg Config) (*Server, error) {
	peers, err := clientip.New(nil, false, "")
	if err != nil {
		return nil, err
	}
	log := cmp.Or(cfg.Logger, zap.NewNop())
	s := &Server{
		store:    cfg.Store,
		recorder: reports.NewRecorder(cfg.Store.DB),
		hold:     cmp.Or(cfg.Hold, 25*time.Second),
		log:      log,
		warn:     observe.Throttled(log),
		metrics:  newMeters(),
		stopped:  make(chan struct{}),
	}
	s.admin = s.newAdmin()
	s.callers.Store(&Callers{Clients: peers, SelfService: access.New(access.Settings{}, cfg.Store, nil, log)})
	return s, nil
}

// SetCallers applies to the requests that begin from now on, and to long polls.
// Clients and SelfService stay as they were if they are nil.
func (s *Server) SetCallers(callers Callers) {
	last := s.callers.Load()
	callers.Clients, callers.SelfService = cmp.Or(callers.Clients, last.Clients), cmp.Or(callers.SelfService, last.SelfService)
	s.callers.Store(&callers)
	s.store.Wake()
}

// Run follows the store's changes until ctx ends. It then answers the long
// polls, so that none holds up a drain. Call it once.
func (s *Server) Run(ctx context.Context) {
	defer s.EndPolls()
	s.store.Watch(ctx, s.log)
}

// EndPolls answers every long poll at once, from now on.
func (s *Server) EndPolls() { s.stop.Do(func() { close(s.stopped) }) }

// Trusts reports whether a socket's peer is a trusted proxy.
func (s *Server) Trusts(peer net.Addr) bool {
	tcp, ok := peer.(*net.TCPAddr)
	return ok && s.callers.Load().Clients.Trusts(tcp.AddrPort().Addr().WithZone(""))
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	c := &call{Request: r, w: w}
	if c.actor, c.local = r.Context().Value(localKey{}).(store.Actor); !c.local {
		c.actor = s.callers.Load().actor(r)
	}
	if page := s.page(r, c.actor); page != nil {
		page.ServeHTTP(w, r)
		return
	}

	var changes store.Changes
	c.actor.Recorded = changes.Add
	answer, err := s.answer(c)
	if err != nil {
		if gone := r.Context().Err(); gone != nil && errors.Is(err, gone) {
			return // the caller hung up or ran out of time, as a gate does with its long poll
		}
		answer = s.refuse(c, err)
	} else if c.writes() {
		s.log.Info("write", append(c.fields(answer.status), zap.Stringer("change", changes))...)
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
		if c.local {
			p.detail = "The database failed: " + err.Error()
		}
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
