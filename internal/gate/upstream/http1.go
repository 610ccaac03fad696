package upstream

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/socket"
)

// A conn is an HTTP/1 connection to an upstream.
type conn struct {
	socket *socket.Conn
	stream net.Conn // the socket, or TLS over it
	reply  http1.ReplyReader

	watch *watch

	prober *socket.Poller
	state  idleState // what it last found

	owner     Visitor       // set if the conn is signed in
	idleSince time.Time     // zero until it has carried a request
	keepFor   time.Duration // how long it may stay idle
	survived  time.Duration // how long it had been idle when a sweep last found it open
}

func newConn(raw *socket.Conn, stream net.Conn) *conn {
	c := &conn{socket: raw, stream: stream, watch: &watch{socket: raw}}
	c.reply.Source, c.prober = bufio.NewReaderSize(stream, 8<<10), socket.NewPoller(raw, c.peek)
	return c
}

// A watch closes a socket if the context of its request ends, once that request
// has taken watchAfter. Its timer runs on from one request to the next.
type watch struct {
	socket *socket.Conn

	mu      sync.Mutex
	ctx     context.Context // nil between requests
	running bool            // a timer is
	old     bool            // the request was under way when the timer was set
	untie   func() bool     // nil until the socket is tied to ctx
}

func (w *watch) start(ctx context.Context) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ctx, w.old = ctx, false; !w.running {
		w.setTimer()
	}
}

func (w *watch) setTimer() {
	w.running, w.old = true, true
	time.AfterFunc(watchAfter, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		switch w.running = false; {
		case w.ctx == nil:
		case w.old:
			w.untie = context.AfterFunc(w.ctx, func() { w.socket.Close() })
		default:
			w.setTimer()
		}
	})
}

// stop reports false if the watch has closed the socket.
func (w *watch) stop() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	open := w.untie == nil || w.untie()
	w.ctx, w.untie = nil, nil
	return open
}

// close ends a conn that is not in use. Nothing is waiting to be sent on it, so
// TLS's closing alert cannot block.
func (c *conn) close() { c.stream.Close() }

// An idleState is what an upstream has done to an idle connection.
type idleState int

const (
	quiet idleState = iota
	hungUp
	strayBytes
)

// probe looks at an idle conn, without waiting.
func (c *conn) probe() idleState {
	if c.prober.Once() != nil {
		return hungUp
	}
	return c.state
}

func (c *conn) peek() bool {
	switch _, err := c.reply.Source.Peek(1); {
	case err == nil:
		c.state = strayBytes
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.state = quiet
	default:
		c.state = hungUp
	}
	return c.state != quiet
}

// A call is one request's use of a conn, and the body of its reply.
type call struct {
	pool    *Pool
	conn    *conn
	request *Request
	sender  *sender // nil unless the request's body is a stream

	writeErr error
	ended    bool // the reply has been read to its end
}

// sendHTTP1 is [Pool.Send] on c. Only a body that is still arriving needs a
// second goroutine.
func (p *Pool) sendHTTP1(ctx context.Context, c *conn, r *Request) (reply Reply, failure *Failure) {
	x := &call{pool: p, conn: c, request: r}
	c.watch.start(ctx)
	defer func() {
		if reply.Body == nil {
			x.Close()
		}
	}()
	if err := r.encode(); err != nil {
		return Reply{}, &Failure{Fate: NotSent, Err: err}
	}
	before, pooled := c.socket.Sent(), !c.idleSince.IsZero()
	if c.socket.SendAndWait(x.write); c.state != quiet || c.socket.Sent() == before {
		if pooled {
			p.learn(c, cmp.Or(c.state, hungUp)) // if it looked quiet, the write failed
		}
		return Reply{}, &Failure{Fate: NotSent, Err: x.writeErr, Stale: pooled}
	}
	if x.writeErr == nil && !r.whole {
		x.sender = startSender(c, r)
	}

	// Even after a failed write, there may be an early refusal to read.
	if _, err := c.reply.Source.Peek(1); err != nil {
		if pooled && ctx.Err() == nil && r.Body.Err() == nil {
			p.learn(c, hungUp)
		}
		if errors.Is(err, io.EOF) {
			err = errors.New("it closed the connection without a reply")
		}
		return Reply{}, &Failure{Fate: MaybeActedOn, Err: errors.Join(x.writeErr, err), Stale: pooled}
	}
	if err := x.readHead(); err != nil {
		return Reply{}, &Failure{Err: err}
	}
	reply = Reply{Status: c.reply.Status, Fields: c.reply.Fields, Body: x}
	if reply.Status == http.StatusSwitchingProtocols {
		if !x.sender.sentAll() {
			return Reply{}, &Failure{Err: errors.New("it switched protocols before the request's body had ended")}
		}
		reply.Tunnel = tunnel{c}
	}
	c.keepFor = keepFor(reply.Fields)
	return reply, nil
}

