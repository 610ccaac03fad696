package server_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

const post = "POST / HTTP/1.1\r\nHost: a\r\n"

func always() bool { return true }
func never() bool  { return false }

// echoPath answers with the path that a request took, and with its body.
var echoPath = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	fmt.Fprint(w, map[bool]string{true: "fast", false: "net/http"}[server.WireOf(w).Fields != nil], string(body))
})

func fallbacks(t *testing.T, registry *prometheus.Registry) string {
	families, err := registry.Gather()
	st.Must(t, err)
	var causes []string
	for _, m := range families[0].GetMetric() {
		for range int(m.GetCounter().GetValue()) {
			causes = append(causes, m.GetLabel()[0].GetValue())
		}
	}
	return strings.Join(causes, " ")
}

func TestFallbackLosesNoByte(t *testing.T) {
	long := strings.Repeat("x", 300<<10)
	for _, test := range []struct{ request, want, cause string }{
		{"GET /caf%C3%A9?a=%20 HTTP/1.1\r\nhost: a\r\nConnection: keep-alive\r\n\r\n", "fast", ""},
		{post + "Content-Length: 3\r\n\r\na=1\r\n", "fasta=1", ""},
		{post + "Content-Length: 307200\r\n\r\n" + long, "fast" + long, ""},
		{post + "Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\n\r\n", "net/httpa", "framing"},
		{"GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n", "net/http", "version"},
		{"GET http://a/ HTTP/1.1\r\nHost: a\r\n\r\n", "net/http", "target"},
		{"GET / HTTP/1.1\nHost: a\n\n", "net/http", "syntax"},
		{post + "Expect: 100-continue\r\n\r\n", "net/http", "expect"},
		{upgrade, "net/http", "upgrade"},
		{post + "Cookie: " + long[:20<<10] + "\r\n\r\n", "net/http", "size"},
	} {
		registry := prometheus.NewRegistry()
		addr, _ := st.Start(t, anyPort, server.Config{Handler: echoPath, FastPath: always, Metrics: registry})
		c := st.Dial(t, addr)
		go io.WriteString(c, get+test.request+get) //nolint:errcheck // the replies tell
		last := map[bool]string{true: "fast", false: "net/http"}[test.cause == ""]
		for i, want := range []string{"fast", test.want, last} {
			if got := c.Reply().Body; got != want {
				t.Errorf("%.60q: reply %d is %.20q, want %.20q", test.request, i, got, want)
			}
		}
		if got := fallbacks(t, registry); got != test.cause {
			t.Errorf("%.60q: counted %q, want %q", test.request, got, test.cause)
		}
	}
}

func TestHeadThatStopsHalfwayIsLeftToNetHTTP(t *testing.T) {
	registry := prometheus.NewRegistry()
	addr, _ := st.Start(t, anyPort, server.Config{Handler: echoPath, FastPath: always, Metrics: registry})
	c := st.Dial(t, addr).Send(post)
	st.Must(t, c.Conn.(*net.TCPConn).CloseWrite())
	if got, causes := c.Reply().Status, fallbacks(t, registry); got != http.StatusBadRequest || causes != "incomplete" {
		t.Errorf("got %d, and counted %q", got, causes)
	}
}

func TestFastPathUnderTLSAndTheProxyProtocol(t *testing.T) {
	certFile, keyFile, roots := st.WriteCertificate(t, t.TempDir())
	cert, err := server.LoadCertificate(certFile, keyFile, nil)
	st.Must(t, err)
	var on atomic.Bool
	on.Store(true)
	addr, _ := st.Start(t, anyPort, server.Config{
		TLS: cert.TLSConfig(), Trusts: trustAll, ProxyProtocol: true, FastPath: on.Load,
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, r.RemoteAddr, " ", r.TLS.Version > 0, " ")
			echoPath(w, r)
		}),
	})
	client, c := st.Client(t, addr, 1, roots), st.Dial(t, addr).Send(v1)
	client.DialContext = func(context.Context, string, string) (net.Conn, error) { return c, nil }
	for _, want := range []string{"fast", "net/http"} {
		if got := st.Do(t, client, st.Request(t, "GET", "https://127.0.0.1/", nil)).Body; got != "198.51.100.7:5000 true "+want {
			t.Errorf("got %q, want %s", got, want)
		}
		on.Store(false)
	}
}

