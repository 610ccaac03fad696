package server

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/socket"
)

const (
	// maxFastHead is the longest head that the fast path reads.
	maxFastHead = 16 << 10

	// As net/http does, the fast path reads up to maxDiscard of a body that the
	// handler left, in order to keep the connection. Otherwise it waits for linger
	// before it hangs up, or the reset could cost the client its reply.
	maxDiscard = 256 << 10
	linger     = 500 * time.Millisecond
)

// A fastConn is a connection on the fast path: one goroutine that reads a request,
// calls the handler, and writes the reply. It refuses nothing. At any request that
// is not strictly regular, it falls back to net/http for good.
type fastConn struct {
	*conn
	remoteAddr string
	*workspace // nil while the connection is idle
}

// A workspace is the memory for serving requests. Connections take turns with it.
type workspace struct {
	in      *bufio.Reader
	scanner http1.Scanner
	request http.Request
	reply   fastWriter
	body    []byte    // a short one, which came with its head
	lent    *lentBody // its reader, until the handler returns
}

var workspaces = sync.Pool{New: func() any {
	return &workspace{in: bufio.NewReaderSize(nil, maxFastHead), reply: fastWriter{header: make(http.Header)}}
}}

func serveFast(c *conn) {
	defer c.closeOnPanic() // and the workspace, which may be in use, is dropped
	f := &fastConn{conn: c, remoteAddr: c.remote.String()}
	request := socket.NewPoller(c.Conn, f.takeFirstBytes)
	for keep := true; keep; {
		keep = !f.server.draining.Load() && request.Await() == nil && f.claim() && f.in.Buffered() > 0
		if keep {
			keep = f.serveBuffered()
		} else {
			c.stream.Close()
		}
		f.releaseWorkspace()
		f.idle.Store(keep)
	}
}

// takeFirstBytes reads into a workspace, which it keeps unless nothing has come yet.
func (f *fastConn) takeFirstBytes() bool {
	f.workspace = workspaces.Get().(*workspace)
	f.in.Reset(f.stream)
	if _, err := f.in.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) {
		f.releaseWorkspace()
	}
	return f.workspace != nil
}

func (f *fastConn) releaseWorkspace() {
	if f.workspace != nil {
		f.in.Reset(nil)
		workspaces.Put(f.workspace)
		f.workspace = nil
	}
}

// buffered returns what has been read and not yet served.
func (f *fastConn) buffered() []byte {
	data, _ := f.in.Peek(f.in.Buffered())
	return data
}

// serveBuffered serves requests until no byte of another has been read. It reports
// false if it has closed the connection, or given it to net/http.
func (f *fastConn) serveBuffered() bool {
	for {
		_, _ = f.in.Discard(f.in.Buffered() - len(trimEmptyLines(f.buffered())))
		if f.in.Buffered() == 0 {
			return true
		}
		if !f.server.FastPath() || !f.readHead() {
			f.fallBack(bytes.Clone(f.buffered()))
			return false
		}
		f.deadlines.gotHead()
		if !f.serve() {
			f.stream.Close()
			return false
		}
		f.deadlines.await(nextRequest)
	}
}

// trimEmptyLines removes what RFC 9112 has a server ignore before a request.
func trimEmptyLines(data []byte) []byte { return bytes.TrimLeft(data, "\r\n") }

// readHead reads a regular head into f.request, or else consumes nothing.
func (f *fastConn) readHead() bool {
	f.request = http.Request{RemoteAddr: f.remoteAddr, TLS: f.tls, Body: http.NoBody}
	var odd http1.Irregularity
	for seen := 0; odd == ""; f.deadlines.await(head) {
		_, err := f.in.Peek(seen + 1)
		data, size := f.buffered(), 0
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
			odd = http1.Size
		case err != nil:
			odd = incomplete
		case bytes.IndexByte(data[seen:], '\n') >= 0:
			size, odd = f.scanner.Scan(data, &f.request)
		}
		if size > 0 {
			_, _ = f.in.Discard(size)
			return true
		}
		seen = len(data)
	}
	f.server.countFallback(odd)
	return false
}

// serve answers f.request, and reports whether the connection can take another.
func (f *fastConn) serve() bool {
	r, w := &f.request, &f.reply
	ctx := &fastContext{Context: f.server.requests, conn: f.conn, in: f.in}
	*r = *r.WithContext(ctx)
	w.reset(ctx, r)
	w.wire = Wire{Fields: f.scanner.Fields, conn: f.conn}
	if r.ContentLength > 0 {
		f.attachBody(r, ctx, &w.wire)
	}
	if f.callHandler(ctx); f.lent != nil {
		f.lent.takeBack()
		f.lent = nil
	}
	if w.finish() {
		return true
	}
	if ctx.unreadBody.Load() > 0 {
		_ = socket.CloseWrite(f.stream)
		time.Sleep(linger)
	}
	return false
}

