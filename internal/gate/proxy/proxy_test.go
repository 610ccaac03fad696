package proxy_test

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"reflect"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/proxy"
	"github.com/logingate/logingate/internal/gate/upstream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(st.BothPaths{M: m}) }

const anyPort = "127.0.0.1:0"

// options say how a test's proxy differs from the usual one, which trusts no one.
type options struct {
	proxy.Config
	caFile, serverName string
	timeouts           server.Timeouts
}

// front starts a proxy before upstream.
func front(t testing.TB, upstream string, o options) string {
	t.Helper()
	addr, _ := st.Start(t, anyPort, server.Config{Handler: newProxy(t, upstream, o), Timeouts: o.timeouts})
	return addr
}

func newProxy(t testing.TB, address string, o options) *proxy.Proxy {
	t.Helper()
	parsed, err := upstream.Parse(address)
	st.Must(t, err)
	o.Pool, err = upstream.NewPool(upstream.Config{Address: parsed, CAFile: o.caFile, ServerName: o.serverName})
	st.Must(t, err)
	t.Cleanup(o.Pool.Close)
	if o.Clients == nil {
		o.Clients, err = clientip.New(nil, false, "")
		st.Must(t, err)
	}
	p, err := proxy.New(o.Config)
	st.Must(t, err)
	return p
}

// trusting returns options under which the test itself is a trusted proxy.
func trusting(t testing.TB, header string) options {
	clients, err := clientip.New([]netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}, false, header)
	st.Must(t, err)
	return options{Config: proxy.Config{Clients: clients}}
}

func logging(log *st.Log) options { return options{Config: proxy.Config{Logger: log.Logger()}} }

// app starts an upstream, and returns its URL.
func app(t testing.TB, scheme string, handler http.HandlerFunc) string {
	addr, _ := st.Start(t, anyPort, server.Config{Handler: handler, FastPath: func() bool { return false }})
	return scheme + "://" + addr
}

// spy starts a proxy whose upstream hands each request to the test.
func spy(t testing.TB, o options) (addr string, seen <-chan *http.Request) {
	requests := make(chan *http.Request, 1)
	return front(t, app(t, "http", func(_ http.ResponseWriter, r *http.Request) { requests <- r }), o), requests
}

func head(line string, headers ...string) string {
	return line + " HTTP/1.1\r\nHost: App.example:8443\r\n" + strings.Join(append(headers, "\r\n"), "\r\n")
}

var targets = map[string]string{
	"/a//b/./../c": "", "/a%2fb%2F%7e": "", "/a|b^{}\"": "", "/café": "", `/a\b`: "", "//a": "", "/?": "",
	"/?a=1;b=%zz&&c=|": "", "/a?b#c": "",
	"//a|b?c":                       "",
	"http://App.example:8443/a|b?c": "/a|b?c",
}

func TestTargetAndHostPassAsSent(t *testing.T) {
	addr, seen := spy(t, options{})
	for target, want := range targets {
		if got := st.Dial(t, addr).Send(head("GET " + target)).Reply().Status; got != 200 {
			t.Fatalf("%s: status %d", target, got)
		}
		if r := <-seen; r.RequestURI != cmp.Or(want, target) || r.Host != "App.example:8443" {
			t.Errorf("%s arrived as %s on %s", target, r.RequestURI, r.Host)
		}
	}
}

func TestOptionsForTheWholeServer(t *testing.T) {
	addr, seen := spy(t, options{})
	st.Dial(t, addr).Send(head("OPTIONS *")).Reply()
	if len(seen) == 0 || (<-seen).RequestURI != "*" {
		t.Error("the upstream was not asked")
	}
}

func FuzzTarget(f *testing.F) {
	for target := range targets {
		f.Add(target)
	}
	addr, seen := spy(f, options{})
	f.Fuzz(func(t *testing.T, target string) {
		if !strings.HasPrefix(target, "/") || strings.ContainsAny(target, "\r\n") || len(target) > 1000 {
			t.Skip()
		}
		switch status := st.Dial(t, addr).Send(head("GET " + target)).Reply().Status; status {
		case 400:
		case 200:
			if got := (<-seen).RequestURI; got != target {
				t.Errorf("%q arrived as %q", target, got)
			}
		default:
			t.Errorf("%q: status %d", target, status)
		}
	})
}

