package server_test

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http2"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

const brief = 200 * time.Millisecond

// with returns time-outs that no test outlasts, but for the one that it shortens.
func with(shorten func(*server.Timeouts)) server.Timeouts {
	timeouts := server.Timeouts{Header: time.Hour, Stall: time.Hour, Idle: time.Hour, ProxyIdle: time.Hour, Drain: time.Second}
	shorten(&timeouts)
	return timeouts
}

var briefStall = with(func(t *server.Timeouts) { t.Stall = brief })

func eachVersion(t *testing.T, test func(t *testing.T, major int)) {
	t.Parallel()
	for _, major := range []int{1, 2} {
		t.Run(fmt.Sprint("HTTP", major), func(t *testing.T) {
			t.Parallel()
			test(t, major)
		})
	}
}

func wait(t *testing.T, result <-chan error) error {
	t.Helper()
	select {
	case err := <-result:
		return err
	case <-time.After(st.Patience):
		t.Fatal("the handler is still waiting")
		return nil
	}
}

func TestSlowHeaders(t *testing.T) {
	t.Parallel()
	addr, _ := st.Start(t, anyPort, server.Config{Handler: echoProto, Timeouts: with(func(t *server.Timeouts) { t.Header = brief })})
	st.Dial(t, addr).WantHangUp()
	st.Dial(t, addr).Send("GET / HTTP/1.1\r\nHost: a\r\n").WantHangUp()
	st.Dial(t, addr).Send(get + "GET / HTTP/1.1\r\n").WantHangUp()
}

func TestIdleProxyOutlastsIdleClient(t *testing.T) {
	t.Parallel()
	if server.DefaultTimeouts.ProxyIdle <= time.Hour {
		t.Error("Envoy keeps a connection for an hour")
	}
	cfg := server.Config{Handler: echoProto, Timeouts: with(func(t *server.Timeouts) { t.Idle = brief })}
	open, _ := st.Start(t, anyPort, cfg)
	cfg.Trusts = trustAll
	trusting, _ := st.Start(t, anyPort, cfg)

	proxy := st.Dial(t, trusting)
	proxy.Send(get).Reply()
	client := st.Dial(t, open)
	client.Send(get).Reply()
	client.WantHangUp()
	time.Sleep(brief)
	if got := proxy.Send(get).Reply().Status; got != 200 {
		t.Errorf("the proxy's connection gave %d", got)
	}
}

// upload sends a body that write produces, and returns how reading it ended.
func upload(t *testing.T, major int, timeouts server.Timeouts, pace server.Pace, write func(*io.PipeWriter)) error {
	result := make(chan error, 1)
	addr, _ := st.Start(t, anyPort, server.Config{Timeouts: timeouts, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		server.WireOf(w).SetPace(pace)
		_, err := io.Copy(io.Discard, r.Body)
		result <- err
	})})
	body, writer := io.Pipe()
	defer writer.Close()
	go write(writer)
	client, r := st.Client(t, addr, major, nil), st.Request(t, "POST", "http://a/", body)
	go func() {
		if res, err := client.RoundTrip(r); err == nil {
			res.Body.Close()
		}
	}()
	return wait(t, result)
}

func drip(bytes int, pause time.Duration) func(*io.PipeWriter) {
	return func(w *io.PipeWriter) {
		defer w.Close()
		for range bytes {
			if _, err := w.Write([]byte("x")); err != nil {
				return
			}
			time.Sleep(pause)
		}
	}
}

func TestSlowBodiesTimeOut(t *testing.T) {
	eachVersion(t, func(t *testing.T, major int) {
		if err := upload(t, major, briefStall, server.Buffered, drip(1e6, brief/10)); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a drip into memory ended with %v", err)
		}
		stall := func(w *io.PipeWriter) { fmt.Fprint(w, "x") }
		if err := upload(t, major, briefStall, server.Upload, stall); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a stalled upload ended with %v", err)
		}
	})
}

