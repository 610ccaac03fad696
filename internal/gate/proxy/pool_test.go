package proxy_test

import (
	"bufio"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	st "github.com/logingate/logingate/internal/base/server/servertest"
)

func TestConnectionsArePooled(t *testing.T) {
	var peers sync.Map
	addr := front(t, app(t, "http", func(_ http.ResponseWriter, r *http.Request) { peers.Store(r.RemoteAddr, true) }), options{})
	for range 50 {
		st.Dial(t, addr).Send(head("GET /", "Connection: close")).Reply()
	}
	used := 0
	for range peers.Range {
		used++
	}
	if used > 10 {
		t.Errorf("50 requests took %d connections", used)
	}
}

// eachScheme runs test against a hand-written upstream, with and without TLS.
func eachScheme(t *testing.T, test func(t *testing.T, start func(serve func(net.Conn)) (addr string))) {
	certFile, keyFile, _ := st.WriteCertificate(t, t.TempDir())
	pair, err := tls.LoadX509KeyPair(certFile, keyFile)
	st.Must(t, err)
	for scheme, secure := range map[string]*tls.Config{"http": nil, "https": {Certificates: []tls.Certificate{pair}}} {
		t.Run(scheme, func(t *testing.T) {
			test(t, func(serve func(net.Conn)) string {
				return front(t, scheme+"://"+rawApp(t, secure, serve), options{caFile: certFile})
			})
		})
	}
}

var pay = head("POST /", "Content-Length: 3", "Idempotency-Key: 1") + "pay"

func TestIdleConnectionIsLookedAtBeforeUse(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(net.Conn){
		"closed":      func(c net.Conn) { c.Close() },
		"stray bytes": func(c net.Conn) { answer(c, "someone else's") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			eachScheme(t, func(t *testing.T, start func(func(net.Conn)) string) {
				t.Parallel()
				var conns atomic.Int64
				var used atomic.Value
				visitor := st.Dial(t, start(func(c net.Conn) {
					conns.Add(1)
					for body, err := take(c); err == nil; body, err = take(c) {
						used.Store(c)
						answer(c, body)
					}
				}))
				awaitReuse(t, visitor, &conns)
				spoil(used.Load().(net.Conn))
				if got := visitor.Send(pay).Reply(); got.Body != "pay" {
					t.Errorf("got %+v", got)
				}
			})
		})
	}
}

// The upstream hangs up on each connection's second request, as in the worst race
// with an idle close.
func TestIdleCloseIsLearned(t *testing.T) {
	t.Parallel()
	var racing atomic.Bool
	var conns atomic.Int64
	visitor := st.Dial(t, front(t, "http://"+rawApp(t, nil, func(c net.Conn) {
		conns.Add(1)
		for i := 0; ; i++ {
			body, err := take(c)
			if err != nil || i > 0 && racing.Load() {
				return
			}
			answer(c, body)
		}
	}), options{}))
	awaitReuse(t, visitor, &conns)
	racing.Store(true)
	for i, request := range []string{head("GET /"), head("GET /"), pay, pay, head("GET /"), pay} {
		if got := visitor.Send(request).Reply().Status; got != 200 {
			t.Errorf("request %d got %d", i, got)
		}
	}
}

func TestPostsShareConnectionsAgainAfterARestart(t *testing.T) {
	t.Parallel()
	var conns atomic.Int64
	visitor := st.Dial(t, front(t, "http://"+rawApp(t, nil, func(c net.Conn) {
		first := conns.Add(1) == 1
		for body, err := take(c); err == nil && (!first || body == "pay"); body, err = take(c) {
			answer(c, body)
		}
	}), options{}))
	visitor.Send(pay).Reply()
	visitor.Send(head("GET /")).Reply() // which the first connection does not survive
	awaitReuse(t, visitor, &conns)
}

func awaitReuse(t *testing.T, visitor *st.Conn, conns *atomic.Int64) {
	st.Eventually(t, "a POST needs no new connection", func() bool {
		before := conns.Load()
		visitor.Send(pay).Reply()
		return conns.Load() == before
	})
}

