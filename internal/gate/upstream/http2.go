package upstream

import (
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/textproto"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/socket"
)

// sendHTTP2 is [Pool.Send] on c, which has room reserved for it.
func (p *Pool) sendHTTP2(ctx context.Context, c *sharedConn, r *Request, pooled bool) (Reply, *Failure) {
	res, err := c.roundTrip(ctx, r, p.address.IsTLS()) //nolint:bodyclose // the caller closes the reply
	if err != nil {
		failure := &Failure{Err: err, Stale: pooled}
		if ignored(err) {
			failure.Fate = Ignored
		}
		return Reply{}, failure
	}
	c.pings.Store(0)
	r.Body.stopKeeping()
	if len(res.Trailer) > 0 {
		res.Header.Set("Trailer", strings.Join(slices.Sorted(maps.Keys(res.Trailer)), ", "))
	}
	return Reply{Status: res.StatusCode, Fields: http1.Arrange(nil, res.Header, nil), Body: stream{res, r.Body}}, nil
}

// ignored reports whether the upstream has said that it did not act on the
// request, or net/http that it did not send it. Only the text tells.
func ignored(err error) bool {
	return slices.ContainsFunc([]string{
		"; REFUSED_STREAM; received from peer",
		"http2: Transport received Server's graceful shutdown GOAWAY",
		"http2: client conn not usable",
	}, func(end string) bool { return strings.HasSuffix(err.Error(), end) })
}

func (c *sharedConn) roundTrip(ctx context.Context, r *Request, secure bool) (*http.Response, error) {
	// Informational replies come on another goroutine, perhaps too late.
	var mu sync.Mutex
	inform, log := r.Inform, r.Log
	defer func() {
		mu.Lock()
		defer mu.Unlock()
		inform = nil
	}()
	trace := &httptrace.ClientTrace{Got1xxResponse: func(status int, header textproto.MIMEHeader) (err error) {
		defer failOnPanic(log, &err)
		mu.Lock()
		defer mu.Unlock()
		if status == http.StatusSwitchingProtocols {
			return errors.New("it switched protocols, which HTTP/2 forbids")
		}
		if inform != nil {
			inform(status, http1.Arrange(nil, http.Header(header), nil))
		}
		return nil
	}}
	return c.RoundTrip(r.forNetHTTP(secure).WithContext(httptrace.WithClientTrace(ctx, trace)))
}

func (r *Request) forNetHTTP(secure bool) *http.Request {
	// net/http sends an opaque target as it is, but takes a leading "//" for a host's.
	u := &url.URL{Scheme: "http", Host: r.Host, Opaque: r.Target}
	if strings.HasPrefix(r.Target, "//") {
		u.Opaque = "//" + r.Host + r.Target
	}
	if secure {
		u.Scheme = "https"
	}
	out := &http.Request{Method: r.Method, URL: u, Host: r.Host, Header: make(http.Header, len(r.Fields))}
	out.Header["User-Agent"] = nil // or net/http would add its own
	for _, f := range r.Fields {
		out.Header[f.Key] = append(out.Header[f.Key], f.Value) // it skips Host and Content-Length
	}
	if r.Trailers {
		out.Header.Set("Te", "trailers")
	}
	if r.Body != nil { // the visitor's body is the server's to close
		out.Body, out.ContentLength, out.Trailer = io.NopCloser(&bodyReader{Body: r.Body, log: r.Log}), r.Body.length, r.Body.trailer
	}
	return out
}

// A stream is the body of an HTTP/2 reply.
type stream struct {
	res  *http.Response
	sent *Body
}

func (s stream) Read(p []byte) (int, error) { return s.res.Body.Read(p) }
func (s stream) Trailer() []http1.Field     { return http1.Arrange(nil, s.res.Trailer, nil) }

// Ready can only tell that there is no body, as in gRPC's errors.
func (s stream) Ready() bool { return s.res.ContentLength == 0 }

func (s stream) Close() {
	if s.sent.Complete() {
		s.res.Body.Close()
		return
	}
	// It would wait for the visitor's next bytes, while the visitor waits for the
	// reply's end. It returns at the latest when the request's context ends.
	go s.res.Body.Close()
}