func TestAmbiguousFramingEndsTheConnection(t *testing.T) {
	var served atomic.Int64
	addr, _ := st.Start(t, anyPort, server.Config{Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) { served.Add(1) })})
	for _, request := range []string{
		post + "Content-Length: 32\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
		post + "transfer-encoding:\r\n chunked\r\nX: " + strings.Repeat("x", 30<<10) + "\r\nCONTENT-LENGTH: 32\r\n\r\n0\r\n\r\n",
		"POST / HTTP/1.0\r\nConnection: keep-alive\r\nTransfer-Encoding: chunked\r\n\r\n",
		post + "Content-Length: 0\r\nContent-Length: 27\r\n\r\n",
		post + "Content-Length : 27\r\n\r\n",
		post + "Transfer-Encoding: identity\r\n\r\n",
	} {
		served.Store(0)
		st.Dial(t, addr).Send(request + get).WantHangUp()
		if served.Load() > 1 {
			t.Errorf("%.80q became %d requests", request, served.Load())
		}
	}
}

func TestBothPathsAnswerAlike(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/echo", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Method, r.Host, r.URL, r.Header, r.Close)
	})
	mux.HandleFunc("/long", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat("x", 100<<10)) })
	mux.HandleFunc("/empty", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) })
	mux.HandleFunc("/close", func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Connection", "close") })
	mux.HandleFunc("/over", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "1")
		fmt.Fprint(w, "a")
		fmt.Fprint(w, "b")
	})
	mux.HandleFunc("/trailer", func(w http.ResponseWriter, _ *http.Request) {
		w.(http.Flusher).Flush()
		w.Header().Set(http.TrailerPrefix+"X-Sum", "1")
	})
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain")
		mux.ServeHTTP(w, r)
	})
	fast, _ := st.Start(t, anyPort, server.Config{Handler: handler, FastPath: always})
	usual, _ := st.Start(t, anyPort, server.Config{Handler: handler, FastPath: never})
	for _, path := range []string{"/echo?a=%20", "/long", "/empty", "/close", "/over", "/trailer"} {
		for _, method := range []string{"GET", "HEAD", "POST"} {
			var replies [2]st.Reply
			for i, addr := range []string{fast, usual} {
				r := st.Request(t, method, "http://a"+path, strings.NewReader(map[string]string{"POST": strings.Repeat("x", 50<<10)}[method]))
				r.Header.Set("Pragma", "no-cache")
				replies[i] = st.Do(t, st.Client(t, addr, 1, nil), r)
				if replies[i].Header.Get("Date") == "" {
					t.Errorf("%s %s has no date", method, path)
				}
				if replies[i].Header.Del("Date"); method == "HEAD" && path == "/long" {
					replies[i].Header.Del("Content-Length") // only the fast path counts it
				}
			}
			if !reflect.DeepEqual(replies[0], replies[1]) {
				t.Errorf("%s %s:\n    fast: %.300s\nnet/http: %.300s", method, path, fmt.Sprint(replies[0]), fmt.Sprint(replies[1]))
			}
		}
	}
}

func TestBrokenReplyEndsTheConnection(t *testing.T) {
	for _, handler := range []http.HandlerFunc{
		func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "5") },
		func(http.ResponseWriter, *http.Request) { panic("a bug") },
	} {
		addr, _ := st.Start(t, anyPort, server.Config{Handler: handler, Timeouts: with(func(*server.Timeouts) {})})
		st.Dial(t, addr).Send(get).WantHangUp()
	}
}

