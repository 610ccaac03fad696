// Package clientip establishes a request's client: the peer, or the address
// that trusted proxies name in one header.
package clientip

import (
	"errors"
	"net"
	"net/http"
	"net/netip"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/matcher"
)

// MaxHops is the most trusted proxies that a header may name.
const MaxHops = 64

// A Problem is why a client is unknown, in words that name the setting to fix.
type Problem string

// The problems.
const (
	NoPeer       Problem = "the peer has no IP address; on a Unix socket add unix to client_ip.trusted_proxies, and with client_ip.proxy_protocol make the proxy name the client"
	NoHeader     Problem = "a trusted proxy sent no client address; make it send the header that client_ip.header names"
	NotAddress   Problem = "the header that client_ip.header names holds something that is not an address; make the proxy write its client's address there"
	Repeated     Problem = "the header that client_ip.header names holds more than one address; make the proxy replace it"
	TooManyHops  Problem = "the header that client_ip.header names holds more than 64 trusted proxies; look for a loop"
	NoProof      Problem = "a trusted proxy sent no valid proof; make it send the header that client_ip.proof names, with a line of secret_file"
	Pending      Problem = "a part of client_ip.trusted_proxies has not answered yet, so a proxy cannot be told from a client; the status page names the part"
	UnknownProxy Problem = "a peer that is not a trusted proxy named a client, so it may be a proxy that has moved; the gate then looks client_ip.trusted_proxies up again"
	Worker       Problem = "the request came from a Cloudflare Worker, which any Cloudflare customer can run, so its word about the client is not believed"
)

// A Result is what is known of a request's origin.
type Result struct {
	Client  netip.Addr // not valid if Problem is set
	Peer    netip.Addr // not valid on a Unix socket
	Problem Problem

	// Trusted is set if the peer's forwarding headers are believed: it is a
	// trusted proxy, and has sent the proof if one is needed.
	Trusted bool

	// MayBeProxy is also set for a trusted proxy that sent no proof, and for a
	// peer that may be a proxy which is not known yet.
	MayBeProxy bool

	// ProxiesPending is set until every part of the trusted proxies has answered.
	ProxiesPending bool

	publicHTTPS bool
	element     string // of a Forwarded header, that names the client
}

// A Resolver finds clients. It is immutable.
type Resolver struct {
	trusted     *matcher.Snapshot
	trustUnix   bool
	header      string // in canonical form
	proof       proof
	publicHTTPS bool

	changing  *matcher.Matcher // nil if the trusted proxies never change
	lookAgain func()
}

