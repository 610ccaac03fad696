// Package socket reads and writes the data path's connections. It adds what
// [net.Conn] lacks: a read that does not wait, a wait that needs no buffer, and a
// wait for a reply that does not start with a read.
package socket

import (
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// A Conn is a TCP or Unix connection.
type Conn struct {
	net.Conn
	raw     syscall.RawConn // nil where there is no such access
	in, out transfer

	// Only the goroutine that reads uses these.
	polling  bool // Read does not wait, and reads from fd
	fd       uintptr
	send     func() bool // SendAndWait's, until it has been called
	sendStep func(uintptr) bool
}

// A transfer is the state of a Read or a Write, kept here so that neither allocates.
type transfer struct {
	sync.Mutex
	p    []byte
	n    int
	err  error
	step func(fd uintptr) (done bool)

	total atomic.Int64
}

// New takes c over.
func New(c net.Conn) *Conn {
	s := &Conn{Conn: c}
	if system, ok := c.(syscall.Conn); ok && nonBlocking {
		s.raw, _ = system.SyscallConn() // if c is closed, Read says so
		s.in.step, s.out.step, s.sendStep = s.in.receive, s.out.send, s.sendOnce
	}
	return s
}

func (t *transfer) receive(fd uintptr) bool {
	t.n, t.err = receive(fd, t.p)
	return t.err != syscall.EAGAIN //nolint:errorlint // straight from the system call
}

func (t *transfer) send(fd uintptr) bool {
	for t.err = nil; t.err == nil && t.n < len(t.p); {
		var n int
		n, t.err = send(fd, t.p[t.n:])
		t.n += max(n, 0)
	}
	return t.err != syscall.EAGAIN //nolint:errorlint // straight from the system call
}

// Received returns how many bytes have been read.
func (c *Conn) Received() int64 { return c.in.total.Load() }

// Sent returns how many bytes have been written.
func (c *Conn) Sent() int64 { return c.out.total.Load() }

func (c *Conn) Read(p []byte) (n int, err error) {
	defer func() { c.in.total.Add(int64(n)) }()
	if c.raw == nil || len(p) == 0 {
		return c.Conn.Read(p)
	}
	t := &c.in
	t.Lock()
	defer t.release()
	t.p = p
	if c.polling {
		if !t.receive(c.fd) {
			return 0, os.ErrDeadlineExceeded // the one error that TLS recovers from
		}
	} else if err := c.raw.Read(t.step); err != nil {
		t.err = err
	}
	switch {
	case t.err != nil:
		return 0, c.failure("read", t.err)
	case t.n == 0:
		return 0, io.EOF
	}
	return t.n, nil
}

func (c *Conn) Write(p []byte) (n int, err error) {
	defer func() { c.out.total.Add(int64(n)) }()
	if c.raw == nil {
		return c.Conn.Write(p)
	}
	t := &c.out
	t.Lock()
	defer t.release()
	t.p, t.n = p, 0
	if err := c.raw.Write(t.step); err != nil {
		t.err = err
	}
	if t.err != nil {
		return t.n, c.failure("write", t.err)
	}
	return t.n, nil
}

func (t *transfer) release() {
	t.p = nil
	t.Unlock()
}

// failure words err as package net would.
func (c *Conn) failure(op string, err error) error {
	if wrapped, ok := errors.AsType[*net.OpError](err); ok {
		err = wrapped.Err
	}
	return &net.OpError{Op: op, Net: c.LocalAddr().Network(), Source: c.LocalAddr(), Addr: c.RemoteAddr(), Err: err}
}

// CloseWrite half closes the connection.
func (c *Conn) CloseWrite() error { return CloseWrite(c.Conn) }

// CloseWrite half closes c, if it can be.
func CloseWrite(c io.Writer) error {
	if half, ok := c.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return errors.ErrUnsupported
}

// Reset closes the connection so that the peer's read fails, where it would
// otherwise end. Only TCP can say that: a Unix socket is just closed.
func (c *Conn) Reset() error {
	if tcp, ok := c.Conn.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // if it is closed, Close says so
	}
	return c.Close()
}

// A Poller reads from a [Conn], or from a layer over it such as TLS, without waiting.
type Poller struct {
	conn  *Conn
	try   func() bool
	once  func(fd uintptr)
	again func(fd uintptr) bool
}

// NewPoller returns a poller that calls try. Within try, a Read of c that would
// wait fails with [os.ErrDeadlineExceeded], and then try must report false.
func NewPoller(c *Conn, try func() (done bool)) *Poller {
	p := &Poller{conn: c, try: try}
	p.again = func(fd uintptr) bool {
		c.polling, c.fd = true, fd
		defer func() { c.polling = false }()
		return try()
	}
	p.once = func(fd uintptr) { p.again(fd) }
	return p
}

// Once calls try once, unless the connection is closed.
// The connection must have no read deadline.
func (p *Poller) Once() error {
	if p.conn.raw != nil {
		return p.conn.raw.Control(p.once)
	}
	err := p.conn.SetReadDeadline(time.Now().Add(100 * time.Microsecond))
	p.try()
	return errors.Join(err, p.conn.SetReadDeadline(time.Time{}))
}

// Await calls try now and whenever bytes may have come, until it reports true.
// It fails if the read deadline passes first, or the connection is closed.
func (p *Poller) Await() error {
	if p.conn.raw != nil {
		return p.conn.raw.Read(p.again)
	}
	if !p.try() { // which has waited
		return os.ErrDeadlineExceeded
	}
	return nil
}

// SendAndWait calls send, which may poll and write. If that reports true, it waits
// until bytes may have come since send was called.
//
// A plain Read would first look for a reply that can hardly have come yet. When it
// has, that goroutine runs on, and while any can run Go looks at the network only
// every 10 ms. So the requests that did have to wait would be held up.
func (c *Conn) SendAndWait(send func() (wait bool)) {
	if c.send = send; c.raw != nil {
		_ = c.raw.Read(c.sendStep) // the Read that follows fails in the same way
	}
	c.sendOnce(0)
}

func (c *Conn) sendOnce(uintptr) (done bool) {
	send := c.send
	c.send = nil
	return send == nil || !send()
}
