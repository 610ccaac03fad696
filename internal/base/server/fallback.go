package server

import (
	"bytes"
	"net"
	"net/http"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/socket"
)

// incomplete is the cause of a fallback for a head that stopped halfway.
const incomplete http1.Irregularity = "incomplete"

func newFallbackCounter(registry prometheus.Registerer) (*prometheus.CounterVec, error) {
	counter, err := observe.Register(registry, prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "logingate_fast_path_handovers_total",
		Help: "Connections that fell back from the fast path to net/http, by what was irregular about a request.",
	}, []string{"cause"}))
	for _, cause := range []http1.Irregularity{
		http1.Version, http1.Target, http1.Syntax, http1.Framing, http1.Expect, http1.Upgrade, http1.Size, incomplete,
	} {
		counter.WithLabelValues(string(cause))
	}
	return counter, err
}

func (s *server) countFallback(cause http1.Irregularity) {
	s.fallbacks.WithLabelValues(string(cause)).Inc()
}

// fallBack gives c to net/http, with what has been read and not served.
func (c *conn) fallBack(unread []byte) {
	c.lane.take(&fallbackConn{Conn: c.stream, socket: c, unread: unread})
}

// A fallbackConn is what net/http gets of any connection but TLS with HTTP/2.
type fallbackConn struct {
	net.Conn
	socket *conn
	unread []byte
	lines  lineWatch

	handling atomic.Bool // an HTTP/1 request is with the handler
}

func (c *fallbackConn) Read(p []byte) (n int, err error) {
	// While a request is handled, net/http reads one byte to learn whether the client
	// has left. If it got one, it would stop looking, so the bytes are held for later.
	for len(p) == 1 && len(c.unread) < maxFastHead && (len(c.unread) == 0 || c.handling.Load()) {
		var more [256]byte
		n, err = c.Conn.Read(more[:])
		if c.unread = append(c.unread, more[:n]...); err != nil {
			return 0, err
		}
	}
	for n = 0; n == 0 && err == nil && len(p) > 0; n = c.lines.read(p[:n]) {
		if len(c.unread) > 0 {
			n = takeFrom(&c.unread, p)
		} else {
			n, err = c.Conn.Read(p)
		}
	}
	return n, err
}

// CloseWrite lets net/http deliver a refusal before it hangs up on an unread
// body, and lets a tunnel be half closed.
func (c *fallbackConn) CloseWrite() error { return socket.CloseWrite(c.Conn) }

// A lineWatch looks at the start of each line on its way to net/http, for what
// net/http hides or gets wrong. It does not know where bodies end, so it looks at
// their lines too. A false alarm there at worst ends the connection.
type lineWatch struct {
	line [len("transfer-encoding:")]byte // the start of the current one
	size int                             // of line

	inHead           bool // a line has begun since the last empty one
	length, encoding bool // those headers were among such lines
	pastHeads        bool // something other than heads may have come: a body, a tunnel or HTTP/2

	sawEncoding, sawBoth atomic.Bool
	cacheControls        atomic.Int64 // such lines that no request has accounted for
}

// read takes note of p. It removes the empty lines before a request, as long as
// it can tell where requests start, and returns how many bytes are left.
// net/http ignores them only after a POST.
func (w *lineWatch) read(p []byte) (kept int) {
	for rest := p; ; {
		if !w.inHead && !w.pastHeads {
			rest = trimEmptyLines(rest)
		}
		part, after, ended := bytes.Cut(rest, []byte("\n"))
		w.size += copy(w.line[w.size:], part)
		w.inHead = w.inHead || len(part) > 0
		kept += copy(p[kept:], rest[:len(rest)-len(after)])
		if !ended {
			return kept
		}
		w.endLine()
		rest = after
	}
}

func (w *lineWatch) endLine() {
	switch {
	case w.size == 0 || w.size == 1 && w.line[0] == '\r':
		w.inHead, w.length, w.encoding = false, false, false
	case w.starts("content-length:"):
		w.length, w.pastHeads = true, true
	case w.starts("transfer-encoding:"):
		w.encoding, w.pastHeads = true, true
		w.sawEncoding.Store(true)
	case w.starts("upgrade:"), w.starts("PRI "):
		w.pastHeads = true
	case w.starts("cache-control:"):
		w.cacheControls.Add(1)
	}
	if w.length && w.encoding {
		w.sawBoth.Store(true)
	}
	w.size = 0
}

func (w *lineWatch) starts(name string) bool {
	return w.size >= len(name) && bytes.EqualFold(w.line[:len(name)], []byte(name))
}

// ambiguous reports whether a front proxy may see r's end elsewhere than net/http
// does, so that r must be its connection's last: it has a Transfer-Encoding beside
// a Content-Length, or under HTTP/1.0. net/http drops one of the headers in silence.
func (w *lineWatch) ambiguous(r *http.Request) bool {
	return r.TransferEncoding != nil && w.sawBoth.Load() || !r.ProtoAtLeast(1, 1) && w.sawEncoding.Load()
}

// dropInventedCacheControl removes the Cache-Control that net/http adds to a
// request that has only "Pragma: no-cache".
func (w *lineWatch) dropInventedCacheControl(h http.Header) {
	values, came := h["Cache-Control"], w.cacheControls.Load()
	if came == 0 && len(values) == 1 && values[0] == "no-cache" && h.Get("Pragma") == "no-cache" {
		delete(h, "Cache-Control")
	}
	w.cacheControls.Add(-min(came, int64(len(values))))
}