func TestUpstreamHost(t *testing.T) {
	addr, seen := spy(t, options{Config: proxy.Config{Host: "inner.example"}})
	for _, target := range []string{"/", "//a|b"} {
		st.Dial(t, addr).Send(head("GET " + target)).Reply()
		if r := <-seen; r.Host != "inner.example" || r.Header.Get("X-Forwarded-Host") != "App.example:8443" {
			t.Errorf("%s: host %s, headers %v", target, r.Host, r.Header)
		}
	}
}

func TestForwardingHeaders(t *testing.T) {
	sent := []string{
		"X-Forwarded-For: 10.9.9.9, 198.51.100.7", `Forwarded: for=10.9.9.9, for="[2001:db8::7]"`, "X-Real-IP: 10.9.9.9",
		"X-Forwarded-Proto: https", "X-Forwarded-Host: outer.example", "X-Forwarded-Port: 443", "X-Forwarded-Prefix: /app",
		"X-Forwarded-User: root", "X_Forwarded_For: 10.9.9.9", "x-forwarded_proto: a", "X.Real.IP: 10.9.9.9",
		"True-Client-IP: 198.51.100.8", "X-Hop: 1", "Content-Type: image/png",
		"Connection: X-Forwarded-For, X-Real-IP, X-Forwarded-Proto, X-Forwarded-Prefix, X-Hop, content-type",
	}
	trusted := []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	const (
		own    = "X-Forwarded-Proto: http|X-Forwarded-Host: App.example:8443|"
		passed = "X-Forwarded-Proto: https|X-Forwarded-Host: outer.example|X-Forwarded-Port: 443|X-Forwarded-Prefix: /app|"
		other  = "True-Client-IP: 198.51.100.8|"
	)
	client := func(ip string) string { return "X-Forwarded-For: " + ip + "|X-Real-IP: " + ip + "|" }
	for _, test := range []struct {
		trusted      []netip.Prefix
		header, want string
	}{
		{nil, "X-Forwarded-For", own + other + client("127.0.0.1")},
		{nil, "True-Client-IP", own + client("127.0.0.1")},
		{trusted, "X-Forwarded-For", passed + other + client("198.51.100.7")},
		{trusted, "True-Client-IP", passed + other + client("198.51.100.8")},
		{trusted, "Forwarded", passed + other + client("2001:db8::7") + `Forwarded: for="[2001:db8::7]"|`},
		{trusted, "CF-Connecting-IP", passed + other}, // no client
	} {
		clients, err := clientip.New(test.trusted, false, test.header)
		st.Must(t, err)
		addr, seen := spy(t, options{Config: proxy.Config{Clients: clients}})
		st.Dial(t, addr).Send(head("GET /", sent...)).Reply()

		want := http.Header{}
		for line := range strings.SplitSeq(test.want+"Content-Type: image/png", "|") {
			name, value, _ := strings.Cut(line, ": ")
			want.Add(name, value)
		}
		if got := (<-seen).Header; !reflect.DeepEqual(got, want) {
			t.Errorf("trusting %v in %s:\n got %v\nwant %v", test.trusted, test.header, got, want)
		}
	}
}

func TestReplyPassesAsSent(t *testing.T) {
	const body = "<html>not gzip at all"
	for encoding := range strings.SplitSeq(",gzip", ",") {
		addr := front(t, app(t, "http", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Link", "</a.css>")
			w.WriteHeader(http.StatusEarlyHints)
			w.Header()["Content-Type"] = nil
			w.Header().Set("Content-Encoding", encoding)
			fmt.Fprint(w, body)
		}), options{})
		c := st.Dial(t, addr).Send(head("GET /"))
		if hints := c.Reply(); hints.Status != 103 || hints.Header.Get("Link") != "</a.css>" {
			t.Errorf("the hints came as %+v", hints)
		}
		if got := c.Reply(); got.Body != body || got.Header["Content-Type"] != nil || got.Header.Get("Content-Encoding") != encoding {
			t.Errorf("the reply came as %+v", got)
		}
	}
}