// callHandler wipes the request afterwards. So code that wrongly keeps a part of
// it fails in any test, and does not quietly see another visitor's under load.
func (f *fastConn) callHandler(ctx *fastContext) {
	defer ctx.finish()
	f.server.Handler.ServeHTTP(&f.reply, &f.request)
	f.request = http.Request{}
	f.scanner.Wipe()
}

// attachBody gives r a copy of its body if that has arrived, and otherwise a
// stream. Neither can read from the workspace once the handler has returned.
func (f *fastConn) attachBody(r *http.Request, ctx *fastContext, wire *Wire) {
	if size := int(r.ContentLength); r.ContentLength <= maxFastHead {
		if f.in.Buffered() < size {
			f.deadlines.await(shortBody)
		}
		if body, err := f.in.Peek(size); err == nil {
			f.body = append(f.body[:0], body...)
			f.lent = &lentBody{rest: f.body}
			r.Body, wire.Body = f.lent, f.body
			_, _ = f.in.Discard(size)
			return
		}
	}
	ctx.unreadBody.Store(r.ContentLength)
	ctx.body = newPacedBody(io.NopCloser(lengthBody{ctx}), f.deadlines.set, f.server.Timeouts.Stall, true)
	r.Body, wire.body = ctx.body, ctx.body
}

// A lentBody reads a body in a workspace's memory. A goroutine that outlives the
// handler gets an error from it, and never the next visitor's bytes.
type lentBody struct {
	mu   sync.Mutex
	rest []byte // nil once it is taken back
}

func (b *lentBody) Read(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.rest == nil:
		return 0, http.ErrBodyReadAfterClose
	case len(b.rest) == 0:
		return 0, io.EOF
	}
	n := copy(p, b.rest)
	b.rest = b.rest[n:]
	return n, nil
}

func (b *lentBody) Close() error { return nil }

func (b *lentBody) takeBack() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.rest = nil
}

// A lengthBody reads a request's body from its connection.
type lengthBody struct{ *fastContext }

func (b lengthBody) Read(p []byte) (int, error) {
	n, err := b.in.Read(p[:min(int64(len(p)), b.unreadBody.Load())])
	if b.unreadBody.Add(-int64(n)) == 0 {
		b.watch()
		return n, io.EOF
	}
	if err == io.EOF {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// A fastContext is the context of one request on the fast path. Like net/http's,
// it ends when the client leaves or the handler returns. Noticing the first takes
// a goroutine that reads, so that starts only when someone calls Done, and when
// the body has been read.
type fastContext struct {
	context.Context // the server's
	conn            *conn
	in              *bufio.Reader

	body       *pacedBody // nil unless the body is a stream
	unreadBody atomic.Int64

	mu       sync.Mutex
	live     context.Context // nil until Done is called
	cancel   context.CancelFunc
	watching chan struct{} // nil until the goroutine starts, and closed when it ends
	finished bool
}

func (x *fastContext) Done() <-chan struct{} {
	x.mu.Lock()
	if x.live == nil {
		x.live, x.cancel = context.WithCancel(x.Context)
		if x.finished {
			x.cancel()
		}
	}
	x.mu.Unlock()
	x.watch()
	return x.live.Done()
}

func (x *fastContext) Err() error {
	x.mu.Lock()
	defer x.mu.Unlock()
	switch {
	case x.live != nil:
		return x.live.Err()
	case x.finished:
		return context.Canceled
	}
	return x.Context.Err()
}

func (x *fastContext) Value(key any) any {
	if key == http.LocalAddrContextKey {
		return x.conn.local
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.live != nil {
		return x.live.Value(key)
	}
	return x.Context.Value(key)
}

// watch starts the goroutine, if it is due. That buffers whatever the client
// sends after its request, since the connection's end comes behind it.
func (x *fastContext) watch() {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.live == nil || x.unreadBody.Load() > 0 || x.watching != nil || x.finished {
		return
	}
	x.watching = make(chan struct{})
	x.conn.deadlines.await(hangUp)
	go func() {
		defer close(x.watching)
		defer x.conn.closeOnPanic()
		if _, err := x.in.Peek(x.in.Size()); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			x.cancel()
		}
	}()
}

// discardBody reads what is left of a stream, if that is little. It reports
// whether the connection is now at the start of the next request.
func (x *fastContext) discardBody() bool {
	if left := x.unreadBody.Load(); left > 0 && left <= maxDiscard {
		x.body.finish()
		n, _ := x.in.Discard(int(x.unreadBody.Load()))
		x.unreadBody.Add(-int64(n))
		x.watch()
	}
	return x.unreadBody.Load() == 0
}

// finish ends the context, and takes the connection back from the body and the goroutine.
func (x *fastContext) finish() {
	if x.body != nil {
		x.body.finish()
	}
	x.mu.Lock()
	x.finished = true
	cancel, watching := x.cancel, x.watching
	x.mu.Unlock()
	if cancel != nil {
		cancel()
	}
	if watching != nil {
		x.conn.deadlines.await(nothing)
		<-watching
	}
}
