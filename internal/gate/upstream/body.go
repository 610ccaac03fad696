package upstream

import (
	"errors"
	"io"
	"net/http"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"
)

// maxKept is how much of a body is kept so that it can be sent again.
const maxKept = 64 << 10

// A Body is a visitor's body on its way to the upstream. It gives exactly the
// length that the upstream was told, or fails. A nil Body is an empty one.
type Body struct {
	source  io.Reader
	length  int64 // -1 if it goes in chunks
	arrived bool

	came, trailer http.Header // the visitor's trailers, and those that go on; filled at the end

	end  atomic.Pointer[error] // io.EOF, or why source broke off
	last atomic.Bool           // no other attempt will begin, so nothing more is kept

	mu   sync.Mutex // an attempt that was given up may still be reading
	kept []byte     // all that was read, or nothing
	read int64
}

// NewBody returns the body of r, with those of its trailers that pass. arrived
// says that reading all of it needs no wait.
func NewBody(r *http.Request, arrived bool, passes func(trailer string) bool) *Body {
	b := &Body{source: r.Body, length: r.ContentLength, arrived: arrived, came: r.Trailer}
	for name := range r.Trailer {
		if passes(name) {
			if b.trailer == nil {
				b.trailer, b.length = make(http.Header), -1
			}
			b.trailer[name] = nil
		}
	}
	return b
}

// Length returns the body's length, or -1 if it goes in chunks.
func (b *Body) Length() int64 {
	if b == nil {
		return 0
	}
	return b.length
}

// Complete reports whether all of the body has been read from the visitor.
func (b *Body) Complete() bool { return b == nil || b.end.Load() != nil && b.Err() == nil }

// Err returns why the visitor's body broke off, if it has.
func (b *Body) Err() error {
	if b != nil {
		if end := b.end.Load(); end != nil && !errors.Is(*end, io.EOF) {
			return *end
		}
	}
	return nil
}

// Kept reports whether the body can be sent again from its start.
func (b *Body) Kept() bool { return b == nil || !b.last.Load() }

func (b *Body) stopKeeping() {
	if b != nil {
		b.last.Store(true)
	}
}

func (b *Body) readSource(p []byte) (n int, err error) {
	if end := b.end.Load(); end != nil {
		return 0, *end
	}
	if b.length >= 0 {
		p = p[:min(int64(len(p)), b.length-b.read)]
	}
	n, err = b.source.Read(p)
	if b.read += int64(n); b.read == b.length {
		err = io.EOF
	} else if b.length >= 0 && errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if errors.Is(err, io.EOF) {
		for name := range b.trailer {
			b.trailer[name] = b.came[name]
		}
	}
	if end := err; end != nil {
		b.end.Store(&end)
	}
	return n, err
}

// A bodyReader reads a Body from its start, for one attempt.
type bodyReader struct {
	*Body
	log    *zap.Logger
	offset int64
}

func (r *bodyReader) Read(p []byte) (n int, err error) {
	defer failOnPanic(r.log, &err)
	r.mu.Lock()
	defer r.mu.Unlock()
	defer func() { r.offset += int64(n) }()
	switch {
	case r.offset < int64(len(r.kept)):
		return copy(p, r.kept[r.offset:]), nil
	case r.offset < r.read:
		return 0, errors.New("it refused the stream, and too much of the body has gone to send it again")
	}
	if n, err = r.readSource(p); r.read <= maxKept && r.Kept() {
		r.kept = append(r.kept, p[:n]...)
	} else {
		r.stopKeeping()
		r.kept = nil
	}
	return n, err
}
