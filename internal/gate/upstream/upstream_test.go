package upstream_test

import (
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2"

	"github.com/logingate/logingate/internal/base/http1"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/gate/upstream"
)

// Most of this package is tested through the proxy.

func TestSamePool(t *testing.T) {
	dir := t.TempDir()
	caFile, _, _ := st.WriteCertificate(t, dir)
	newPool := func(addr, serverName string) *upstream.Pool {
		pool, err := upstream.NewPool(upstream.Config{Address: upstream.Address{Scheme: "https", Addr: addr}, CAFile: caFile, ServerName: serverName})
		st.Must(t, err)
		return pool
	}
	old := newPool("a", "")
	if !old.Same(newPool("a", "")) || old.Same(newPool("b", "")) || old.Same(newPool("a", "b")) {
		t.Error("pools are told apart wrongly by their address or name")
	}
	if st.WriteCertificate(t, dir); old.Same(newPool("a", "")) {
		t.Error("a new CA file went unnoticed")
	}
}

func FuzzParseUpstream(f *testing.F) {
	for _, s := range []string{"http://a:1/", "https://[::1]", "h2c://a", "unix:/a", "a:1", "http://u:p@a", "http://a/b?c"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if u, err := upstream.Parse(s); err == nil && !strings.Contains(s, "%") {
			if again, err := upstream.Parse(u.String()); err != nil || again != u {
				t.Errorf("%q gave %v, and that gave %v, %v", s, u, again, err)
			}
		}
	})
}

// An h2App answers with 200, but for what its fields say.
type h2App struct {
	silent       atomic.Bool // its first connection takes everything, and sends nothing
	slow         atomic.Bool // it answers pings, and no request
	conns, pings atomic.Int64
	log          st.Log
	pool         *upstream.Pool
}

func startH2App(t *testing.T) *h2App {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	st.Must(t, err)
	a := new(h2App)
	a.pool, err = upstream.NewPool(upstream.Config{Address: upstream.Address{Scheme: "h2c", Addr: l.Addr().String()}})
	st.Must(t, err)
	a.pool.SetPatience(500 * time.Millisecond)
	t.Cleanup(func() { a.pool.Close(); l.Close() })
	go func() {
		for c, err := l.Accept(); err == nil; c, err = l.Accept() {
			go a.serve(c, a.conns.Add(1) == 1)
		}
	}()
	return a
}

func (a *h2App) serve(c net.Conn, first bool) {
	defer c.Close()
	_, err := io.ReadFull(c, make([]byte, len(http2.ClientPreface)))
	framer := http2.NewFramer(c, c)
	for err = errors.Join(err, framer.WriteSettings()); err == nil; {
		var frame http2.Frame
		if frame, err = framer.ReadFrame(); first && a.silent.Load() {
			continue
		}
		switch f := frame.(type) {
		case *http2.PingFrame:
			a.pings.Add(1)
			err = framer.WritePing(true, f.Data)
		case *http2.HeadersFrame:
			if !a.slow.Load() {
				const ok = "\x88" // from HPACK's static table
				err = framer.WriteHeaders(http2.HeadersFrameParam{StreamID: f.StreamID, BlockFragment: []byte(ok), EndHeaders: true, EndStream: true})
			}
		}
	}
}

func (a *h2App) get(t *testing.T) *upstream.Failure {
	reply, failure := a.pool.Send(st.Request(t, "GET", "/", nil).Context(), &upstream.Request{
		Method: http.MethodGet, Target: "/", Host: "a", Log: a.log.Logger(),
		Fields: []http1.Field{{Key: "Cookie", Value: strings.Repeat("~", 40<<10)}}, // several frames
	})
	if failure == nil {
		reply.Body.Close()
	}
	return failure
}

func TestSilentHTTP2ConnectionIsReplaced(t *testing.T) {
	t.Parallel()
	a := startH2App(t)
	if failure := a.get(t); failure != nil {
		t.Fatal(failure.Err)
	}
	a.silent.Store(true)
	if failure := a.get(t); failure == nil || !failure.Stale || failure.Fate != upstream.MaybeActedOn {
		t.Errorf("the request on the silent connection came to %+v", failure)
	}
	a.log.Want(t, "went silent")
	if failure := a.get(t); failure != nil {
		t.Errorf("the next request failed: %v", failure.Err)
	}
}

// A gRPC server hangs up at the third needless ping since it last sent a reply.
func TestSlowHTTP2UpstreamIsNeitherCutNorPingedOften(t *testing.T) {
	t.Parallel()
	a := startH2App(t)
	a.slow.Store(true)
	var waiting sync.WaitGroup
	t.Cleanup(waiting.Wait)
	for a.conns.Load() < 2 {
		waiting.Go(func() {
			if failure := a.get(t); t.Context().Err() == nil {
				t.Errorf("a slow request came to %+v", failure)
			}
		})
		if time.Sleep(300 * time.Millisecond); t.Failed() {
			return
		}
	}
	if got := a.pings.Load(); got != 2 {
		t.Errorf("the first connection was pinged %d times, want 2", got)
	}
}
