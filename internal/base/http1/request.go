package http1

import (
	"bytes"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// An Irregularity is why a [Scanner] leaves a request to net/http.
type Irregularity string

// The irregularities.
const (
	Version Irregularity = "version" // not HTTP/1.1
	Target  Irregularity = "target"  // CONNECT, or no plain path
	Syntax  Irregularity = "syntax"  // a malformed line, or not exactly one valid Host
	Framing Irregularity = "framing" // a Transfer-Encoding, or a Content-Length that is not one number
	Expect  Irregularity = "expect"
	Upgrade Irregularity = "upgrade"
	Size    Irregularity = "size" // too many headers, or too long
)

const maxFields = 100

// A Scanner reads the heads of strictly regular HTTP/1.1 requests. The zero value
// is ready for use.
type Scanner struct {
	// Fields holds the last request's header lines, with Host.
	Fields []Field

	keys   keyCache
	header http.Header
	values [maxFields]string
}

// Scan reads the head at the start of data into r, and returns its length. A body
// of r.ContentLength follows; r.Body is left to the caller. If data is regular so
// far but ends within the head, Scan returns zero and no irregularity.
func (s *Scanner) Scan(data []byte, r *http.Request) (int, Irregularity) {
	if end := bytes.Index(data, []byte("\r\n\r\n")); end >= 0 {
		data = data[:end+len("\r\n\r\n")]
	}
	head := string(data[:bytes.LastIndexByte(data, '\n')+1])

	s.Fields = s.Fields[:0]
	for rest, first := head, true; rest != ""; first = false {
		end := strings.IndexByte(rest, '\n')
		line, ok := strings.CutSuffix(rest[:end], "\r")
		rest = rest[end+1:]

		var odd Irregularity
		switch {
		case !ok:
			odd = Syntax
		case first:
			odd = scanRequestLine(line, r)
		case line != "":
			odd = s.scanField(line)
		default:
			if odd = s.interpret(r); odd == "" {
				return len(head) - len(rest), ""
			}
		}
		if odd != "" {
			return 0, odd
		}
	}
	return 0, ""
}

// Wipe empties the last request's Header, and each slice of values in it.
func (s *Scanner) Wipe() {
	clear(s.header)
	clear(s.values[:len(s.Fields)])
	clear(s.Fields)
}

func scanRequestLine(line string, r *http.Request) Irregularity {
	method, rest, _ := strings.Cut(line, " ")
	target, version, ok := strings.Cut(rest, " ")
	switch {
	case !ok || !httpguts.ValidHeaderFieldName(method): // both are tokens
		return Syntax
	case version != "HTTP/1.1":
		return Version
	case method == http.MethodConnect || !strings.HasPrefix(target, "/"):
		return Target
	}
	u, err := url.ParseRequestURI(target) // which refuses control characters
	if err != nil {
		return Target
	}
	r.Method, r.RequestURI, r.URL = method, target, u
	r.Proto, r.ProtoMajor, r.ProtoMinor = "HTTP/1.1", 1, 1
	return ""
}

func (s *Scanner) scanField(line string) Irregularity {
	name, value, hasColon := strings.Cut(line, ":")
	f, ok := parseField(name, value, s.keys)
	switch {
	case !hasColon || !ok:
		return Syntax
	case len(s.Fields) == maxFields:
		return Size
	}
	s.Fields = append(s.Fields, f)
	return ""
}

// interpret gives r its headers, and what they say of it.
func (s *Scanner) interpret(r *http.Request) Irregularity {
	r.ContentLength, r.Close = 0, false
	hosts, lengths := 0, 0
	for i := range s.Fields {
		switch f := &s.Fields[i]; f.Key {
		case "Host":
			hosts++
			r.Host, f.index = f.Value, outside
		case "Content-Length":
			var ok bool
			lengths++
			if r.ContentLength, ok = parseLength(f.Value); !ok || lengths > 1 {
				return Framing
			}
		case "Transfer-Encoding":
			return Framing
		case "Expect":
			return Expect
		case "Upgrade":
			return Upgrade
		case "Connection":
			r.Close = r.Close || httpguts.HeaderValuesContainsToken([]string{f.Value}, "close")
		}
	}
	if hosts != 1 || !httpguts.ValidHostHeader(r.Host) {
		return Syntax
	}

	if s.header == nil {
		s.header, s.keys = make(http.Header), make(keyCache)
	}
	clear(s.header)
	Fill(s.header, s.Fields, s.values[:])
	r.Header = s.header
	return ""
}
