package forwardauth

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// A Front is a kind of front proxy. It fixes the one place in an auth request
// where the visitor's request is read, since a visitor can fill all the others.
type Front string

// The front proxies.
const (
	Nginx   Front = "nginx"
	Caddy   Front = "caddy"
	Traefik Front = "traefik"
	Envoy   Front = "envoy"
)

// Fronts lists every Front.
var Fronts = []Front{Nginx, Caddy, Traefik, Envoy}

// rebuild turns r from an auth request into the request that it asks about. No
// error repeats the target, which may hold a secret.
func (f Front) rebuild(r *http.Request, prefix string) (err error) {
	method, host, target := r.Method, r.Host, r.RequestURI
	t := taker{header: r.Header}
	switch {
	case f == Nginx:
		method = t.take(originalMethod)
		host, target = splitURL(t.take(originalURL))
	case f != Envoy:
		method, host, target = t.take(forwardedMethod), t.take(forwardedHost), t.take(forwardedURI)
	case prefix != "":
		target, t.err = cutPrefix(target, prefix)
	}
	if t.err != nil {
		return t.err
	}
	r.URL, err = url.ParseRequestURI(target)
	switch {
	case !httpguts.ValidHeaderFieldName(method): // both are tokens
		return errors.New("the visitor's method is malformed")
	case !httpguts.ValidHostHeader(host), strings.Contains(host, ","):
		return errors.New("the visitor's host is malformed")
	case err != nil, r.URL.Scheme != "", strings.Contains(target, " "):
		return errors.New("the visitor's target is malformed")
	}
	r.Method, r.Host, r.RequestURI = method, host, target
	restoreHidden(r.Header)
	return nil
}

// fix says what the front proxy must send.
func (f Front) fix() string {
	sends := "X-Forwarded-Method, X-Forwarded-Host and X-Forwarded-Uri, once each"
	switch f {
	case Nginx:
		sends = "X-Original-Method ($request_method) and X-Original-URL ($scheme://$host$request_uri), once each"
	case Envoy:
		sends = "the visitor's method and path, with forward_auth_prefix before the path if that is set"
	}
	return fmt.Sprintf("with forward_auth: %s, the front proxy must send %s", f, sends)
}

// splitURL cuts at the first slash after the scheme, where a URL parser would
// let a ?, # or @ in the visitor's Host header hide the path. The target is
// empty if s is no http or https URL with a path.
func splitURL(s string) (host, target string) {
	scheme, rest, _ := strings.Cut(s, "://")
	slash := strings.IndexByte(rest, '/')
	if slash < 0 || !strings.EqualFold(scheme, "http") && !strings.EqualFold(scheme, "https") {
		return "", ""
	}
	return rest[:slash], rest[slash:]
}

// makeUnreadable gives r an opaque target, which the gate refuses. So this
// refusal too is counted, has a reference, and yields to report mode.
func makeUnreadable(r *http.Request) {
	r.URL = &url.URL{Scheme: "auth", Opaque: "unreadable"}
	r.RequestURI = r.URL.String()
}