// New returns a Resolver that believes header, by default X-Forwarded-For, from
// peers within trusted, and from peers on a Unix socket if trustUnix is set.
func New(trusted []netip.Prefix, trustUnix bool, header string) (*Resolver, error) {
	if header == "" {
		header = xForwardedFor
	}
	r := &Resolver{trustUnix: trustUnix, header: http.CanonicalHeaderKey(header)}
	var problems []error
	if !httpguts.ValidHeaderFieldName(header) {
		problems = append(problems, setting.Errorf("client_ip.header", "%q is not a header name: give one, such as X-Forwarded-For", header))
	}
	var proxies matcher.List
	for _, p := range trusted {
		proxies.Blocks = append(proxies.Blocks, matcher.Block{Prefix: p})
	}
	var err error
	if r.trusted, err = matcher.NewSnapshot(proxies); err != nil {
		problems = append(problems, setting.Wrap("client_ip.trusted_proxies", err))
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	return r, nil
}

// Header returns the name of the header that trusted proxies are believed in.
func (r *Resolver) Header() string { return r.header }

// Following returns a copy of r that also trusts the proxies in changing, which
// holds no list until all of its parts have answered. It calls lookAgain when a
// peer may be a proxy that has moved. lookAgain must not block, and must limit
// its own rate.
func (r *Resolver) Following(changing *matcher.Matcher, lookAgain func()) *Resolver {
	next := *r
	next.changing, next.lookAgain = changing, lookAgain
	return &next
}

// WithPublicScheme returns a copy of r for a site that visitors reach by scheme,
// where no trusted header says otherwise. Only "https" has an effect.
func (r *Resolver) WithPublicScheme(scheme string) *Resolver {
	next := *r
	next.publicHTTPS = scheme == "https"
	return &next
}

// Trusts reports whether addr is a trusted proxy.
func (r *Resolver) Trusts(addr netip.Addr) bool { return r.trusts(r.loadChanging(), addr) }

// loadChanging returns nil if the trusted proxies never change.
func (r *Resolver) loadChanging() *matcher.Snapshot {
	if r.changing == nil {
		return nil
	}
	return r.changing.Load()
}

func (r *Resolver) trusts(changing *matcher.Snapshot, addr netip.Addr) bool {
	_, ok := r.trusted.Lookup(addr)
	if !ok && changing != nil {
		_, ok = changing.Lookup(addr)
	}
	return ok
}

// Resolve establishes the client of req. A proxy's own address never stands in
// for a client, since it may be on the list itself.
func (r *Resolver) Resolve(req *http.Request) Result {
	changing := r.loadChanging()
	res := Result{ProxiesPending: changing != nil && !changing.Loaded(), publicHTTPS: r.publicHTTPS}
	if peer, ok := ParseAddr(req.RemoteAddr); ok {
		res.Peer, res.MayBeProxy = peer, r.trusts(changing, peer)
	} else if r.trustUnix {
		_, res.MayBeProxy = req.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr)
	}
	switch {
	case res.Peer == cloudflareWorker:
		res.Problem = Worker
	case res.MayBeProxy && !r.proof.holds(req.Header):
		res.Problem = NoProof
	case res.MayBeProxy:
		res.Trusted = true
		r.readClient(&res, changing, req.Header[r.header])
	case !res.Peer.IsValid():
		res.Problem = NoPeer
	case changing == nil || req.Header[r.header] == nil:
		res.Client = res.Peer
	case res.ProxiesPending:
		res.MayBeProxy, res.Problem = true, Pending
	default:
		res.MayBeProxy, res.Problem = true, UnknownProxy
		r.lookAgain()
	}
	return res
}

// Scheme returns the scheme by which the client sent req: the first that a
// trusted proxy names, or else the public scheme, or else the connection's.
// It is "http", "https", "ws" or "wss".
func (res Result) Scheme(req *http.Request) string {
	if res.Trusted {
		named := forwardedValue(res.element, "proto")
		if lines := req.Header["X-Forwarded-Proto"]; named == "" && len(lines) > 0 {
			named, _, _ = strings.Cut(lines[0], ",")
		}
		named = strings.Trim(named, space)
		for _, scheme := range [...]string{"https", "http", "wss", "ws"} {
			if strings.EqualFold(named, scheme) {
				return scheme
			}
		}
	}
	if res.publicHTTPS || req.TLS != nil {
		return "https"
	}
	return "http"
}

// HTTPS reports whether the client sent req over TLS, by its [Result.Scheme].
func (res Result) HTTPS(req *http.Request) bool {
	scheme := res.Scheme(req)
	return scheme == "https" || scheme == "wss"
}

// ForwardedHost returns the host that the client asked for, if a trusted proxy
// wrote that beside the client in a Forwarded header. Otherwise it returns "".
func (res Result) ForwardedHost() string {
	if host := forwardedValue(res.element, "host"); httpguts.ValidHostHeader(host) && !strings.Contains(host, ",") {
		return host
	}
	return ""
}

// forwardedValue returns a parameter of one element of a Forwarded header.
func forwardedValue(element, name string) string {
	for element != "" {
		pair, before, ok := lastForwardedPair(element)
		if key, value, _ := strings.Cut(pair, "="); ok && strings.EqualFold(key, name) {
			return unquote(value)
		}
		element = element[:max(before, 0)]
	}
	return ""
}
