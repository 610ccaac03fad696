package proxy

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"go.uber.org/zap"
	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/http1"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/base/socket"
	"github.com/logingate/logingate/internal/gate/upstream"
)

type buffer [32 << 10]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// relay passes a reply on. What has come is held back only while more is at hand,
// so a short reply leaves in one packet, and a stream is not delayed.
func (x *exchange) relay(reply upstream.Reply) error {
	buffer := buffers.Get().(*buffer)
	defer buffers.Put(buffer)
	listed := connectionOptions(reply.Fields)
	for ended := false; !ended; {
		if !reply.Body.Ready() {
			x.begin(reply)
			x.flush()
		}
		n, err := reply.Body.Read(buffer[:])
		if ended = errors.Is(err, io.EOF); err != nil && !ended {
			return err
		}
		if x.begin(reply); n > 0 {
			if _, err := x.w.Write(buffer[:n]); err != nil {
				return errVisitorGone
			}
		}
	}
	for _, f := range reply.Body.Trailer() {
		if passesAsTrailer(f.Key, listed) {
			x.flush() // or net/http would give a short body a length, and no trailers
			x.w.Header().Add(http.TrailerPrefix+f.Key, f.Value)
		}
	}
	return nil
}

func (x *exchange) flush() {
	_ = http.NewResponseController(x.w).Flush() // a failure fails the next Write
}

// A fieldWriter is the fast path's own ResponseWriter. One that wraps it may want
// to see the headers, and so is given them in the usual way.
type fieldWriter interface {
	WriteFields(status int, fields []http1.Field)
}

// begin writes the reply's head, unless it has.
func (x *exchange) begin(reply upstream.Reply) {
	if x.begun {
		return
	}
	x.begun = true
	h := x.w.Header()
	var required []string // a 426 must say which protocols the upstream wants
	if reply.Status == http.StatusUpgradeRequired && x.r.ProtoMajor == 1 {
		required = valuesOf(reply.Fields, "Upgrade")
	}
	x.closeIfEarly()
	if fast, ok := x.w.(fieldWriter); ok && required == nil {
		fast.WriteFields(reply.Status, x.forVisitor(reply.Fields))
		return
	}
	x.setHeader(reply.Fields)
	if x.wire.Fields == nil && h["Content-Type"] == nil {
		h["Content-Type"] = nil // or net/http would guess one
	}
	if required != nil {
		h["Upgrade"], h["Connection"] = required, append(h["Connection"], "Upgrade")
	}
	x.w.WriteHeader(reply.Status)
}

// closeIfEarly prepares a reply that begins before the request has ended: a
// refusal, or a stream in both directions.
func (x *exchange) closeIfEarly() {
	if x.out.Body.Complete() {
		return
	}
	x.wire.SetPace(server.Stream)
	if x.r.ProtoMajor == 1 {
		// Or the server would hold the reply back, and discard the rest of the
		// body, in order to use the connection again.
		x.w.Header().Set("Connection", "close")
	}
}

// inform passes on an informational reply, such as Early Hints.
func (x *exchange) inform(status int, fields []http1.Field) {
	// HTTP/1.0 knows none. net/http sends its own "100 Continue" as the body is first read.
	if status == http.StatusContinue || !x.r.ProtoAtLeast(1, 1) {
		return
	}
	h := x.w.Header()
	final := maps.Clone(h)
	clear(h)
	x.setHeader(fields)
	x.w.WriteHeader(status)
	clear(h)
	maps.Copy(h, final)
}

// setHeader gives the visitor's reply those of fields that are meant for it.
func (x *exchange) setHeader(fields []http1.Field) {
	if fields = x.forVisitor(fields); x.wire.Fields != nil {
		x.wire.ReplyFields = fields
	} else {
		for i := range fields {
			fields[i].Key = http1.UsualName(fields[i].Key) // net/http writes keys as they are
		}
	}
	http1.Fill(x.w.Header(), fields, make([]string, len(fields)))
}

// forVisitor removes the fields that are meant for one connection only, or would
// set the gate's own cookie.
func (x *exchange) forVisitor(fields []http1.Field) []http1.Field {
	listed := connectionOptions(fields)
	return slices.DeleteFunc(fields, func(f http1.Field) bool { return hopByHop(f.Key) || listed[f.Key] || x.setsOwnCookie(f) })
}

// setsOwnCookie also sees through "=NAME=VALUE": a browser sends a cookie that
// has no name back as its value alone.
func (x *exchange) setsOwnCookie(f http1.Field) bool {
	return x.ownCookie != "" && f.Key == "Set-Cookie" && strings.HasPrefix(strings.TrimLeft(f.Value, "= \t"), x.ownCookie)
}

func valuesOf(fields []http1.Field, key string) (values []string) {
	for _, f := range fields {
		if f.Key == key {
			values = append(values, f.Value)
		}
	}
	return values
}

// tunnel joins the visitor to an upstream that has answered 101, until both have
// said all, or one fails. Only now do the bytes that followed the request go on.
func (p *Proxy) tunnel(x *exchange, reply upstream.Reply) error {
	for name := range strings.SplitSeq(strings.Join(valuesOf(reply.Fields, "Upgrade"), ","), ",") {
		if name = strings.Trim(name, " \t"); name == "" || !httpguts.HeaderValuesContainsToken([]string{x.out.Upgrade}, name) {
			return errors.New("it switched to a protocol that was not asked for")
		}
	}
	visitor, buffered, err := http.NewResponseController(x.w).Hijack()
	if err != nil {
		return err
	}
	defer visitor.Close()
	head := []byte("HTTP/1.1 101 Switching Protocols\r\n")
	for _, f := range slices.DeleteFunc(reply.Fields, x.setsOwnCookie) {
		head = http1.AppendField(head, f.Name, f.Value)
	}
	head = append(head, "\r\n"...)
	early, _ := buffered.Peek(buffered.Reader.Buffered())

	pipe := func(to io.Writer, first []byte, from io.Reader) {
		halfClosed := false
		defer func() {
			if bug := recover(); bug != nil {
				p.warn.Warn("connection failed", zap.Any("panic", bug), zap.Stack("stack"))
			}
			if !halfClosed {
				reply.Tunnel.Close()
				visitor.Close()
			}
		}()
		_, err := io.Copy(to, io.MultiReader(bytes.NewReader(first), from))
		halfClosed = err == nil && socket.CloseWrite(to) == nil
	}
	var up sync.WaitGroup
	up.Go(func() { pipe(reply.Tunnel, early, visitor) })
	pipe(visitor, head, reply.Tunnel)
	up.Wait()
	return nil
}
