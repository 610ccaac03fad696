package server

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/http1"
)

// maxHeld is how much of a body waits to be sent with the head, or with the rest.
const maxHeld = 16 << 10

// A fastWriter is the ResponseWriter of the fast path. It alone writes the
// headers that frame a reply, so they always describe what it sends.
type fastWriter struct {
	ctx    *fastContext
	wire   Wire
	header http.Header
	fields []http1.Field
	out    []byte // ready to be sent; until the first send, a head without its end
	held   []byte // of the body

	status  int
	length  int64 // as the handler declared it, or -1
	written int64 // of the body, by the handler
	isHEAD  bool
	begun   bool // the head has been sent
	chunked bool
	close   bool
	err     error
}

func (w *fastWriter) reset(ctx *fastContext, r *http.Request) {
	clear(w.header)
	*w = fastWriter{
		ctx: ctx, header: w.header, fields: w.fields, out: w.out[:0], held: w.held[:0],
		length: -1, isHEAD: r.Method == http.MethodHead, close: r.Close,
	}
}

func (w *fastWriter) Header() http.Header { return w.header }

func (w *fastWriter) WriteHeader(status int) { w.WriteFields(status, nil) }

// WriteFields is WriteHeader with more headers, which need not pass through a map.
func (w *fastWriter) WriteFields(status int, fields []http1.Field) {
	if w.status != 0 {
		return
	}
	w.out = strconv.AppendInt(append(w.out, "HTTP/1.1 "...), int64(status), 10)
	w.out = append(append(append(w.out, ' '), http.StatusText(status)...), "\r\n"...)

	final := status >= http.StatusOK
	dated := !final
	w.fields = http1.Arrange(append(w.fields[:0], fields...), w.header, w.wire.ReplyFields)
	w.wire.ReplyFields = nil
	for _, f := range w.fields {
		switch f.Key {
		case "Transfer-Encoding":
			continue
		case "Connection":
			w.close = w.close || httpguts.HeaderValuesContainsToken([]string{f.Value}, "close")
			continue
		case "Content-Length":
			n, err := strconv.ParseUint(f.Value, 10, 63)
			if err != nil || w.length >= 0 || !final || status == http.StatusNoContent {
				continue
			}
			w.length = int64(n)
		case "Upgrade":
			w.out = http1.AppendField(w.out, "Connection", "Upgrade")
		case "Date":
			dated = true
		}
		w.out = http1.AppendField(w.out, f.Name, f.Value)
	}
	if !dated {
		w.out = append(time.Now().UTC().AppendFormat(append(w.out, "Date: "...), http.TimeFormat), "\r\n"...)
	}
	if final {
		w.status = status
	} else {
		w.out = append(w.out, "\r\n"...)
		w.send(nil)
	}
}

func (w *fastWriter) Write(p []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	switch {
	case !http1.BodyAllowed(w.status):
		return 0, http.ErrBodyNotAllowed
	case w.length >= 0 && int64(len(p)) > w.length-w.written:
		return 0, http.ErrContentLength
	case w.isHEAD:
	case len(w.held)+len(p) <= maxHeld:
		w.held = append(w.held, p...)
	default:
		w.flush(p, false)
	}
	if w.err != nil {
		return 0, w.err
	}
	w.written += int64(len(p))
	return len(p), nil
}

func (w *fastWriter) Flush() { _ = w.FlushError() }

func (w *fastWriter) FlushError() error {
	w.flush(nil, false)
	return w.err
}

// finish sends the rest, and reports whether the connection can take another request.
func (w *fastWriter) finish() bool {
	w.flush(nil, true)
	cutShort := w.hasBody() && w.written < w.length
	return w.err == nil && !w.close && !cutShort
}

func (w *fastWriter) hasBody() bool { return !w.isHEAD && http1.BodyAllowed(w.status) }

// flush sends all that is held, and then p.
func (w *fastWriter) flush(p []byte, last bool) {
	if !w.begun {
		w.endHead(last)
	}
	if w.chunked {
		w.out, p = http1.AppendChunk(w.out, w.held, p), nil
		if last {
			w.out = http1.AppendLastChunk(w.out, w.trailer())
		}
	} else {
		w.out = append(w.out, w.held...)
	}
	w.held = w.held[:0]
	w.send(p)
}

// endHead settles how the reply is framed, and whether it is the last.
func (w *fastWriter) endHead(bodyIsWhole bool) {
	w.WriteHeader(http.StatusOK)
	w.begun = true
	if w.close = w.close || w.ctx.conn.server.leaving.Load() || !w.ctx.discardBody(); w.close {
		w.out = http1.AppendField(w.out, "Connection", "close")
	}
	switch {
	case w.length >= 0 || !http1.BodyAllowed(w.status) || w.isHEAD && w.written == 0:
	case bodyIsWhole && (w.isHEAD || w.trailer() == nil):
		w.out = http1.AppendField(w.out, "Content-Length", strconv.FormatInt(w.written, 10))
	case !w.isHEAD:
		w.chunked = true
		w.out = http1.AppendField(w.out, "Transfer-Encoding", "chunked")
	}
	w.out = append(w.out, "\r\n"...)
}

func (w *fastWriter) trailer() (trailer http.Header) {
	for key, values := range w.header {
		if name, ok := strings.CutPrefix(key, http.TrailerPrefix); ok {
			if trailer == nil {
				trailer = make(http.Header)
			}
			trailer[name] = values
		}
	}
	return trailer
}

// send writes w.out, and then p.
func (w *fastWriter) send(p []byte) {
	for _, data := range [...][]byte{w.out, p} {
		if len(data) > 0 && w.err == nil {
			_, w.err = w.ctx.conn.stream.Write(data)
		}
	}
	w.out = w.out[:0]
}