// A sharedConn is an HTTP/2 connection, which stays in the pool while it is used.
type sharedConn struct {
	*http.ClientConn
	socket *socket.Conn
	pinger *pinger
	log    *zap.Logger
	pings  atomic.Int32 // since the last reply began

	// The pool's lock guards the rest.
	lastUsed  time.Time
	retired   bool      // it takes no more requests
	received  int64     // bytes, as of the last sweep
	quietFrom time.Time // since when the upstream has owed a sign of life
	unchecked bool      // a request has been sent since the last ping, and may be waiting
	pinged    bool      // nothing has come since the last ping
}

// newSharedConn has net/http speak HTTP/2 on stream, with room reserved for r.
// A ClientConn, unlike a Transport, never repeats a request by itself.
func newSharedConn(ctx context.Context, raw *socket.Conn, stream net.Conn, r *Request) (_ *sharedConn, err error) {
	c := &sharedConn{socket: raw, pinger: &pinger{Conn: stream, left: prefaceSize}, log: r.Log, retired: r.SignsIn}
	transport := &http.Transport{
		Protocols:             new(http.Protocols),
		DialContext:           func(context.Context, string, string) (net.Conn, error) { return c.pinger, nil },
		ExpectContinueTimeout: continueTimeout,
		DisableCompression:    true,
	}
	transport.Protocols.SetUnencryptedHTTP2(true) // any TLS is within stream
	if c.ClientConn, err = transport.NewClientConn(ctx, "http", "upstream:80"); err == nil {
		err = c.Reserve()
	}
	if err != nil {
		raw.Close()
	}
	return c, err
}

// use notes that a request is about to be sent.
func (c *sharedConn) use() {
	if c.lastUsed = time.Now(); !c.unchecked && !c.pinged {
		c.quietFrom = c.lastUsed
	}
	c.unchecked = true
}

// maxPings is how many pings may be sent between two replies. A gRPC server hangs
// up on a client that sends more, as net/http's own would on a quiet stream.
const maxPings = 2

// dead is called by each sweep. If a request is followed by silence for patience,
// it pings the upstream, and reports true if that is followed by as much again.
func (c *sharedConn) dead(patience time.Duration) bool {
	if n := c.socket.Received(); n != c.received {
		c.received, c.quietFrom, c.pinged = n, time.Now(), false
		c.unchecked = c.unchecked && c.InFlight() > 0
	}
	switch {
	case time.Since(c.quietFrom) < patience:
	case c.pinged:
		return true
	case !c.unchecked:
	case c.pings.Add(1) > maxPings:
		c.unchecked, c.retired = false, true // it may be dead, so later requests get another
	default:
		c.unchecked, c.pinged, c.quietFrom = false, true, time.Now()
		go c.pinger.ping()
	}
	return false
}

// What a pinger must know of HTTP/2, from RFC 9113.
const (
	prefaceSize       = 24
	pingFrame         = "\x00\x00\x08\x06\x00\x00\x00\x00\x00" + "anybody?"
	headersType       = 0x1
	continuationType  = 0x9
	endOfHeadersFlag  = 0x4
	frameHeaderLength = 9
)

// A pinger is a connection that can slip a PING between the frames that net/http
// writes, since [http.ClientConn] has no method for it. net/http ignores the answer.
type pinger struct {
	net.Conn

	mu        sync.Mutex
	header    []byte // as much of a frame's as has been written
	left      int    // of the frame's payload
	inHeaders bool   // a CONTINUATION must come next
	due       bool
}

func (w *pinger) ping() {
	w.mu.Lock()
	w.due = true
	w.mu.Unlock()
	_, _ = w.Write(nil) // if it fails, no answer comes
}

func (w *pinger) Write(p []byte) (n int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for rest := p; len(rest) > 0; {
		if skip := min(w.left, len(rest)); skip > 0 {
			w.left, rest = w.left-skip, rest[skip:]
		} else if w.header, rest = append(w.header, rest[0]), rest[1:]; len(w.header) == frameHeaderLength {
			h := w.header
			w.header, w.left = h[:0], int(h[0])<<16|int(h[1])<<8|int(h[2])
			w.inHeaders = (h[3] == headersType || h[3] == continuationType) && h[4]&endOfHeadersFlag == 0
		}
	}
	if n, err = w.Conn.Write(p); err == nil && w.due && w.left == 0 && len(w.header) == 0 && !w.inHeaders {
		w.due = false
		_, err = io.WriteString(w.Conn, pingFrame)
	}
	return n, err
}
