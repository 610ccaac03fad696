package server

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"math"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/base/observe"
)

// MaxHeaderBytes is the most that a request's target and headers may hold.
const MaxHeaderBytes = 128 << 10

// A lane is an http.Server and the listener through which it is fed.
type lane struct {
	server *http.Server
	addr   net.Addr
	conns  chan net.Conn
	closed chan struct{}
	once   sync.Once
}

// connKey is how a request that net/http has read finds its connection.
type connKey struct{}

func (s *server) newLane(addr net.Addr, idle time.Duration) *lane {
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	return &lane{addr: addr, conns: make(chan net.Conn), closed: make(chan struct{}), server: &http.Server{
		Handler:           http.HandlerFunc(s.serveNetHTTP),
		Protocols:         &protocols,
		ReadHeaderTimeout: s.Timeouts.Header,
		IdleTimeout:       idle,
		MaxHeaderBytes:    MaxHeaderBytes,
		ErrorLog:          observe.StdLogger(s.warn, "connection failed"),
		BaseContext:       func(net.Listener) context.Context { return s.requests },
		ConnContext:       func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) },

		DisableGeneralOptionsHandler: true, // "OPTIONS *" is the upstream's to answer
	}}
}

func (l *lane) take(c net.Conn) {
	select {
	case l.conns <- c:
	case <-l.closed:
		c.Close()
	}
}

func (l *lane) Accept() (net.Conn, error) {
	select {
	case c := <-l.conns:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *lane) Close() error {
	l.once.Do(func() { close(l.closed) })
	return nil
}

func (l *lane) Addr() net.Addr { return l.addr }

// serveNetHTTP gives Handler a request that net/http has read. It adds the limits
// that http.Server lacks: its header limit is loose by some kilobytes, and its
// time-outs cover a whole request, so they would cut long streams.
func (s *server) serveNetHTTP(inner http.ResponseWriter, r *http.Request) {
	if r.ProtoMajor == 2 {
		growStack(-1)
	}
	w := &netWriter{ResponseWriter: inner, control: *http.NewResponseController(inner)}
	if headerBytes(r) > MaxHeaderBytes {
		w.Header().Set("Connection", "close")
		_ = w.control.SetReadDeadline(time.Now()) // wait for no body
		http.Error(w, "the request's headers are over the limit of 128 KiB", http.StatusRequestHeaderFieldsTooLarge)
		return
	}
	if s.leaving.Load() {
		w.Header().Set("Connection", "close") // under HTTP/2, net/http makes this a GOAWAY
	}
	fallback, ok := r.Context().Value(connKey{}).(*fallbackConn)
	if ok {
		w.wire.conn = fallback.socket
	} else {
		w.wire.conn = r.Context().Value(connKey{}).(*tls.Conn).NetConn().(*conn)
	}
	r.TLS = cmp.Or(r.TLS, w.wire.conn.tls)
	if r.ContentLength != 0 {
		w.wire.body = newPacedBody(r.Body, w.control.SetReadDeadline, s.Timeouts.Stall, r.ProtoMajor == 1)
		r = r.WithContext(r.Context()) // a copy, since net/http looks at the type of its own Body
		r.Body = w.wire.body
		defer w.finishBody(r)
	}
	if r.ProtoMajor == 1 {
		s.serveHTTP1(w, r, fallback)
		return
	}
	w.stall = s.Timeouts.Stall
	defer w.limitWrite(true) // for what net/http flushes after the handler
	s.Handler.ServeHTTP(w, r)
}

// growStack grows a new goroutine's stack to what a proxied request needs. Each
// HTTP/2 request has such a goroutine, and growing costs more for each frame that
// must be moved, so it is cheapest at the start.
//
//go:noinline
func growStack(i int) byte {
	if i < 0 {
		return 0 // the frame is reserved all the same
	}
	var frame [5 << 10]byte
	return frame[i]
}

func (s *server) serveHTTP1(w *netWriter, r *http.Request, c *fallbackConn) {
	c.lines.dropInventedCacheControl(r.Header)
	if c.lines.ambiguous(r) {
		w.Header().Set("Connection", "close")
	}
	c.handling.Store(true)
	defer c.handling.Store(false)
	if r.ProtoAtLeast(1, 1) {
		s.Handler.ServeHTTP(w, r)
		return
	}
	// To HTTP/1.0, a reply that ends with its connection is whole.
	c.socket.resetAbove.Store(c.socket.Sent())
	returned := false
	defer func() {
		if !returned {
			c.socket.Close() // before TLS can end it cleanly
		}
		c.socket.resetAbove.Store(math.MaxInt64)
	}()
	s.Handler.ServeHTTP(w, r)
	returned = true
}

func headerBytes(r *http.Request) int {
	n := len(r.RequestURI) + len(r.Host)
	for name, values := range r.Header {
		for _, value := range values {
			n += len(name) + len(": ") + len(value) + len("\r\n")
		}
	}
	return n
}

// A netWriter is net/http's ResponseWriter, with a [Wire]. Under HTTP/2 it gives
// up on a client that keeps a stream's window shut. The socket cannot tell, since
// nothing is written to it.
type netWriter struct {
	http.ResponseWriter
	control http.ResponseController
	wire    Wire
	stall   time.Duration // zero under HTTP/1
	written int64
}

// netBuffer is how much of a reply net/http takes without waiting for the client,
// and how much of a body a client has surely sent by the time that it is answered.
const netBuffer = 4 << 10

func (w *netWriter) Write(p []byte) (int, error) {
	if w.written += int64(len(p)); w.written > netBuffer {
		w.limitWrite(true)
		defer w.limitWrite(false)
	}
	return w.ResponseWriter.Write(p)
}

func (w *netWriter) FlushError() error {
	w.limitWrite(true)
	defer w.limitWrite(false)
	return w.control.Flush()
}

func (w *netWriter) Flush()                                       { _ = w.FlushError() }
func (w *netWriter) Hijack() (net.Conn, *bufio.ReadWriter, error) { return w.control.Hijack() }
func (w *netWriter) Unwrap() http.ResponseWriter                  { return w.ResponseWriter }

// limitWrite sets or clears an HTTP/2 stream's write deadline.
func (w *netWriter) limitWrite(on bool) {
	switch {
	case w.stall == 0:
	case on:
		_ = w.control.SetWriteDeadline(time.Now().Add(w.stall))
	default:
		_ = w.control.SetWriteDeadline(time.Time{})
	}
}

// finishBody has net/http pause before it hangs up on a client that is still
// sending, or the reset would cost that client the reply. It pauses by itself
// only if the client asked to keep the connection, or passed a MaxBytesReader's limit.
func (w *netWriter) finishBody(r *http.Request) {
	if unread := w.wire.body.finish(); unread && r.Close && (r.ContentLength < 0 || r.ContentLength > netBuffer) {
		_, _ = http.MaxBytesReader(w.ResponseWriter, io.NopCloser(strings.NewReader("x")), 0).Read(make([]byte, 1))
	}
}
