package http1

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// maxReplyHead is the most that a reply's head, or its trailers, may hold.
const maxReplyHead = 1 << 20

// ErrMalformed marks a reply that is not valid HTTP/1. No error of a
// [ReplyReader] repeats any of a reply's bytes, which may be secret.
var ErrMalformed = errors.New("the reply is malformed")

func malformed(why string) error { return fmt.Errorf("%w: %s", ErrMalformed, why) }

// A ReplyReader reads one reply after another: first [ReplyReader.Next], then
// the body from Read.
type ReplyReader struct {
	Source *bufio.Reader

	Status  int
	Fields  []Field // with at most one Content-Length, and none if the body is chunked
	Trailer []Field // set once Read has returned io.EOF

	// Close is set if no other reply may be read from Source: this one says so,
	// or ends with the connection, or is framed in a way that could be misread.
	Close bool

	left    int64 // of the body or its current chunk, or -1 if it ends with the connection
	next    part  // what follows those bytes
	err     error // io.EOF once the body has ended
	scratch []byte
}

// A part is a piece of a body's framing.
type part int

const (
	bodyEnd part = iota
	chunkSize
	chunkEnd
	trailers
)

// Next reads the head of the next reply to a request with this method. It
// returns io.EOF if Source ends before the first byte.
func (r *ReplyReader) Next(method string) error {
	r.scratch, r.Trailer, r.Close = r.scratch[:0], nil, false
	if _, err := r.Source.Peek(1); err != nil {
		return err
	}
	line, err := r.readLine()
	if err != nil {
		return err
	}
	old, err := r.parseStatus(string(line[:min(len(line), len("HTTP/1.1 200 "))]))
	if err != nil {
		return err
	}
	if r.Fields, err = r.readFields(r.Fields[:0], true); err != nil {
		return err
	}
	return r.frame(method, old)
}

// parseStatus reads the start of a status line, and reports whether it is HTTP/1.0's.
func (r *ReplyReader) parseStatus(start string) (old bool, err error) {
	version, code, _ := strings.Cut(strings.TrimSuffix(start, " "), " ")
	if major, _, ok := http.ParseHTTPVersion(version); !ok || major != 1 {
		return false, malformed("it does not start as HTTP/1 does")
	}
	if r.Status, err = strconv.Atoi(code); err != nil || len(code) != 3 || r.Status < 100 {
		return false, malformed("its status is not three digits")
	}
	return version == "HTTP/1.0", nil
}

// readLine appends a line to r.scratch, and returns it without its end.
func (r *ReplyReader) readLine() ([]byte, error) {
	for start := len(r.scratch); ; {
		part, err := r.Source.ReadSlice('\n')
		r.scratch = append(r.scratch, part...)
		switch {
		case len(r.scratch) > maxReplyHead:
			return nil, malformed("its headers are over the limit of 1 MiB")
		case err == nil:
			line := r.scratch[start : len(r.scratch)-1]
			if end := len(line) - 1; end >= 0 && line[end] == '\r' {
				line = line[:end]
			}
			return line, nil
		case errors.Is(err, io.EOF):
			return nil, io.ErrUnexpectedEOF
		case !errors.Is(err, bufio.ErrBufferFull):
			return nil, err
		}
	}
}

// readFields reads up to an empty line. If lenient, it fixes what RFC 9112 lets
// a proxy fix: a bare LF, a folded line, and space before a colon.
func (r *ReplyReader) readFields(fields []Field, lenient bool) ([]Field, error) {
	r.scratch = r.scratch[:0]
	for {
		start := len(r.scratch)
		line, err := r.readLine()
		if err != nil {
			return nil, err
		}
		if !lenient && len(r.scratch)-start-len(line) != len("\r\n") {
			return nil, malformed("a line of its trailers does not end in CRLF")
		}
		if len(line) == 0 {
			break
		}
	}
	text := string(r.scratch)
	if cap(r.scratch) > r.Source.Size() {
		r.scratch = nil // or an idle connection would hold it
	}

	for {
		var line string
		if line, text, _ = strings.Cut(text, "\n"); text == "" {
			return fields, nil
		}
		name, value, hasColon := strings.Cut(strings.TrimSuffix(line, "\r"), ":")
		folded, spaced := isSpace(text[0]), strings.HasSuffix(name, " ")
		if folded {
			value, text = unfold(value, text)
		}
		f, ok := parseField(strings.TrimRight(name, " "), value, nil)
		if !hasColon || !ok || (folded || spaced) && (!lenient || framingKey(f.Key)) {
			return nil, malformed(fmt.Sprintf("its header number %d is not valid", len(fields)+1))
		}
		fields = append(fields, f)
	}
}

