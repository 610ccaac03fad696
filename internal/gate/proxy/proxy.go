// Package proxy passes requests that the gate has allowed to one upstream, as
// they came. The upstream must see what the gate judged, and nothing that it
// did not: no other path, no other body type, no later request in a tunnel.
package proxy

import (
	"cmp"
	"errors"
	"net/http"
	"os"
	"strings"
	"sync"

	"go.uber.org/zap"
	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/cookie"
	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/upstream"
)

// Config says where requests go. Pool and Clients are required.
type Config struct {
	Pool *upstream.Pool
	Host string // sent in place of the visitor's, if set

	// KeepHeaders names further X-Forwarded-* headers to pass on from trusted proxies.
	KeepHeaders []string

	// OwnCookie, if set, names a cookie that the upstream can neither read nor set.
	OwnCookie string

	// Clients must find the same clients as the gate.
	Clients *clientip.Resolver

	Logger *zap.Logger
}

// A Proxy is a reverse proxy for one site.
type Proxy struct {
	pool      *upstream.Pool
	host      string
	ownCookie string
	forwarder *forwarder
	warn      *zap.Logger
}

// New returns a proxy. It does not connect until there is a request.
func New(cfg Config) (*Proxy, error) {
	log := cmp.Or(cfg.Logger, zap.NewNop())
	forwarder, err := newForwarder(cfg.Clients, cfg.KeepHeaders, log)
	if err != nil {
		return nil, err
	}
	return &Proxy{pool: cfg.Pool, host: cfg.Host, ownCookie: cfg.OwnCookie, forwarder: forwarder, warn: observe.Throttled(log)}, nil
}

// An exchange is one visitor's request, and the reply on its way back. It is
// reused, so no goroutine that outlives ServeHTTP may refer to it.
type exchange struct {
	w    http.ResponseWriter
	r    *http.Request
	wire *server.Wire
	out  upstream.Request // r, as the upstream gets it

	ownCookie string
	begun     bool // the final reply's head has been given to w
}

var exchanges = sync.Pool{New: func() any { return new(exchange) }}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Method == http.MethodConnect:
		http.Error(w, "CONNECT is not forwarded", http.StatusMethodNotAllowed)
		return
	case !forwardable(r):
		http.Error(w, "the request's method, target, host or Upgrade header is not valid", http.StatusBadRequest)
		return
	}
	x := exchanges.Get().(*exchange)
	defer func() {
		x.out.Reset()
		*x = exchange{out: x.out}
		exchanges.Put(x)
	}()
	if x.ownCookie = p.ownCookie; x.ownCookie != "" {
		r.Header = cookie.Strip(r.Header, x.ownCookie)
	}
	x.w, x.r, x.wire = w, r, server.WireOf(w)
	p.rewrite(&x.out, r, x.wire)
	x.out.Inform, x.out.Log = x.inform, p.warn
	if err := p.forward(x); err != nil {
		p.fail(x, err)
	}
}

// forwardable reports whether r fits an HTTP/1 request without changing its
// meaning. HTTP/2 lets a space into the target, and anything into the host and method.
func forwardable(r *http.Request) bool {
	return r.URL.Opaque == "" && !strings.Contains(r.RequestURI, " ") && httpguts.ValidHostHeader(r.Host) &&
		httpguts.ValidHeaderFieldName(r.Method) &&
		!strings.ContainsFunc(offeredUpgrade(r), func(c rune) bool { return c < ' ' || c > '~' })
}

// forward sends the request at most twice, and relays the reply.
func (p *Proxy) forward(x *exchange) error {
	ctx := x.r.Context()
	reply, failure := p.pool.Send(ctx, &x.out)
	if failure != nil && sendAgain(&x.out, failure) && ctx.Err() == nil {
		x.out.Fresh = true
		reply, failure = p.pool.Send(ctx, &x.out)
	}
	if failure != nil {
		return failure.Err
	}
	defer reply.Body.Close()
	if reply.Tunnel != nil {
		return p.tunnel(x, reply)
	}
	return x.relay(reply)
}

// sendAgain reports whether a second attempt is both safe and worthwhile.
func sendAgain(r *upstream.Request, failure *upstream.Failure) bool {
	switch failure.Fate {
	case upstream.NotSent:
		return failure.Stale
	case upstream.Ignored:
		return r.Body.Kept()
	default:
		return failure.Stale && r.Repeatable()
	}
}

// errVisitorGone is the failure to write a reply.
var errVisitorGone = errors.New("the visitor takes no more of the reply")

// fail answers a request that got no reply, or breaks off a reply that has begun.
func (p *Proxy) fail(x *exchange, err error) {
	bodyErr := x.out.Body.Err()
	upstreamsFault := bodyErr == nil && x.r.Context().Err() == nil && !errors.Is(err, errVisitorGone)
	status := http.StatusBadGateway
	switch {
	case x.begun:
		if upstreamsFault {
			p.warn.Warn("the upstream's reply was cut short", zap.Stringer("upstream", p.pool.Address()), zap.Error(err))
		}
		x.flush()
		panic(http.ErrAbortHandler) // or it would pass for whole
	case upstreamsFault:
		p.warn.Error("the upstream failed", zap.Stringer("upstream", p.pool.Address()), zap.Error(err))
	case errors.Is(bodyErr, os.ErrDeadlineExceeded):
		status = http.StatusRequestTimeout
	case bodyErr != nil:
		status = http.StatusBadRequest
	case !x.out.Body.Complete(): // net/http ends the context just before the read fails
		status = http.StatusRequestTimeout
	default:
		// The visitor has left, or only closed its half. No status would be true,
		// since the upstream has not failed, and may have acted.
		panic(http.ErrAbortHandler)
	}
	x.closeIfEarly()
	x.w.Header().Set("Cache-Control", "no-store")
	http.Error(x.w, http.StatusText(status), status)
}
