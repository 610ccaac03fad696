package login

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"unicode/utf8"
)

// A budget bounds the memory that all held bodies take together.
type budget struct{ left atomic.Int64 }

const (
	// sharedBytes is the budget, unless it would not hold a few of max_body.
	sharedBytes = 32 << 20

	// freeBytes of each body are outside the budget, so that a crowd of large
	// bodies cannot shut out the small forms that sessions send.
	freeBytes = 32 << 10
)

func newBudget(maxBody int64) *budget {
	b := new(budget)
	b.left.Store(max(sharedBytes, 4*min(maxBody, 1<<40)))
	return b
}

// A heldBody keeps what the gate has read of a body, and gives it to the next
// reader before the rest. An error of the first reading is given in its place.
type heldBody struct {
	io.Closer
	rest   io.Reader
	held   []byte
	err    error // what ended rest
	budget *budget
	taken  atomic.Int64 // from the budget
}

// holdBody replaces r.Body. The budget is given back when the body has been
// read again, or else when the request ends.
func holdBody(r *http.Request, budget *budget) *heldBody {
	b := &heldBody{Closer: r.Body, rest: r.Body, budget: budget}
	r.Body = b
	if r.Context().Done() == nil {
		b.budget = newBudget(1 << 40) // no server's request: nothing would give it back
	}
	return b
}

func (b *heldBody) release() { b.budget.left.Add(b.taken.Swap(0)) }

func (b *heldBody) Read(p []byte) (int, error) {
	if len(b.held) > 0 {
		n := copy(p, b.held)
		if b.held = b.held[n:]; len(b.held) == 0 {
			b.held = nil
			b.release()
		}
		return n, nil
	}
	if b.err != nil {
		return 0, b.err
	}
	return b.rest.Read(p)
}

// fill reads once more. It returns io.EOF at the body's end, and a doubt if the
// body is longer than limit or cannot be read.
func (b *heldBody) fill(limit int64) error {
	if b.err == nil && int64(len(b.held)) <= limit {
		// Memory is taken as bytes arrive, never on a client's say-so.
		if len(b.held) == cap(b.held) && !b.grow(min(max(2*int64(cap(b.held)), 512)-1, limit)+1) {
			return errBusy
		}
		var n int
		n, b.err = b.rest.Read(b.held[len(b.held):cap(b.held)])
		b.held = b.held[:len(b.held)+n]
		return nil
	}
	switch {
	case int64(len(b.held)) > limit:
		return errTooLong
	case errors.Is(b.err, io.EOF):
		return io.EOF
	}
	return errUnreadable
}

func (b *heldBody) grow(size int64) bool {
	if need := size - freeBytes - b.taken.Load(); need > 0 {
		if b.budget.left.Add(-need) < 0 {
			b.budget.left.Add(need)
			return false
		}
		b.taken.Add(need)
	}
	b.held = append(make([]byte, 0, size), b.held...)
	return true
}

// releaseWith gives the budget back when ctx ends, if nothing has before.
func (b *heldBody) releaseWith(ctx context.Context) {
	if b.taken.Load() > 0 {
		context.AfterFunc(ctx, b.release)
	}
}

// all reads the whole body. The result is valid until the next Read.
func (b *heldBody) all(limit int64) ([]byte, error) {
	for {
		if err := b.fill(limit); errors.Is(err, io.EOF) {
			return b.held, nil
		} else if err != nil {
			return nil, err
		}
	}
}

// opensAsJSON reads just enough to tell whether b opens as a JSON object, or a
// list of them, would: also in UTF-16 or UTF-32, and to a parser that takes
// comments and bare names. Templates and RTF open with a brace too, but go on otherwise.
func (b *heldBody) opensAsJSON(limit int64) (bool, error) {
	s := sniffer{body: b, limit: limit}
	c := s.next()
	for c == '[' {
		c = s.next()
	}
	if c != '{' {
		return false, s.err
	}
	if c = s.next(); strings.IndexByte(`"'}/`, c) >= 0 {
		return true, nil
	}
	bare := false
	for ; unreserved(rune(c)) || c == '$' || c >= utf8.RuneSelf; c = s.next() {
		bare = true
	}
	return bare && strings.IndexByte(":=/", c) >= 0, s.err
}

// A sniffer reads the first characters of a body.
type sniffer struct {
	body  *heldBody
	limit int64
	at    int
	err   error
}

// next returns the next byte that is no white space, byte-order mark, or NUL of
// a wide character. It returns 0 at the end, on an error, and for binary data.
func (s *sniffer) next() byte {
	const maxMark, maxNULs = 4, 6 // of a mark in UTF-32, and between two of its characters
	for nuls := 0; ; {
		for s.at == len(s.body.held) {
			if err := s.body.fill(s.limit); err != nil {
				if !errors.Is(err, io.EOF) {
					s.err = err
				}
				return 0
			}
		}
		c := s.body.held[s.at]
		switch s.at++; {
		case c == 0 && nuls < maxNULs:
			nuls++
		case c == ' ' || '\t' <= c && c <= '\r', s.at <= maxMark && bytes.IndexByte(markBytes, c) >= 0:
			nuls = 0
		default:
			return c
		}
	}
}

// markBytes are those that byte-order marks are made of.
var markBytes = []byte{0xEF, 0xBB, 0xBF, 0xFE, 0xFF}
