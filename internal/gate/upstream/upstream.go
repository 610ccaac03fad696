// Package upstream is the gate's HTTP client. It sends a request as it is given,
// once. If no reply comes, it says whether the upstream may have acted on the
// request, and leaves it to the caller to send it again.
package upstream

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"runtime/debug"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/http1"
)

// A Request is what the upstream is to get. Nothing refers to it once Send has
// failed or the reply is closed, so it can be [Request.Reset] and used again.
type Request struct {
	Method, Target, Host string
	Fields               []http1.Field // with Host and any Content-Length, and none that is hop-by-hop
	Body                 *Body         // nil if there is none

	Upgrade  string // the protocols to which it offers to switch, if any
	Trailers bool   // its sender takes trailers
	GRPC     bool

	// SignsIn is set if the request signs in the connection that carries it, as
	// NTLM does. Whoever used that next would be served as the user, so it is kept
	// for the same Visitor, or closed if that is not known.
	SignsIn bool
	Visitor Visitor

	// Fresh keeps the request off idle HTTP/1 connections, after one has failed it.
	Fresh bool

	// Inform is given each informational reply, before Send returns.
	Inform func(status int, fields []http1.Field)

	// Log is told of faults that fail no request, or many.
	Log *zap.Logger

	message []byte // in HTTP/1.1, once that has been tried
	whole   bool   // message holds the body too
}

// A Visitor is one client on one HTTP/1 connection to the gate.
type Visitor struct {
	Conn   context.Context // ends with the connection; nil if there is none
	Client netip.Addr
}

// Reset empties r, and keeps its memory.
func (r *Request) Reset() { *r = Request{Fields: r.Fields[:0], message: r.message[:0]} }

// Repeatable reports whether it does no harm if the upstream acts on r twice.
func (r *Request) Repeatable() bool {
	switch r.Method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, http.MethodTrace:
		return r.Body == nil
	}
	return false
}

// A Reply is the upstream's final answer. Its Body must be closed, and its Fields
// are valid until then.
type Reply struct {
	Status int
	Fields []http1.Field
	Body   ReplyBody
	Tunnel Tunnel // set if Status is 101, and then read in place of Body
}

// A ReplyBody is the rest of a reply.
type ReplyBody interface {
	io.Reader
	// Ready reports whether Read is sure to return without waiting.
	Ready() bool
	// Trailer returns the trailers, once Read has returned io.EOF.
	Trailer() []http1.Field
	Close()
}

// A Tunnel is a connection that has switched protocols.
type Tunnel interface {
	io.ReadWriteCloser
	CloseWrite() error
}

// A Fate is what became of a request that got no reply.
type Fate int

// The fates.
const (
	MaybeActedOn Fate = iota
	NotSent           // not one byte of it left
	Ignored           // the upstream said so, in HTTP/2
)

// A Failure is why a request got no reply.
type Failure struct {
	Fate Fate
	Err  error

	// Stale is set if a pooled connection failed before any of a reply came, so
	// that a new one may well work.
	Stale bool
}

// protocols says which versions of HTTP may carry a request.
type protocols struct{ http1, http2 bool }

func (p *Pool) protocolsFor(r *Request) protocols {
	switch {
	case r.Upgrade != "", len(r.message) > 0: // only HTTP/1 can switch protocols, or send that message again
		return protocols{http1: true}
	case p.address.Scheme == "h2c", r.GRPC && (p.address.IsSocket() || p.address.IsTLS()):
		return protocols{http2: true}
	default: // only an HTTP/1 connection can stay signed in
		return protocols{http1: true, http2: p.address.IsTLS() && !r.SignsIn}
	}
}

// watchAfter is how long a request may take before its context is watched. On the
// server's fast path that takes a goroutine, which most requests are spared.
const watchAfter = 100 * time.Millisecond

// Send sends r and reads the head of the reply. It sets no limit on how long the
// upstream may think, since that may be a long poll. The end of ctx cuts the
// request and the reply short.
func (p *Pool) Send(ctx context.Context, r *Request) (Reply, *Failure) {
	speaks := p.protocolsFor(r)
	if speaks.http1 && !r.Fresh {
		if c := p.takePrivate(r.Visitor); c != nil {
			return p.sendHTTP1(ctx, c, r)
		}
	}
	if speaks.http2 && !r.SignsIn {
		if c := p.reserveHTTP2(); c != nil {
			return p.sendHTTP2(ctx, c, r, true)
		}
	}
	if speaks.http1 && !r.Fresh {
		if c := p.take(r.Repeatable()); c != nil {
			return p.sendHTTP1(ctx, c, r)
		}
	}

	raw, stream, isHTTP2, err := p.dial(ctx, speaks)
	if err != nil {
		return Reply{}, &Failure{Fate: NotSent, Err: err}
	}
	if !isHTTP2 {
		return p.sendHTTP1(ctx, newConn(raw, stream), r)
	}
	c, err := newSharedConn(ctx, raw, stream, r)
	if err != nil {
		return Reply{}, &Failure{Fate: NotSent, Err: err}
	}
	p.addHTTP2(c)
	return p.sendHTTP2(ctx, c, r, false)
}

// failOnPanic is deferred by what runs on another goroutine than the caller's, so
// that a bug fails one request and does not end the process.
func failOnPanic(log *zap.Logger, err *error) {
	if p := recover(); p != nil {
		log.Warn("connection failed", zap.String("error", fmt.Sprintf("panic: %v\n%s", p, debug.Stack())))
		*err = errors.New("the gate failed")
	}
}
