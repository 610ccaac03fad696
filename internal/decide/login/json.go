package login

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

const (
	// maxJSONDepth bounds the reader's stack. Deeper nesting is a doubt.
	maxJSONDepth = 1000

	// maxJSONName bounds the work for each member. Nothing in or below a name
	// this long can make it match a param that its start did not match.
	maxJSONName = 256
)

// searchJSON shows s each member of each value in data, with every repeat.
// A nested member is named as a form would name it: "user[login]".
func searchJSON(data []byte, s fieldReader) error {
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	if !utf8.Valid(data) {
		return errJSON // some backends drop such bytes, which could leave a name
	}
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	for d.More() {
		if err := searchJSONValue(d, fieldName{}, 0, s); err != nil {
			return errJSON
		}
	}
	if _, err := d.Token(); !errors.Is(err, io.EOF) {
		return errJSON
	}
	return nil
}

func searchJSONValue(d *json.Decoder, name fieldName, depth int, s fieldReader) error {
	token, err := d.Token()
	if err != nil || depth > maxJSONDepth {
		return errJSON
	}
	open, nests := token.(json.Delim)
	switch text, isString := token.(string); {
	case nests, isString:
		s.see(name, text)
	case token == true:
		s.seeAnyValue(name) // to PHP's == and switch, true equals every word
	default:
		s.see(name, fmt.Sprint(token))
	}
	if !nests {
		return nil
	}
	for d.More() {
		member := name // the elements of an array are repeats of it
		if open == '{' {
			token, err := d.Token()
			if err != nil {
				return err
			}
			key, _ := token.(string) // the decoder allows no other
			member = name.member(key)
		}
		if err := searchJSONValue(d, member, depth+1, s); err != nil {
			return err
		}
	}
	_, err = d.Token()
	return err
}

// member returns the name of the member key of the JSON object n.
func (n fieldName) member(key string) fieldName {
	// JavaScript's Object.assign makes the members of __proto__ the object's own.
	if len(n.flat) >= maxJSONName || key == "__proto__" {
		return n
	}
	if n.flat != "" {
		key = n.flat + "[" + key
	}
	n = newFieldName(key[:min(len(key), maxJSONName)])
	n.inJSON = true
	return n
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