func TestWhatCannotBeForwarded(t *testing.T) {
	addr := front(t, app(t, "http", func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s arrived", r.RequestURI) }), options{})
	for request, want := range map[string]int{
		head("CONNECT a:80"):   405,
		head("CONNECT /"):      405,
		head("GET http:login"): 400,
		head("GET /", "Connection: Upgrade", "Upgrade: é"): 400,
	} {
		if got := st.Dial(t, addr).Send(request).Reply().Status; got != want {
			t.Errorf("%q: got %d, want %d", request, got, want)
		}
	}
	r := st.Request(t, "GET", "http://a/", nil)
	r.URL.Opaque = "/a /login"
	if got := st.Do(t, st.Client(t, addr, 2, nil), r).Status; got != 400 {
		t.Errorf("a space over HTTP/2: got %d", got)
	}
}

func TestUpstreamKinds(t *testing.T) {
	proto := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Proto, " ", r.URL.RawPath) })
	certFile, keyFile, _ := st.WriteCertificate(t, t.TempDir())
	cert, err := server.LoadCertificate(certFile, keyFile, nil)
	st.Must(t, err)
	secure, _ := st.Start(t, anyPort, server.Config{Handler: proto, TLS: cert.TLSConfig()})
	socket, _ := st.Start(t, st.Socket(t), server.Config{Handler: proto})

	for _, test := range []struct{ upstream, caFile, contentType, want string }{
		{app(t, "http", proto), "", "", "HTTP/1.1 //a|b"},
		{app(t, "h2c", proto), "", "", "HTTP/2.0 //a|b"},
		{"https://" + secure, certFile, "", "HTTP/2.0 //a|b"},
		{"https://" + secure, "", "", "Bad Gateway\n"},
		{socket, "", "application/grpc-web", "HTTP/1.1 //a|b"},
		{socket, "", "application/grpc+proto", "HTTP/2.0 //a|b"},
	} {
		r := st.Request(t, "GET", "http://a/", nil)
		r.URL.Opaque = "//a//a|b"
		r.Header.Set("Content-Type", test.contentType)
		addr := front(t, test.upstream, options{caFile: test.caFile})
		if got := st.Do(t, st.Client(t, addr, 2, nil), r).Body; got != test.want {
			t.Errorf("%+v: got %q", test, got)
		}
	}
}

func TestDeadUpstream(t *testing.T) {
	var log st.Log
	addr := front(t, st.Socket(t), logging(&log))
	for _, request := range []string{head("GET /?token=hush"), head("POST /?token=hush", "Content-Length: 5")} {
		if got := st.Dial(t, addr).Send(request).Reply().Status; got != 502 {
			t.Errorf("got %d, want 502", got)
		}
	}
	log.Want(t, "the upstream failed", "unix:")
	if strings.Contains(log.String(), "hush") {
		t.Errorf("the query was logged: %s", &log)
	}
}

func TestTheGatesOwnCookieIsKeptFromTheUpstreamBothWays(t *testing.T) {
	addr := front(t, app(t, "http", func(w http.ResponseWriter, r *http.Request) {
		w.Header()["Set-Cookie"] = []string{"own=chosen; Path=/", "seen=" + strings.ReplaceAll(r.Header.Get("Cookie"), "; ", "+"), "= own=chosen"}
	}), options{Config: proxy.Config{OwnCookie: "own"}})
	reply := st.Dial(t, addr).Send(head("GET /", "Cookie: a=1; own=secret; b=2")).Reply()
	if got := reply.Header["Set-Cookie"]; !reflect.DeepEqual(got, []string{"seen=a=1+b=2"}) {
		t.Errorf("the visitor got the cookies %q", got)
	}
}