// write sends the request's message, unless the upstream has spoiled an idle conn.
// It reports whether nothing is left but to wait for the reply to arrive.
func (x *call) write() (wait bool) {
	c := x.conn
	pooled := !c.idleSince.IsZero()
	if pooled && c.probe() != quiet {
		x.writeErr = errors.New("it closed an idle connection, or wrote to it")
		return false
	}
	_, x.writeErr = c.stream.Write(x.request.message)
	return pooled && x.writeErr == nil && x.request.whole
}

// encode makes r.message: the head, and the body too if all of it is at hand.
func (r *Request) encode() error {
	if len(r.message) > 0 {
		return nil
	}
	m := append(append(append(r.message, r.Method...), ' '), r.Target...)
	m = append(m, " HTTP/1.1\r\n"...)
	for _, f := range r.Fields {
		m = http1.AppendField(m, f.Name, f.Value)
	}
	var options []string
	if r.Upgrade != "" {
		m, options = http1.AppendField(m, "Upgrade", r.Upgrade), append(options, "Upgrade")
	}
	if r.Trailers {
		m, options = http1.AppendField(m, "TE", "trailers"), append(options, "TE")
	}
	if options != nil {
		m = http1.AppendField(m, "Connection", strings.Join(options, ", "))
	}
	if r.Body.Length() < 0 {
		m = http1.AppendField(m, "Transfer-Encoding", "chunked")
		if names := slices.Sorted(maps.Keys(r.Body.trailer)); len(names) > 0 {
			m = http1.AppendField(m, "Trailer", strings.Join(names, ", "))
		}
	}
	m = append(m, "\r\n"...)
	r.message, r.whole = m, r.Body == nil
	r.Body.stopKeeping()
	if r.Body.Length() <= 0 || !r.Body.arrived {
		return nil
	}
	head, size := len(r.message), int(r.Body.length)
	r.message, r.whole = slices.Grow(r.message, size)[:head+size], true
	_, err := io.ReadFull(&bodyReader{Body: r.Body, log: r.Log}, r.message[head:])
	return err
}

// readHead reads up to the head of the final reply, and passes on those before it.
func (x *call) readHead() error {
	for reply := &x.conn.reply; ; x.request.Inform(reply.Status, reply.Fields) {
		if err := reply.Next(x.request.Method); err != nil {
			return err
		}
		if reply.Status >= http.StatusOK || reply.Status == http.StatusSwitchingProtocols {
			x.sender.allow(reply.Status < http.StatusMultipleChoices)
			return nil
		}
		if reply.Status == http.StatusContinue {
			x.sender.allow(true)
		}
	}
}

func (x *call) Ready() bool            { return x.conn.reply.Ready() }
func (x *call) Trailer() []http1.Field { return x.conn.reply.Trailer }

func (x *call) Read(p []byte) (int, error) {
	n, err := x.conn.reply.Read(p)
	x.ended = errors.Is(err, io.EOF)
	return n, err
}