func TestContextEndsWhenTheClientLeaves(t *testing.T) {
	waiting, result := make(chan struct{}), make(chan error)
	addr, _ := st.Start(t, anyPort, server.Config{Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		done := r.Context().Done()
		waiting <- struct{}{}
		_, _ = io.Copy(io.Discard, r.Body)
		<-done
		result <- r.Context().Err()
	})})
	for head, body := range map[string]string{get: "", post + "Content-Length: 2\r\n\r\n": "hi"} {
		c := st.Dial(t, addr).Send(head)
		<-waiting
		c.Send(body).Close()
		if wait(t, result) == nil {
			t.Error("the context has no error")
		}
	}
}

// A handler's goroutines, such as an HTTP/2 client's, may be slow to stop.
func TestWhatAHandlerKeepsShowsNoLaterRequest(t *testing.T) {
	type kept struct {
		ctx    context.Context
		body   io.Reader
		cookie string
	}
	first := make(chan kept, 1)
	addr, _ := st.Start(t, anyPort, server.Config{Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Cookie") == "ann" {
			first <- kept{r.Context(), r.Body, r.Header.Get("Cookie")}
		}
	})})
	for _, size := range []int{10, 100 << 10} {
		c := st.Dial(t, addr)
		for _, name := range []string{"ann", "bob"} {
			c.Send(fmt.Sprintf("%sCookie: %s\r\nContent-Length: %d\r\n\r\n%s", post, name, size, strings.Repeat(name[:1], size))).Reply()
		}
		k := <-first
		select {
		case <-k.ctx.Done():
		case <-time.After(st.Patience):
			t.Error("the context outlived its request")
		}
		if body, _ := io.ReadAll(k.body); k.cookie != "ann" || strings.Contains(string(body), "b") {
			t.Errorf("the first request now has the cookie %q and the body %.20q", k.cookie, body)
		}
	}
}

func TestRequestIsWipedAfterItsHandler(t *testing.T) {
	var kept *http.Request
	var header http.Header
	var cookies []string
	handled := make(chan error, 1)
	addr, _ := st.Start(t, anyPort, server.Config{FastPath: always, Handler: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		kept, header, cookies = r, r.Header, r.Header["Cookie"]
		handled <- nil
	})})
	c := st.Dial(t, addr).Send(post + "Cookie: ann\r\nConnection: close\r\n\r\n")
	st.Must(t, wait(t, handled))
	if c.WantHangUp(); kept.URL != nil || len(header) > 0 || cookies[0] != "" {
		t.Errorf("the handler still has %v, %v and %q", kept.URL, header, cookies)
	}
}

func TestEmptyLinesBeforeARequestAreIgnored(t *testing.T) {
	addr, _ := st.Start(t, anyPort, server.Config{Handler: echoPath})
	for _, request := range []string{get, "GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"} {
		c := st.Dial(t, addr)
		for _, before := range []string{"\r\n", "\r\n\r\n\r\n", "\n"} {
			if first, second := c.Send(before+request+before+request).Reply(), c.Reply(); first.Status != 200 || second.Status != 200 {
				t.Errorf("%q: got %+v and %+v", before+request, first, second)
			}
		}
		const body = "\r\n\r\na\n\n\r\n"
		if got := c.Send("\r\n" + post + "Content-Length: 9\r\n\r\n" + body).Reply().Body; !strings.HasSuffix(got, body) {
			t.Errorf("a body with empty lines came as %q", got)
		}
	}
}

func TestPanicOutsideTheHandlerEndsOneConnection(t *testing.T) {
	// A connection calls Trusts and FastPath as it starts, and FastPath before it scans.
	for bugAt := range int64(3) {
		var log st.Log
		var calls atomic.Int64
		buggy := func() bool {
			if calls.Add(1) == bugAt+1 {
				panic("a bug")
			}
			return true
		}
		addr, _ := st.Start(t, anyPort, server.Config{Handler: echoPath, FastPath: buggy, Trusts: func(net.Addr) bool { return buggy() }, Logger: log.Logger()})
		st.Dial(t, addr).Send(get).WantHangUp()
		if got := st.Dial(t, addr).Send(get).Reply().Status; got != 200 {
			t.Errorf("the next connection got %d", got)
		}
		log.Want(t, "a bug")
	}
}
