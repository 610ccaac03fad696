// Package forwardauth answers a front proxy that asks whether a request may
// pass. It rebuilds the visitor's request from the auth request, and puts that
// through the gate, so the decision, the log and the denial are the same as a
// reverse proxy's.
package forwardauth

import (
	"net/http"
	"strings"
	"sync"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/decide"
)

// SitePath begins the path of a site's auth requests. The site's name follows.
const SitePath = "/site/"

// Config says who asks, and about which sites.
type Config struct {
	Front   Front
	Prefix  string // forward_auth_prefix
	MaxBody int64  // forward_auth_body, or 0
	Sites   []Site // at least one

	// ByHost returns the index of the site that has a host. It is nil for a
	// config without sites, whose one site takes every auth request.
	ByHost func(host string) (index int, ok bool)

	// Logger is told of auth requests that name no site. It is optional.
	Logger *zap.Logger
}

type handler struct {
	front   Front
	prefix  string
	maxBody int64
	sites   []*site
	byName  map[string]*site
	byHost  func(string) (int, bool)
	warn    *zap.Logger
}

// NewHandler returns a handler that answers 200 to let the visitor's request
// pass. It changes the auth request's Header, and keeps nothing of it.
func NewHandler(cfg Config) (http.Handler, error) {
	h := &handler{front: cfg.Front, prefix: cfg.Prefix, maxBody: cfg.MaxBody, byName: map[string]*site{}, byHost: cfg.ByHost, warn: throttled(cfg.Logger)}
	for _, spec := range cfg.Sites {
		s, err := newSite(spec)
		if err != nil {
			return nil, err
		}
		h.sites, h.byName[spec.Name] = append(h.sites, s), s
	}
	return h, nil
}

func (h *handler) ServeHTTP(w http.ResponseWriter, auth *http.Request) {
	if auth.ContentLength != 0 && auth.ProtoMajor == 1 && h.maxBody == 0 {
		// nginx can announce a body that it never sends: do not wait for it.
		w.Header().Set("Connection", "close")
	}
	s := h.siteOf(auth)
	if s == nil {
		h.refuseUnknownSite(w, auth)
		return
	}

	x := exchanges.Get().(*exchange)
	x.ResponseWriter, x.request, x.only403 = w, *auth, h.front == Nginx
	if !s.gate.Clients.Resolve(auth).MayBeProxy {
		s.warn.Warn("an auth request came from a peer that is not a trusted proxy", zap.String("peer", auth.RemoteAddr),
			zap.String("fix", "if the peer is your front proxy, list it in client_ip.trusted_proxies"))
		x.only403 = true
		makeUnreadable(&x.request)
	} else if err := h.front.rebuild(&x.request, h.prefix); err != nil {
		s.warn.Warn("an auth request could not be read", zap.Error(err), zap.String("fix", h.front.fix()))
		makeUnreadable(&x.request)
	} else {
		takeBody(&x.request, auth, h.maxBody)
		s.checkSetup(h.front, &x.request)
	}
	switch {
	case s.selfService != nil && s.selfService.Claims(&x.request):
		h.servePage(w, &x.request, s.selfService)
	case h.front == Nginx && auth.Header[PageHeader] != nil:
		http.Error(w, "Forbidden", http.StatusForbidden) // as nginx was about to say
	default:
		s.gate.Serve(allow, x, &x.request, &x.decision)
	}
	*x = exchange{}
	exchanges.Put(x)
}

// servePage answers the visitor's request r for one of the gate's own pages.
func (h *handler) servePage(w http.ResponseWriter, r *http.Request, page http.Handler) {
	switch {
	case h.front != Nginx:
		page.ServeHTTP(absoluteRedirects{w, r.Host}, r)
	case r.Header[PageHeader] != nil:
		page.ServeHTTP(w, r)
	default:
		w.WriteHeader(http.StatusForbidden) // on which the snippet proxies the request here
	}
}

// absoluteRedirects is a ResponseWriter that puts the visitor's host into a
// redirect to a path, since Traefik would resolve that against the gate's address.
type absoluteRedirects struct {
	http.ResponseWriter
	host string
}

func (w absoluteRedirects) WriteHeader(status int) {
	if to := w.Header().Get("Location"); strings.HasPrefix(to, "/") {
		w.Header().Set("Location", "https://"+w.host+to)
	}
	w.ResponseWriter.WriteHeader(status)
}

// siteOf returns the site that auth asks about, or nil. The host names it only
// for Envoy, whose path is the visitor's. Another front proxy may serve a host
// from another site's block, or pass on a host that the visitor made up.
func (h *handler) siteOf(auth *http.Request) *site {
	if h.byHost == nil {
		return h.sites[0]
	}
	if h.front == Envoy {
		if i, ok := h.byHost(auth.Host); ok {
			return h.sites[i]
		}
	} else if name, ok := strings.CutPrefix(auth.URL.Path, SitePath); ok {
		return h.byName[name]
	}
	return nil
}

func (h *handler) refuseUnknownSite(w http.ResponseWriter, auth *http.Request) {
	status, fix := http.StatusForbidden, `make the front proxy ask at /site/NAME, as "logingate snippet --site NAME" does`
	if h.front == Envoy {
		status, fix = http.StatusMisdirectedRequest, "if the host is yours, add it to the hosts of a site"
	}
	h.warn.Warn("an auth request names no site of this gate", zap.String("peer", auth.RemoteAddr), zap.String("fix", fix))
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, "The gate does not know this site.", status)
}

var allow = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) })

// An exchange is the writer of one answer, and the memory that its decision needs.
type exchange struct {
	http.ResponseWriter
	request  http.Request // the visitor's
	decision decide.Decision
	only403  bool // nginx turns any other refusal into 500
}

var exchanges = sync.Pool{New: func() any { return new(exchange) }}

func (x *exchange) WriteHeader(status int) {
	if status != http.StatusOK && x.only403 {
		x.Header()["X-Logingate-Reason"] = []string{string(x.decision.Reason)}
		status = http.StatusForbidden
	}
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }
