package proxy

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/gate/upstream"
)

// rewrite works out the request that the upstream gets. It starts from what was
// parsed and judged, and writes the framing anew.
func (p *Proxy) rewrite(out *upstream.Request, r *http.Request, wire *server.Wire) {
	out.Method, out.Target, out.Host = r.Method, target(r), cmp.Or(p.host, r.Host, p.pool.Address().Host())
	out.Trailers, out.GRPC = httpguts.HeaderValuesContainsToken(r.Header["Te"], "trailers"), isGRPC(r)
	if offered := offeredUpgrade(r); !carriesHTTP(offered) {
		out.Upgrade = offered
	}
	who := p.forwarder.clients.Resolve(r)
	if r.ProtoMajor == 1 {
		out.Visitor = upstream.Visitor{Conn: wire.Conn(), Client: who.Client}
	}
	if wire.Fields == nil {
		out.Fields = append(out.Fields, field("Host", ""))
	}
	fields := http1.Arrange(out.Fields, r.Header, wire.Fields)
	listed := connectionOptions(fields)
	if r.ContentLength != 0 {
		// Some backends merge trailers into headers, which the gate has judged.
		out.Body = upstream.NewBody(r, wire.Body != nil, func(key string) bool { return passesAsTrailer(key, listed) && !p.forwarder.owns(key) })
		if wire.SetPace(server.Upload); out.GRPC {
			wire.SetPace(server.Stream)
		}
	}

	length := out.Body.Length()
	var hasHost, hasLength bool
	kept := fields[:0]
	for _, f := range fields {
		keep := true
		switch {
		case f.Key == "Host":
			f.Value, keep, hasHost = out.Host, !hasHost, true
		case f.Key == "Content-Length":
			f.Value, keep, hasLength = strconv.FormatInt(length, 10), !hasLength && length >= 0, true
		case f.Key == "Content-Type", f.Key == "Content-Encoding":
			// The gate judged the body by these. If a client could have them dropped
			// by listing them in Connection, its upload would arrive as a form.
		case p.forwarder.owns(f.Key):
			keep = p.forwarder.keeps(f.Key, who)
		case hopByHop(f.Key), listed[f.Key], f.Key == "Trailer", f.Key == "Http2-Settings":
			keep = false
		case f.Key == "Authorization":
			out.SignsIn = out.SignsIn || signsInConnection(f.Value)
		}
		if keep {
			kept = append(kept, f)
		}
	}
	out.Fields = p.forwarder.vouch(kept, r, who)
	if !hasLength && (length > 0 || length == 0 && expectsBody(r.Method)) {
		out.Fields = append(out.Fields, field("Content-Length", strconv.FormatInt(length, 10)))
	}
}

// field returns a header of the gate's own. The name must be canonical.
func field(name, value string) http1.Field { return http1.Field{Name: name, Key: name, Value: value} }

// expectsBody reports whether some servers refuse this method without a length.
func expectsBody(method string) bool {
	return method == http.MethodPost || method == http.MethodPut || method == http.MethodPatch
}

// target returns r's path and query byte for byte, without a scheme or a host.
func target(r *http.Request) string {
	if strings.HasPrefix(r.RequestURI, "/") {
		return r.RequestURI
	}
	path := cmp.Or(r.URL.RawPath, r.URL.EscapedPath(), "/")
	if r.URL.ForceQuery || r.URL.RawQuery != "" {
		return path + "?" + r.URL.RawQuery
	}
	return path
}

func isGRPC(r *http.Request) bool {
	if r.ProtoMajor != 2 {
		return false
	}
	rest, ok := strings.CutPrefix(r.Header.Get("Content-Type"), "application/grpc")
	return ok && !strings.HasPrefix(rest, "-web")
}

// signsInConnection reports whether an Authorization header has a scheme that signs
// in a connection, and not a request.
func signsInConnection(credentials string) bool {
	for part := range strings.SplitSeq(credentials, ",") {
		part = strings.TrimLeft(part, " \t")
		for _, scheme := range [...]string{"NTLM", "Nego", "Kerberos"} { // Negotiate, and Nego2
			if len(part) >= len(scheme) && strings.EqualFold(part[:len(scheme)], scheme) {
				return true
			}
		}
	}
	return false
}

// offeredUpgrade returns the protocols to which r offers to switch, if any.
// HTTP/1.0 cannot.
func offeredUpgrade(r *http.Request) string {
	if offered := r.Header["Upgrade"]; offered != nil && r.ProtoAtLeast(1, 1) && httpguts.HeaderValuesContainsToken(r.Header["Connection"], "Upgrade") {
		return strings.Join(offered, ", ")
	}
	return ""
}

// carriesHTTP reports whether any of the protocols carries HTTP requests. After an
// upgrade to one, later requests would skip the gate.
func carriesHTTP(protocols string) bool {
	isSeparator := func(r rune) bool { return strings.ContainsRune(",; \t\"", r) }
	for name := range strings.FieldsFuncSeq(strings.ToLower(protocols), isSeparator) {
		for _, start := range [...]string{"h2", "h3", "http", "spdy", "tls"} {
			if strings.HasPrefix(name, start) {
				return true
			}
		}
	}
	return false
}

// passesAsTrailer reports whether a trailer is valid, and meant for more than one connection.
func passesAsTrailer(key string, listed map[string]bool) bool {
	return httpguts.ValidTrailerHeader(key) && httpguts.ValidHeaderFieldName(key) && !hopByHop(key) && !listed[key]
}

// hopByHop reports whether a header is always meant for one connection only.
func hopByHop(key string) bool {
	switch key {
	case "Connection", "Proxy-Connection", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authorization", "Te", "Transfer-Encoding", "Upgrade":
		return true
	}
	return false
}

// connectionOptions returns the further such headers that Connection lists.
// There are usually none, and then it allocates nothing.
func connectionOptions(fields []http1.Field) (keys map[string]bool) {
	for _, f := range fields {
		if f.Key != "Connection" || strings.EqualFold(f.Value, "keep-alive") {
			continue
		}
		if keys == nil {
			keys = make(map[string]bool)
		}
		for name := range strings.SplitSeq(f.Value, ",") {
			keys[http.CanonicalHeaderKey(strings.Trim(name, " \t"))] = true
		}
	}
	return keys
}
