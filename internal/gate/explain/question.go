package explain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/decide/clientip"
)

// A Question describes a request, as a person typed it. It needs an address or
// a URL. With no URL it is about a login by any route, and with no address it
// is only about whether the request is a login.
type Question struct {
	// Site names the site. Among several, it is needed unless the host tells.
	Site string

	// Client is the visitor's address, taken as established.
	Client string

	// Peer is the socket's address, or "unix". If it is set, the client is
	// established from it and Headers, as the gate would, and Client is ignored.
	Peer string

	Method  string   // POST if empty
	URL     string   // or a request target that starts with "/"
	Headers []string // each as "Name: value"
}

func (q Question) hasURL() bool  { return strings.TrimSpace(q.URL) != "" }
func (q Question) hasAddr() bool { return strings.TrimSpace(q.Client+q.Peer) != "" }

// request builds the request that q describes, from no peer yet.
func (q Question) request() (*http.Request, error) {
	method := cmp.Or(strings.TrimSpace(q.Method), http.MethodPost)
	if !httpguts.ValidHeaderFieldName(method) { // both are tokens
		return nil, fmt.Errorf("%.64q is not a method: give one such as GET or POST", method)
	}
	header := http.Header{}
	for i, line := range q.Headers {
		name, value, found := strings.Cut(line, ":")
		if !found || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			// It is not quoted, since it may hold credentials.
			return nil, fmt.Errorf(`header %d is malformed: write it as "Name: value"`, i+1)
		}
		header.Add(name, strings.TrimSpace(value))
	}
	host, target, err := splitURL(cmp.Or(strings.TrimSpace(q.URL), "/"), header)
	if err != nil {
		return nil, err
	}
	return NewRequest(method, target, cmp.Or(header.Get("Host"), host), header), nil
}

// splitURL does what a client does with a URL: it keeps the fragment to itself,
// and moves credentials to header. A request target stays as it is.
func splitURL(text string, header http.Header) (host, target string, err error) {
	if strings.HasPrefix(text, "/") {
		return "", text, nil
	}
	text, _, _ = strings.Cut(text, "#")
	scheme, rest, _ := strings.Cut(text, "://")
	end := strings.IndexAny(rest+"/", "/?")
	origin, err := url.Parse(scheme + "://" + rest[:end])
	if err != nil || origin.Host == "" || origin.Scheme != "http" && origin.Scheme != "https" {
		return "", "", errors.New("the URL must start with /, http:// or https://, as in /login or https://app.example/login")
	}
	if origin.User != nil {
		password, _ := origin.User.Password()
		(&http.Request{Header: header}).SetBasicAuth(origin.User.Username(), password)
	}
	return origin.Host, "/" + strings.TrimPrefix(rest[end:], "/"), nil
}

// parseAddr reads one address, with or without brackets and a port.
func parseAddr(text string) (netip.Addr, error) {
	text = strings.TrimSpace(text)
	addr, ok := clientip.ParseAddr(text)
	if !ok {
		return addr, fmt.Errorf("%.64q is not an address: give one such as 203.0.113.7 or 2001:db8::7", text)
	}
	return addr, nil
}

// NewRequest returns the request that a server would make of a request line,
// with no body. A target that a server would turn away stays opaque, which the
// gate calls a bad request.
func NewRequest(method, target, host string, header http.Header) *http.Request {
	u, err := url.ParseRequestURI(target)
	if err != nil {
		u = &url.URL{Opaque: "invalid"}
	}
	if u.Host != "" {
		host = u.Host
	}
	return &http.Request{Method: method, URL: u, RequestURI: target, Host: host, Header: header, Body: http.NoBody}
}

var overUnixSocket = context.WithValue(context.Background(), http.LocalAddrContextKey, &net.UnixAddr{Net: "unix"})

// Via returns a copy of r that comes from peer, or over a Unix socket if peer
// is not valid.
func Via(peer netip.Addr, r *http.Request) *http.Request {
	if !peer.IsValid() {
		r = r.WithContext(overUnixSocket)
		r.RemoteAddr = "@"
		return r
	}
	r = r.WithContext(context.Background())
	r.RemoteAddr = netip.AddrPortFrom(peer, 1).String()
	return r
}
