package frontproxy

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/cases"
)

// No package gives these two, so stand-ins send the gate what their source
// says that they send, under the settings of their examples.
var (
	envoy = envoyWith("")

	// ingressNginx is real nginx, with the headers that the controller's
	// template (v1.15.1) gives to a location with an auth-url, and the manual's
	// proxy-set-headers.
	ingressNginx = front{name: "ingress-nginx stand-in", example: "nginx", start: func(t *testing.T, s site) *rig.Process {
		return rig.Nginx(t, rig.WriteFile(t, s.file("ingress.conf"), fmt.Sprintf(`server {
			listen %s;
			location / { auth_request /ask; proxy_pass http://%s; proxy_set_header X-Original-URL ""; }
			location = /ask {
				internal;
				proxy_pass http://%s/;
				proxy_http_version 1.1;
				proxy_pass_request_body off;
				proxy_set_header Content-Length "";
				proxy_set_header Host logingate.default.svc.cluster.local;
				proxy_set_header X-Auth-Request-Redirect $request_uri;
				proxy_set_header X-Forwarded-For $remote_addr;
				proxy_set_header X-Forwarded-Proto "";
				proxy_set_header X-Original-Method $request_method;
				proxy_set_header X-Original-URL $scheme://$http_host$request_uri;
				proxy_set_header X-Real-IP $remote_addr;
			}
		}`, s.addr, s.app, s.gateAddr)), s.addr)
	}}
)

// envoyWith returns an Envoy that has a path_prefix.
func envoyWith(prefix string) front {
	return front{name: "Envoy stand-in", example: "envoy", start: func(t *testing.T, s site) *rig.Process { return startEnvoy(t, s, prefix) }}
}

// envoyAuthRequest follows ext_authz_http_impl.cc: the client's own method, path
// and headers with a length of 0, and the client added to X-Forwarded-For.
func envoyAuthRequest(r *http.Request, client, prefix string) cases.Request {
	header := r.Header.Clone()
	header.Set("Host", r.Host)
	header.Set("X-Forwarded-For", strings.Join(append(header.Values("X-Forwarded-For"), client), ","))
	auth := cases.Request{Method: r.Method, Target: prefix + strings.TrimPrefix(r.RequestURI, "http://"+r.Host), Header: lines(header)}
	if r.Method != http.MethodPost { // a POST is given its length when it is sent
		auth = auth.With("Content-Length: 0")
	}
	return auth
}

// withRequestBody adds the start of r's body to auth, as with_request_body does
// on the route in the example's comment.
func withRequestBody(auth cases.Request, r *http.Request) cases.Request {
	start, _ := io.ReadAll(io.LimitReader(r.Body, bodyLimit)) // an error comes again
	r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(start), r.Body))
	if auth.Body = string(start); auth.Body == "" {
		return auth
	}
	auth.Header = slices.DeleteFunc(auth.Header, func(line string) bool { return line == "Content-Length: 0" })
	// At its worst, Envoy has got just as much as its limit, and calls that whole.
	return auth.With("X-Envoy-Auth-Partial-Body: false")
}

// lines leaves out the headers that Envoy does not pass to the gate.
func lines(header http.Header) []string {
	var text strings.Builder
	_ = header.WriteSubset(&text, map[string]bool{"Connection": true, "Content-Length": true, "Upgrade": true})
	return strings.Split(strings.TrimSuffix(text.String(), "\r\n"), "\r\n")
}

// startEnvoy starts a front proxy that hands a request to the app if the gate
// answers its auth request with 200, and otherwise relays the answer.
func startEnvoy(t *testing.T, s site, prefix string) *rig.Process {
	app := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.app})
	server := http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		client, _, _ := net.SplitHostPort(r.RemoteAddr)
		auth := envoyAuthRequest(r, client, prefix)
		if strings.HasPrefix(r.URL.Path, tokenPath) {
			auth = withRequestBody(auth, r)
		}
		switch answer, err := auth.Send(s.gateAddr, "127.0.0.1"); {
		case err != nil:
			http.Error(w, err.Error(), http.StatusInternalServerError)
		case answer.Status == http.StatusOK:
			app.ServeHTTP(w, r)
		default:
			maps.Copy(w.Header(), answer.Header)
			w.WriteHeader(answer.Status)
			_, _ = io.WriteString(w, answer.Body)
		}
	})}
	listener, err := net.Listen("tcp", s.addr)
	if err != nil {
		t.Fatal(err)
	}
	if s.tls != nil {
		listener = tls.NewListener(listener, s.tls)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { server.Close() })
	return nil
}
