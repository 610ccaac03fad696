package akamai

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
)

const (
	maxReplyBytes = 512 << 20

	// maxValueBytes bounds one block, or any reply other than the list, so that
	// an endless string is refused long before it has filled maxReplyBytes of memory.
	maxValueBytes = 1 << 20
)

var (
	errReplyTooLong = doubtful("it is over the limit of %d MiB", maxReplyBytes>>20)
	errValueTooLong = doubtful("one value in it is over the limit of %d MiB", maxValueBytes>>20)
)

// doubtful is the error for a reply that claims success and cannot be believed.
func doubtful(format string, args ...any) *Error {
	return &Error{Cause: CauseReply, message: "the API's reply cannot be used: " + fmt.Sprintf(format, args...)}
}

// A replyDecoder reads a reply's JSON in bounded memory.
type replyDecoder struct {
	json     *json.Decoder
	body     io.Reader
	progress func()
	total    int64
	oneValue bool  // the whole reply is one value, which may be as long as a list
	broken   error // the limit or the failure of the network that ended the body
}

func newReplyDecoder(body io.Reader, progress func()) *replyDecoder {
	d := &replyDecoder{body: body, progress: progress}
	d.json = json.NewDecoder(d)
	return d
}

// Read feeds the JSON decoder, within the limits.
func (d *replyDecoder) Read(p []byte) (n int, err error) {
	switch {
	case d.broken != nil:
	case d.total > maxReplyBytes:
		d.broken = errReplyTooLong
	case !d.oneValue && d.total-d.json.InputOffset() > maxValueBytes:
		d.broken = errValueTooLong
	default:
		n, err = d.body.Read(p)
		d.progress()
		d.total += int64(n)
		if !errors.Is(err, io.EOF) {
			d.broken = err
		}
		return n, err
	}
	return 0, d.broken
}

// explain turns an error of the JSON decoder into one of the client.
func (d *replyDecoder) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case d.broken != nil:
		return d.broken
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return doubtful("it is empty or cut short")
	}
	return doubtful("it is not the JSON that the API sends (%s): check the host, and any proxy before it", strings.TrimPrefix(err.Error(), "json: "))
}

// delim reads the bracket that opens or closes an array.
func (d *replyDecoder) delim(want json.Delim) error {
	token, err := d.json.Token()
	if err == nil && token != want {
		err = errors.New("not an array")
	}
	return d.explain(err)
}

// end checks that the reply arrived whole, and that nothing follows its value.
func (d *replyDecoder) end() error {
	_, err := d.json.Token()
	if errors.Is(err, io.EOF) {
		return nil
	}
	return d.explain(errors.New("unexpected text"))
}

// into returns the reader of a reply that is one JSON value.
func into[T any](v *T) func(http.Header, *replyDecoder) error {
	return func(_ http.Header, d *replyDecoder) error { return d.explain(d.json.Decode(v)) }
}

// each reads an array of at most limit things. read must decode one.
func (d *replyDecoder) each(limit int, things string, read func() error) error {
	if err := d.delim('['); err != nil {
		return err
	}
	for count := 0; d.json.More(); count++ {
		if count == limit {
			return doubtful("it is over the limit of %d %s", limit, things)
		}
		if err := read(); err != nil {
			return d.explain(err)
		}
	}
	return d.delim(']')
}
