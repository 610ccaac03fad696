package server

import (
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// deadlines is the one owner of a connection's deadlines. The rest of the package
// says what it is waiting for, and deadlines knows how long that may take.
type deadlines struct {
	socket   net.Conn
	timeouts *Timeouts
	idle     time.Duration // Timeouts.Idle or Timeouts.ProxyIdle

	mu       sync.Mutex
	awaited  awaited
	idleFrom time.Time // when the deadline was set for nextRequest; zero if it is another
}

// An awaited is what a connection's reads are waiting for.
type awaited int

const (
	other       awaited = iota // net/http or a pacedBody has set the deadline
	preamble                   // a PROXY header, or a TLS handshake
	nextRequest                // its first byte
	head                       // the rest of a request's head
	shortBody                  // a body that the fast path would like to read with its head
	hangUp                     // the client's leaving, while its request is handled
	nothing                    // a Read under way must return
)

// shortBodyWait is how long a short body may lag behind its head and still be read
// before the handler is called, which spares the handler a stream.
const shortBodyWait = 2 * time.Millisecond

// await starts the wait for what. A wait for a head or a request that is under way
// is not restarted, so a client gains no time by sending bytes one at a time.
func (d *deadlines) await(what awaited) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if what == d.awaited && what != preamble {
		return
	}
	if d.awaited = what; what == nextRequest && time.Since(d.idleFrom) < d.idle/100 {
		return // moving a timer for each request costs more than being a hundredth early
	}
	var deadline time.Time
	switch d.idleFrom = (time.Time{}); what {
	case preamble, head:
		deadline = time.Now().Add(d.timeouts.Header)
	case nextRequest:
		d.idleFrom = time.Now()
		deadline = d.idleFrom.Add(d.idle)
	case shortBody:
		deadline = time.Now().Add(shortBodyWait)
	case nothing:
		deadline = time.Unix(1, 0)
	}
	_ = d.socket.SetReadDeadline(deadline) // if it is closed, Read says so
}

// gotHead ends the wait for a head. Whoever reads next must say for what.
func (d *deadlines) gotHead() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.awaited = other
}

// set takes a read deadline from net/http or a pacedBody. A head keeps the time
// that it had left, until net/http has read it and clears the deadline.
func (d *deadlines) set(t time.Time) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.awaited == head && !t.IsZero() {
		return nil
	}
	d.awaited, d.idleFrom = other, time.Time{}
	return d.socket.SetReadDeadline(t)
}

// writeTries is how often a blocked write is tried again within Timeouts.Stall.
// The first tries succeed even if the peer reads nothing, as they fill the last
// room in the socket's buffer, so each must not earn it the whole time again.
const writeTries = 30

// renewWrite allows one more try.
func (d *deadlines) renewWrite() {
	_ = d.socket.SetWriteDeadline(time.Now().Add(d.timeouts.Stall / writeTries)) // if it is closed, Write says so
}

// A Pace is how slowly a client may send a request's body.
type Pace int

// The paces. Only time spent waiting for the client counts against it.
const (
	// Buffered is for a body that is read into memory, and is the default. The
	// client may fall Timeouts.Stall behind a rate of 1,000 bytes a second.
	Buffered Pace = iota
	// Upload allows any rate, with no pause over Timeouts.Stall.
	Upload
	// Stream may be silent for as long as it likes.
	Stream
)

// timePerByte is the time that each byte of a Buffered body earns its sender.
const timePerByte = time.Millisecond

// A pacedBody is a request's body that fails with [os.ErrDeadlineExceeded] if the
// client is too slow.
type pacedBody struct {
	io.ReadCloser
	setDeadline func(time.Time) error // its connection's, or its HTTP/2 stream's; if that is gone, Read says so
	stall       time.Duration
	http1       bool

	reading sync.Mutex // held during Read, which may outlast the handler

	mu     sync.Mutex
	pace   Pace
	credit time.Duration // how long the next Read may wait
	err    error         // once set, the body moves no deadline
}

func newPacedBody(body io.ReadCloser, setDeadline func(time.Time) error, stall time.Duration, http1 bool) *pacedBody {
	b := &pacedBody{ReadCloser: body, setDeadline: setDeadline, stall: stall, credit: stall, http1: http1}
	b.betweenReads()
	return b
}

func (b *pacedBody) Read(p []byte) (int, error) {
	b.reading.Lock()
	defer b.reading.Unlock()
	start := time.Now()
	if err := b.beforeRead(start); err != nil {
		return 0, err
	}
	n, err := b.ReadCloser.Read(p)
	b.afterRead(time.Duration(n)*timePerByte-time.Since(start), err)
	return n, err
}

func (b *pacedBody) beforeRead(now time.Time) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err == nil {
		_ = b.setDeadline([...]time.Time{Buffered: now.Add(b.credit), Upload: now.Add(b.stall), Stream: {}}[b.pace])
	}
	return b.err
}

func (b *pacedBody) afterRead(earned time.Duration, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.credit = min(b.credit+earned, b.stall)
	if b.err != nil {
		return
	}
	if b.err = err; err == nil || !b.http1 {
		b.betweenReads()
	}
}

// betweenReads sets the deadline for when the handler is not reading. Under
// HTTP/1, the server may read the body to discard it. Under HTTP/2, a deadline
// would end the stream though nobody waits.
func (b *pacedBody) betweenReads() {
	var deadline time.Time
	if b.http1 {
		deadline = time.Now().Add(b.stall)
	}
	_ = b.setDeadline(deadline)
}

func (b *pacedBody) setPace(pace Pace) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pace = pace
	if pace == Stream && b.err == nil {
		_ = b.setDeadline(time.Time{}) // for a Read under way
	}
}

// finish takes the body from the handler, and reports whether some is left in the
// socket. It ends a Read that is still under way, since net/http would do so by
// clearing the deadline, and then wait for the rest of the body for ever.
func (b *pacedBody) finish() (unread bool) {
	b.mu.Lock()
	ended := b.err != nil
	if !ended {
		b.err = http.ErrBodyReadAfterClose
	}
	b.mu.Unlock()
	if ended || !b.http1 {
		return false
	}
	if !b.reading.TryLock() {
		_ = b.setDeadline(time.Now())
		b.reading.Lock()
	}
	defer b.reading.Unlock()
	b.betweenReads()
	return true
}