// Close gives the conn back to the pool, if it is fit for another request.
func (x *call) Close() {
	c, r := x.conn, x.request
	x.sender.allow(false)
	reusable := x.ended && x.writeErr == nil && !c.reply.Close && x.sender.sentAll()
	if reusable && c.reply.Source.Buffered() > 0 {
		reusable = false
		x.pool.learn(c, strayBytes)
		r.Log.Warn("the upstream sent more than its reply", zap.Stringer("upstream", x.pool.address),
			zap.String("fix", "have the app send a true Content-Length, and no body with a reply to HEAD or a 304"))
	}
	if open := c.watch.stop(); !open || !reusable {
		c.socket.Close()
		return
	}
	c.idleSince, c.survived = time.Now(), 0
	if r.SignsIn || c.owner.Conn != nil {
		x.pool.putPrivate(c, r.Visitor)
	} else {
		x.pool.put(c)
	}
}

// keepFor returns how long a connection may stay idle after a reply: somewhat
// less than its Keep-Alive header says that the upstream will wait.
func keepFor(fields []http1.Field) time.Duration {
	for _, f := range fields {
		if f.Key != "Keep-Alive" {
			continue
		}
		for parameter := range strings.SplitSeq(f.Value, ",") {
			name, value, _ := strings.Cut(strings.TrimSpace(parameter), "=")
			if seconds, err := strconv.ParseUint(value, 10, 16); err == nil && strings.EqualFold(name, "timeout") {
				timeout := time.Duration(seconds) * time.Second
				return min(max(timeout-time.Second, timeout/2), idleTimeout)
			}
		}
	}
	return idleTimeout
}

type tunnel struct{ *conn }

func (t tunnel) Read(p []byte) (int, error)  { return t.reply.Source.Read(p) }
func (t tunnel) Write(p []byte) (int, error) { return t.stream.Write(p) }
func (t tunnel) CloseWrite() error           { return socket.CloseWrite(t.stream) }
func (t tunnel) Close() error                { return t.socket.Close() }

// continueTimeout is the wait for an upstream that ignores Expect.
const continueTimeout = time.Second

// A sender is the goroutine that streams a request's body, while the caller's
// reads the reply. A nil sender has sent everything.
type sender struct {
	body    bodyReader
	allowed chan bool
	result  chan error
}

// startSender starts one. If r has an Expect, it sends nothing until it is allowed to.
func startSender(c *conn, r *Request) *sender {
	s := &sender{bodyReader{Body: r.Body, log: r.Log}, make(chan bool, 1), make(chan error, 1)}
	if !slices.ContainsFunc(r.Fields, func(f http1.Field) bool {
		return f.Key == "Expect" && httpguts.HeaderValuesContainsToken([]string{f.Value}, "100-continue")
	}) {
		s.allow(true)
	}
	go func() { s.result <- s.send(c) }()
	return s
}

// allow ends the wait for the upstream's "100 Continue". Only the first call counts.
func (s *sender) allow(send bool) {
	if s != nil {
		select {
		case s.allowed <- send:
		default:
		}
	}
}

type buffer [32 << 10]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

func (s *sender) send(c *conn) (err error) {
	defer failOnPanic(s.body.log, &err)
	select {
	case send := <-s.allowed:
		if !send {
			return errors.New("it refused the body")
		}
	case <-time.After(continueTimeout):
	}
	buffer := buffers.Get().(*buffer)
	defer buffers.Put(buffer)
	var chunk []byte
	for {
		n, err := s.body.Read(buffer[:])
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			c.socket.Close() // so that the upstream cannot take a part for the whole
			return err
		}
		data := buffer[:n]
		if s.body.length < 0 {
			if chunk = http1.AppendChunk(chunk[:0], data); last {
				chunk = http1.AppendLastChunk(chunk, s.body.trailer)
			}
			data = chunk
		}
		if _, err := c.stream.Write(data); err != nil || last {
			return err // the upstream may have refused early, so the reader tells of a failure
		}
	}
}

// sentAll reports whether the whole body has gone. A reply can overtake the return
// of the last write, so it waits a moment for that.
func (s *sender) sentAll() bool {
	if s == nil || !s.body.Complete() {
		return s == nil
	}
	select {
	case err := <-s.result:
		return err == nil
	case <-time.After(50 * time.Millisecond):
		return false
	}
}