func TestLongBodiesDoNot(t *testing.T) {
	eachVersion(t, func(t *testing.T, major int) {
		if err := upload(t, major, briefStall, server.Stream, drip(2, 2*brief)); err != nil {
			t.Errorf("a stream with pauses ended with %v", err)
		}
		roomy := with(func(t *server.Timeouts) { t.Stall = 2 * time.Second })
		if err := upload(t, major, roomy, server.Upload, drip(25, 100*time.Millisecond)); err != nil {
			t.Errorf("a slow upload ended with %v", err)
		}
	})
}

func TestUnreadBodyIsNotAwaitedForEver(t *testing.T) {
	t.Parallel()
	leaveReading := func(w http.ResponseWriter, r *http.Request) {
		server.WireOf(w).SetPace(server.Stream)
		go io.Copy(io.Discard, r.Body) //nolint:errcheck // as a proxy's transport does
		time.Sleep(brief / 4)
		w.Header().Set("Connection", "close")
	}
	for _, handler := range []http.HandlerFunc{echoProto, leaveReading} {
		addr, _ := st.Start(t, anyPort, server.Config{Handler: handler, Timeouts: briefStall})
		st.Dial(t, addr).Send("POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 10\r\n\r\nx").WantHangUp()
	}
}

func TestSlowReaderTimesOut(t *testing.T) {
	eachVersion(t, func(t *testing.T, major int) {
		result := make(chan error, 1)
		addr, _ := st.Start(t, anyPort, server.Config{Timeouts: briefStall, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			var err error
			for chunk := make([]byte, 32<<10); err == nil; {
				_, err = w.Write(chunk)
			}
			result <- err
		})})
		r := st.Request(t, "GET", "http://a/", nil)
		res, err := st.Client(t, addr, major, nil).RoundTrip(r)
		st.Must(t, err)
		defer res.Body.Close()
		if wait(t, result) == nil || r.Context().Err() != nil {
			t.Error("the server did not give up first")
		}
	})
}

// A short reply is written into net/http's buffer with no deadline. This fails if
// that can block.
func TestHTTP2ClientThatTakesNothingTimesOut(t *testing.T) {
	t.Parallel()
	for _, size := range []int{2, 4 << 10, 4<<10 + 1} {
		addr, _ := st.Start(t, anyPort, server.Config{Timeouts: briefStall, Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write(make([]byte, size))
		})})
		c := st.Dial(t, addr).Send(http2.ClientPreface)
		framer := http2.NewFramer(c, c.Reader)
		st.Must(t, framer.WriteSettings(http2.Setting{ID: http2.SettingInitialWindowSize}))
		const getRoot = "\x82\x86\x84" // from HPACK's static table
		st.Must(t, framer.WriteHeaders(http2.HeadersFrameParam{StreamID: 1, BlockFragment: []byte(getRoot), EndStream: true, EndHeaders: true}))
		for reset := false; !reset; {
			frame, err := framer.ReadFrame()
			st.Must(t, err)
			_, reset = frame.(*http2.RSTStreamFrame)
		}
		c.Close()
	}
}

func TestQuietReplyDoesNot(t *testing.T) {
	eachVersion(t, func(t *testing.T, major int) {
		timeouts := with(func(t *server.Timeouts) { t.Stall, t.Idle = time.Second, time.Second })
		addr, _ := st.Start(t, anyPort, server.Config{Timeouts: timeouts, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(w, r.Body)
			w.(http.Flusher).Flush()
			time.Sleep(1500 * time.Millisecond)
			fmt.Fprint(w, " ", r.Context().Err())
		})})
		if got := st.Do(t, st.Client(t, addr, major, nil), st.Request(t, "POST", "http://a/", strings.NewReader("ask"))).Body; got != "ask <nil>" {
			t.Errorf("got %q", got)
		}
	})
}
