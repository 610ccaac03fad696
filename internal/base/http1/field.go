// Package http1 reads and writes HTTP/1 messages for the gate's data path.
// Whatever it accepts, net/http reads the same way, to the same last byte, but
// for a space in a chunk's line that RFC 9112 allows and net/http does not. Its
// fuzz tests hold it to that. Unlike net/http, it keeps the spelling and the
// order of header names, and reuses its memory.
//
// Every string that it returns is part of a fresh copy of the head, and may be
// kept. Slices and maps are reused for the next message.
package http1

import (
	"encoding/binary"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// A Field is one header line.
type Field struct {
	Name  string // as it was spelled
	Key   string // as [http.Header] spells it
	Value string

	index int // of Value among the header's values for Key, or outside
}

// outside is the index of a request's Host, which is no part of its Header.
const outside = -1

// parseField reports false if name or value holds a byte that HTTP forbids there.
// Its three shortcuts past net/http's own checks save about 3% of a request together.
func parseField(name, value string, known keyCache) (Field, bool) {
	f := Field{Name: name, Key: name, Value: trimSpace(value)}
	if !isPlainKey(name) {
		if f.Key = known.keyOf(name); f.Key == "" {
			return Field{}, false
		}
	}
	return f, isPlainValue(value) || httpguts.ValidHeaderFieldValue(value)
}

// A keyCache holds the keys of names that are spelled otherwise, as some are by
// browsers and all by Envoy. A nil one holds nothing.
type keyCache map[string]string

const maxCachedKeys, maxCachedKey = 64, 64

// keyOf returns "" if name is not valid.
func (c keyCache) keyOf(name string) string {
	if key, ok := c[name]; ok || !httpguts.ValidHeaderFieldName(name) {
		return key
	}
	if c == nil || len(name) > maxCachedKey {
		return http.CanonicalHeaderKey(name)
	}
	if len(c) == maxCachedKeys {
		clear(c)
	}
	name = strings.Clone(name) // or the cache would keep its whole head
	c[name] = http.CanonicalHeaderKey(name)
	return c[name]
}

// isPlainKey reports whether name is capitalised words with hyphens between.
func isPlainKey(name string) bool {
	first := byte('A') // of the letters that may come next
	for i := range len(name) {
		switch c := name[i]; {
		case c-first < 26:
			first = 'a'
		case c == '-':
			first = 'A'
		default:
			return false
		}
	}
	return name != ""
}

// isPlainValue is a quick test that passes most valid values, and no other. It takes
// eight bytes at a time: the first that is not from ' ' to '~' sets its top bit.
func isPlainValue(s string) bool {
	const each = 0x0101010101010101
	var seen uint64
	for ; len(s) >= 8; s = s[8:] {
		word := binary.LittleEndian.Uint64([]byte(s[:8]))
		seen |= word | (word - each*' ') | (word + each)
	}
	return seen&(each*0x80) == 0 && httpguts.ValidHeaderFieldValue(s)
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' }

func trimSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// parseLength reads a Content-Length: digits, and nothing else.
func parseLength(s string) (int64, bool) {
	n, err := strconv.ParseUint(s, 10, 63)
	return int64(n), err == nil
}

// Fill adds fields to h, and notes in each where it went, for [Arrange].
// The values of h will lie in store, which needs room for one for each field.
func Fill(h http.Header, fields []Field, store []string) {
	for i := range fields {
		f := &fields[i]
		if f.index == outside {
			continue
		}
		earlier := h[f.Key]
		if f.index = len(earlier); f.index > 0 {
			h[f.Key] = append(earlier, f.Value)
		} else {
			store[i] = f.Value
			h[f.Key] = store[i : i+1 : i+1]
		}
	}
}

// Arrange appends the contents of h to dst, spelled and ordered like came: the
// fields with which h was filled, if any. So a handler's changes to h count, and
// what it added comes last.
func Arrange(dst []Field, h http.Header, came []Field) []Field {
	keys, unplaced := 0, 0
	for _, f := range came {
		if f.index != outside {
			values := h[f.Key]
			if f.index >= len(values) {
				continue
			}
			if f.index == 0 {
				keys++
				unplaced += len(values)
			}
			unplaced--
			f.Value = values[f.index]
		}
		dst = append(dst, f)
	}
	if keys == len(h) && unplaced == 0 {
		return dst
	}

	placed := make(map[string]int)
	for _, f := range came {
		placed[f.Key] = f.index + 1
	}
	type added struct {
		key    string
		values []string
	}
	rest := make([]added, 0, 24) // on the stack
	for key, values := range h {
		if n := placed[key]; len(values) > n && (isPlainKey(key) || httpguts.ValidHeaderFieldName(key)) {
			rest = append(rest, added{key, values[n:]})
		}
	}
	slices.SortFunc(rest, func(a, b added) int { return strings.Compare(a.key, b.key) })
	for _, a := range rest {
		for _, value := range a.values {
			dst = append(dst, Field{Name: UsualName(a.key), Key: a.key, Value: value})
		}
	}
	return dst
}

// UsualName undoes the spelling of [http.Header] for the names that careless
// software looks for in one spelling only.
func UsualName(key string) string {
	if rest, ok := strings.CutPrefix(key, "Sec-Websocket-"); ok {
		return "Sec-WebSocket-" + rest
	}
	if key == "Soapaction" {
		return "SOAPAction"
	}
	return key
}

// AppendField appends a header line. No value can start another line.
func AppendField(dst []byte, name, value string) []byte {
	if strings.IndexByte(value, '\n') >= 0 || strings.IndexByte(value, '\r') >= 0 {
		value = strings.NewReplacer("\n", " ", "\r", " ").Replace(value)
	}
	dst = append(dst, name...)
	dst = append(dst, ": "...)
	dst = append(dst, value...)
	return append(dst, "\r\n"...)
}

// AppendChunk appends the parts as one chunk of a chunked body, unless they are
// empty: that chunk would end the body.
func AppendChunk(dst []byte, parts ...[]byte) []byte {
	size := 0
	for _, p := range parts {
		size += len(p)
	}
	if size == 0 {
		return dst
	}
	dst = append(strconv.AppendInt(dst, int64(size), 16), "\r\n"...)
	for _, p := range parts {
		dst = append(dst, p...)
	}
	return append(dst, "\r\n"...)
}

// AppendLastChunk appends the end of a chunked body.
func AppendLastChunk(dst []byte, trailer http.Header) []byte {
	dst = append(dst, "0\r\n"...)
	for _, f := range Arrange(nil, trailer, nil) {
		dst = AppendField(dst, f.Name, f.Value)
	}
	return append(dst, "\r\n"...)
}

// BodyAllowed reports whether a reply with this status may have a body.
func BodyAllowed(status int) bool {
	return status >= http.StatusOK && status != http.StatusNoContent && status != http.StatusNotModified
}