// unfold joins value with the lines at the start of text that continue it.
func unfold(value, text string) (whole, rest string) {
	parts := []string{trimSpace(value)}
	for isSpace(text[0]) { // text ends with an empty line
		var line string
		line, text, _ = strings.Cut(text, "\n")
		parts = append(parts, trimSpace(strings.TrimSuffix(line, "\r")))
	}
	return strings.Join(parts, " "), text
}

func framingKey(key string) bool {
	return key == "Content-Length" || key == "Transfer-Encoding" || key == "Connection"
}

// frame works out where the body ends, as RFC 9112, section 6.3, says.
func (r *ReplyReader) frame(method string, old bool) error {
	var length string
	var lengths int
	var chunked, keepAlive bool
	r.left, r.next, r.err = -1, bodyEnd, nil
	for _, f := range r.Fields {
		switch f.Key {
		case "Content-Length":
			var ok bool
			if r.left, ok = parseLength(f.Value); !ok || lengths > 0 && f.Value != length {
				return malformed("its Content-Length is not one number")
			}
			length, lengths = f.Value, lengths+1
		case "Transfer-Encoding":
			if old || chunked || len(f.Value) != len("chunked") || !strings.EqualFold(f.Value, "chunked") {
				return malformed(`its Transfer-Encoding is not HTTP/1.1's "chunked"`)
			}
			chunked = true
		case "Connection":
			r.Close = r.Close || httpguts.HeaderValuesContainsToken([]string{f.Value}, "close")
			keepAlive = keepAlive || old && httpguts.HeaderValuesContainsToken([]string{f.Value}, "keep-alive")
		}
	}
	r.Close = r.Close || old && !keepAlive
	if lengths > 1 || lengths > 0 && chunked {
		r.Close = true
		r.Fields = slices.DeleteFunc(r.Fields, func(f Field) bool { return f.Key == "Content-Length" })
		if !chunked {
			r.Fields = append(r.Fields, Field{Name: "Content-Length", Key: "Content-Length", Value: length})
		}
	}

	switch {
	case method == http.MethodHead || r.Status == http.StatusNotModified:
		r.left = 0 // the headers describe a body that is not sent
	case !BodyAllowed(r.Status):
		r.Close = r.Close || chunked || r.left > 0 // it may send one all the same
		r.left = 0
	case chunked:
		r.left, r.next = 0, chunkSize
	case r.left < 0:
		r.Close = true
	}
	return nil
}

// Ready reports whether Read can return without waiting for Source.
func (r *ReplyReader) Ready() bool {
	for r.err == nil && r.left == 0 && r.framingArrived() {
		r.err = r.readFraming()
	}
	return r.err != nil || r.left != 0 && r.Source.Buffered() > 0
}

// Read reads the body of the current reply. It returns io.EOF along with the
// last bytes where it can tell, and io.ErrUnexpectedEOF if the body is cut short.
func (r *ReplyReader) Read(p []byte) (n int, err error) {
	for r.err == nil && r.left == 0 {
		r.err = r.readFraming()
	}
	switch {
	case r.err != nil:
		return 0, r.err
	case r.left < 0:
		return r.Source.Read(p)
	}
	n, r.err = r.Source.Read(p[:min(int64(len(p)), r.left)])
	if r.left -= int64(n); r.left == 0 && r.next == bodyEnd {
		r.err = io.EOF
	} else if errors.Is(r.err, io.EOF) {
		r.err = io.ErrUnexpectedEOF
	}
	return n, r.err
}

// framingArrived reports whether Source holds all of the next part.
func (r *ReplyReader) framingArrived() bool {
	data, _ := r.Source.Peek(r.Source.Buffered())
	if r.next == trailers {
		return bytes.HasPrefix(data, []byte("\r\n")) || bytes.Contains(data, []byte("\r\n\r\n"))
	}
	return r.next == bodyEnd || bytes.IndexByte(data, '\n') >= 0
}

// readFraming reads the next part.
func (r *ReplyReader) readFraming() (err error) {
	switch r.next {
	case bodyEnd:
		return io.EOF
	case trailers:
		r.Trailer, err = r.readFields(nil, false)
		r.next = bodyEnd
		return err
	}
	line, err := r.Source.ReadSlice('\n')
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	} else if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
		return err
	}
	line, ok := bytes.CutSuffix(line, []byte("\r\n"))
	if r.next == chunkEnd && ok && len(line) == 0 {
		r.next = chunkSize
		return nil
	}
	digits, _, _ := bytes.Cut(line, []byte(";"))
	size, err := strconv.ParseUint(string(bytes.TrimRight(digits, " \t")), 16, 63)
	if r.next == chunkEnd || !ok || err != nil || bytes.IndexByte(line, '\r') >= 0 {
		return malformed("its chunks are not valid")
	}
	if r.left, r.next = int64(size), chunkEnd; size == 0 {
		r.next = trailers
	}
	return nil
}
