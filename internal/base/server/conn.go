package server

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/socket"
)

// A conn is an accepted socket, under any TLS.
type conn struct {
	*socket.Conn
	server    *server
	lane      *lane    // where it goes if net/http is to serve it
	stream    net.Conn // what carries HTTP/1: the conn itself, or TLS over it
	deadlines deadlines
	batch     *batch // nil unless it carries HTTP/2 over TLS

	// What a PROXY header or a TLS handshake has established.
	local, remote net.Addr
	tls           *tls.ConnectionState

	unread []byte // read along with the PROXY header
	begun  bool   // something has been read, or the PROXY header is being

	// idle is set while a drain may close the conn: before its first request, and
	// between requests on the fast path. Whoever clears it has the conn.
	idle atomic.Bool

	// Once more bytes than this have been sent, Close resets the connection.
	resetAbove atomic.Int64

	open  context.Context // ends when the conn is closed
	ended context.CancelFunc
}

func (s *server) newConn(accepted net.Conn) *conn {
	c := &conn{Conn: socket.New(accepted), server: s, lane: s.clients, local: accepted.LocalAddr(), remote: accepted.RemoteAddr()}
	c.stream = c
	c.deadlines = deadlines{socket: accepted, timeouts: &s.Timeouts, idle: s.Timeouts.Idle}
	c.deadlines.renewWrite()
	c.open, c.ended = context.WithCancel(context.Background())
	c.idle.Store(true)
	c.resetAbove.Store(math.MaxInt64)
	s.open.add(c)
	return c
}

// start reads what comes before HTTP, and passes c to the fast path or to net/http.
func (c *conn) start() {
	defer c.closeOnPanic()
	s := c.server
	if s.Trusts != nil && s.Trusts(c.RemoteAddr()) {
		c.lane, c.deadlines.idle = s.proxies, s.Timeouts.ProxyIdle
		if s.ProxyProtocol && !s.readProxyHeader(c) {
			c.Close()
			return
		}
	}
	if s.TLS != nil && !c.handshake() {
		return
	}
	c.deadlines.await(head)
	if s.FastPath() {
		go serveFast(c) // on a new stack, since a handshake leaves a large one
	} else if c.claim() {
		c.fallBack(nil)
	}
}

// handshake reports whether HTTP/1 follows. If not, it has disposed of c.
func (c *conn) handshake() bool {
	secure := tls.Server(c, c.server.TLS)
	c.deadlines.await(preamble)
	err := secure.Handshake()
	state := secure.ConnectionState()
	switch protocol := state.NegotiatedProtocol; {
	case err != nil || protocol == "h2":
		if err == nil && c.server.FastPath() {
			c.server.countFallback(http1.Version)
		}
		if c.claim() {
			c.batch = &batch{send: c.send}
			c.lane.take(secure) // net/http meets the same error, and explains it
		}
	case protocol == "" || protocol == "http/1.1":
		c.stream, c.tls = secure, &state
		return true
	default:
		secure.Close()
	}
	return false
}

// closeOnPanic is deferred by each goroutine that reads from c, so that a bug
// ends one connection and not the process.
func (c *conn) closeOnPanic() {
	p := recover()
	if p == nil {
		return
	}
	if p != http.ErrAbortHandler { //nolint:errorlint // net/http compares it so
		c.server.warn.Warn("connection failed", zap.String("error", fmt.Sprintf("panic serving %s: %v\n%s", c.remote, p, debug.Stack())))
	}
	c.Close()
}

// claim takes an idle conn. It reports false if someone else has.
func (c *conn) claim() bool { return c.idle.CompareAndSwap(true, false) }

func (c *conn) Read(p []byte) (int, error) {
	if len(c.unread) > 0 {
		return takeFrom(&c.unread, p), nil
	}
	n, err := c.Conn.Read(p)
	if !c.begun && n > 0 {
		c.begun = true
		c.server.noticeProxyHeader(c.RemoteAddr(), p[:n])
	}
	return n, err
}

// takeFrom moves the start of unread to p.
func takeFrom(unread *[]byte, p []byte) int {
	n := copy(p, *unread)
	if *unread = (*unread)[n:]; len(*unread) == 0 {
		*unread = nil
	}
	return n
}

// maxInStep is the longest write that is worth a yield. A longer one is part of
// a stream, whose cost lies in its bytes.
const maxInStep = 8 << 10

// Write lets other goroutines run before and after it sends.
//
// Left alone, the scheduler takes each request through all of its steps before
// it looks at the next. Each write then wakes a peer that has gone to sleep, and
// each read comes too early. Yielding makes the requests that are ready take each
// step together, which saves a tenth of their CPU time. With none ready, a yield
// returns at once.
func (c *conn) Write(p []byte) (int, error) {
	if c.batch != nil {
		return c.batch.Write(p)
	}
	if len(p) <= maxInStep {
		runtime.Gosched()
		defer runtime.Gosched()
	}
	return c.send(p)
}

// send fails once the peer has taken nothing for Timeouts.Stall.
func (c *conn) send(p []byte) (int, error) {
	for written, tries := 0, 0; ; tries++ {
		n, err := c.Conn.Write(p[written:])
		if written += n; n > 0 {
			tries = 0
		}
		if tries == writeTries || !errors.Is(err, os.ErrDeadlineExceeded) {
			return written, err
		}
		c.deadlines.renewWrite()
	}
}

// net/http and TLS set deadlines through these. They have no say in the write's.

func (c *conn) SetReadDeadline(t time.Time) error { return c.deadlines.set(t) }
func (c *conn) SetDeadline(t time.Time) error     { return c.deadlines.set(t) }
func (c *conn) SetWriteDeadline(time.Time) error  { return nil }

func (c *conn) LocalAddr() net.Addr  { return c.local }
func (c *conn) RemoteAddr() net.Addr { return c.remote }

func (c *conn) Close() error {
	if c.batch != nil {
		c.batch.flush()
	}
	return c.cut()
}

// cut closes c without waiting for anything.
func (c *conn) cut() error {
	c.server.open.remove(c)
	c.ended()
	if c.Sent() > c.resetAbove.Load() {
		return c.Reset()
	}
	return c.Conn.Close()
}

// A batch joins short writes. net/http's HTTP/2 server writes nearly every frame
// by itself, which costs a system call, and wakes the client, for each.
type batch struct {
	send func([]byte) (int, error)

	mu      sync.Mutex    // held while sending, so a peer that takes nothing holds up Write
	pending *bytes.Buffer // nil if nothing is
	err     error
}

const maxBatch = 16 << 10

var batchBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// Write has p sent once the goroutines that are ready have had their turn.
func (b *batch) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.pending != nil && b.pending.Len()+len(p) > maxBatch {
		b.flushLocked()
	}
	switch {
	case b.err != nil:
		return 0, b.err
	case len(p) > maxBatch:
		return b.send(p)
	case b.pending == nil:
		b.pending = batchBuffers.Get().(*bytes.Buffer)
		go func() {
			runtime.Gosched() // for the handlers' heads
			runtime.Gosched() // and their bodies
			b.flush()
		}()
	}
	return b.pending.Write(p)
}

func (b *batch) flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.flushLocked()
}

func (b *batch) flushLocked() {
	if b.pending != nil {
		_, b.err = b.send(b.pending.Bytes())
		b.pending.Reset()
		batchBuffers.Put(b.pending)
		b.pending = nil
	}
}