// The upstream hangs up on each connection's second request, and the pool has yet to see it.
func TestFreshPoolLosesNoPostAndPilesUpNoConnections(t *testing.T) {
	var open atomic.Int64
	visitor := st.Dial(t, front(t, "http://"+rawApp(t, nil, func(c net.Conn) {
		open.Add(1)
		defer open.Add(-1)
		if body, err := take(c); err == nil {
			answer(c, body)
			_, _ = c.Read(make([]byte, 1))
		}
	}), options{}))
	for i := range 10 {
		if got := visitor.Send(pay).Reply().Status; got != 200 {
			t.Errorf("request %d got %d", i, got)
		}
	}
	st.Eventually(t, "few connections stay open", func() bool { return open.Load() <= 3 })
}

func TestKeepAliveTimeoutIsHeeded(t *testing.T) {
	t.Parallel()
	closed := make(chan error, 1)
	addr := front(t, "http://"+rawApp(t, nil, func(c net.Conn) {
		_, _ = take(c)
		fmt.Fprint(c, "HTTP/1.1 204 No Content\r\nKeep-Alive: max=5, timeout=1\r\n\r\n")
		_ = c.SetReadDeadline(time.Now().Add(st.Patience))
		_, err := take(c)
		closed <- err
	}), options{})
	st.Dial(t, addr).Send(head("GET /")).Reply()
	if err := <-closed; !errors.Is(err, io.EOF) {
		t.Errorf("the gate did not close the connection: %v", err)
	}
}

// signIn is an upstream that remembers who signed in on each connection.
func signIn(open *atomic.Int64) func(net.Conn) {
	return func(c net.Conn) {
		user := "nobody"
		for source := bufio.NewReader(c); ; {
			r, err := http.ReadRequest(source)
			if err != nil {
				return
			}
			if _, name, ok := strings.Cut(r.Header.Get("Authorization"), " "); ok {
				user = name
				open.Add(1)
				defer open.Add(-1)
			}
			answer(c, user)
		}
	}
}

func TestSignedInConnectionIsPrivate(t *testing.T) {
	for _, scheme := range []string{"NTLM", "negotiate"} {
		var open atomic.Int64
		addr := front(t, "http://"+rawApp(t, nil, signIn(&open)), trusting(t, ""))
		const ann, stranger = "X-Forwarded-For: 192.0.2.1", "X-Forwarded-For: 192.0.2.2"
		own, other := st.Dial(t, addr), st.Dial(t, addr)
		for i, step := range []struct {
			c       *st.Conn
			headers []string
			want    string
		}{
			{own, []string{ann, "Authorization: " + scheme + " ann"}, "ann"},
			{other, []string{stranger}, "nobody"},
			{other, []string{ann}, "nobody"},
			{own, []string{stranger}, "nobody"},
			{own, nil, "nobody"},
			{own, []string{ann}, "ann"},
			{own, []string{ann, "Expect: 100-continue"}, "ann"}, // which leaves the fast path
			{other, []string{"Authorization: " + scheme + " unknown"}, "unknown"},
			{other, nil, "nobody"},
		} {
			if got := step.c.Send(head("GET /", step.headers...)).Reply().Body; got != step.want {
				t.Errorf("%s, step %d: served as %s, want %s", scheme, i, got, step.want)
			}
		}

		h2, r := st.Client(t, addr, 2, nil), st.Request(t, "GET", "http://a/", nil)
		r.Header = http.Header{"X-Forwarded-For": {"192.0.2.1"}, "Authorization": {scheme + " ann"}}
		st.Do(t, h2, r)
		if r.Header.Del("Authorization"); st.Do(t, h2, r).Body != "nobody" {
			t.Error("a connection stayed signed in for an HTTP/2 visitor")
		}
		own.Close()
		st.Eventually(t, "no connection is signed in", func() bool { return open.Load() == 0 })
	}
}
