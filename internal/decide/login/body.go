package login

import (
	"bytes"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// A pending rule is met if the body holds what it still lacks, and does not exempt it.
type pending struct {
	rule        *Rule
	missing     paramSet
	needsMethod bool

	// These are for a rule with unless.
	exempt bool // so far: the body may yet show otherwise
	query  queryVerdict
	alike  []int // for each exemption, how many of the body's fields resemble it
}

func (p pending) met() bool { return p.missing == 0 && !p.needsMethod && !p.exempt }

// A fieldReader is shown the fields of a body.
type fieldReader interface {
	see(name fieldName, value string)
	seeAnyValue(name fieldName)
}

// A search looks through one body for what the pending rules lack.
type search []pending

// see takes note of one field, whose value is decoded.
func (s search) see(name fieldName, value string) {
	for i, p := range s {
		s[i].missing = p.missing.without(p.rule.params, func(p *param) bool { return p.name.matches(name) && p.value.matches(value) })
		if p.needsMethod && overrideField.matches(name) && p.rule.listsMethod(value) {
			s[i].needsMethod = false
		}
		p.count(name)
	}
}

// seeAnyValue takes note of a field whose value may pass for any.
func (s search) seeAnyValue(name fieldName) {
	for i, p := range s {
		s[i].missing = p.missing.without(p.rule.params, func(p *param) bool { return p.name.matches(name) })
		p.count(name)
	}
}

func (p pending) count(name fieldName) {
	for i := range p.alike {
		if p.rule.unless[i].resembles(name) {
			p.alike[i]++
		}
	}
}

// The doubts about a body. They are shown to the visitor and logged, so they
// hold nothing that was sent.
var (
	errTooLong    = errors.New("the body is longer than login.max_body")
	errBusy       = errors.New("too many large bodies are being read at once")
	errUnreadable = errors.New("the body is out of sight or cut short")
	errCompressed = errors.New("the body is compressed")
	errCharset    = errors.New("the body is in a charset that the gate does not read")
	errType       = errors.New("the body's type is open to two readings")
	errJSON       = errors.New("the body is malformed JSON")
	errMultipart  = errors.New("the body is not strictly regular multipart")
)

func (rs *Rules) matchBody(r *http.Request, hs headers, s search) Match {
	for i, p := range s {
		s[i].alike = make([]int, len(p.rule.unless))
	}
	kind, data, err := rs.readBody(r, hs)
	if err == nil && len(data) > 0 {
		err = searchBody(r, kind, data, s)
	}
	for _, p := range s {
		if p.exempt && err == nil {
			p.exempt = p.exemptsBody(r, kind, data)
		}
		if p.met() {
			return Match{Rule: p.rule.Name}
		}
	}
	if err != nil {
		return Match{s[0].rule.Name, err.Error()}
	}
	return Match{}
}

// readBody returns r's body, or nothing if it is an upload in which no backend looks for fields.
func (rs *Rules) readBody(r *http.Request, hs headers) (kind bodyKind, data []byte, err error) {
	if hs.any(encodingHeader, func(coding string) bool { return coding != "" && !strings.EqualFold(coding, "identity") }) {
		return kind, nil, errCompressed
	}
	if kind, err = declaredKind(r, hs); err != nil {
		return kind, nil, err
	}
	body := holdBody(r, rs.budget)
	defer body.releaseWith(r.Context())
	opensAsJSON, err := body.opensAsJSON(rs.maxBody)
	kind.json = kind.json || opensAsJSON
	switch {
	case err != nil, kind == bodyKind{}:
	case hasOddCharset(r.Header.Get("Content-Type")):
		err = errCharset
	case r.ContentLength > rs.maxBody:
		err = errTooLong
	default:
		data, err = body.all(rs.maxBody)
	}
	return kind, data, err
}

// searchBody shows s every field that a backend might find in r's body, data.
// An error means that there may be more.
func searchBody(r *http.Request, kind bodyKind, data []byte, s fieldReader) error {
	if kind.json {
		if err := searchJSON(data, s); err != nil {
			return err
		}
	}
	if kind.multipart {
		return searchMultipart(r.Header.Get("Content-Type"), data, s)
	}
	if kind.form {
		return searchForm(data, s)
	}
	return nil
}

// A bodyKind holds the ways in which a backend might parse a body.
type bodyKind struct{ form, multipart, json bool }

var (
	typeHeader     = []string{"Content-Type"}
	encodingHeader = []string{"Content-Encoding"}
)

// declaredKind reads the headers as loosely as any backend does.
func declaredKind(r *http.Request, hs headers) (bodyKind, error) {
	declared := r.Header.Get("Content-Type")
	if hs.any(typeHeader, func(other string) bool { return other != declared }) {
		return bodyKind{}, errType
	}
	declared = strings.ToLower(declared)
	media, _, _ := strings.Cut(declared, ";")
	first, _, _ := strings.Cut(media, ",")
	kind := bodyKind{
		form:      strings.TrimFunc(first, isSpace) == "" || strings.Contains(declared, "urlencoded") || strings.Contains(declared, "url-encoded"),
		multipart: strings.Contains(declared, "multipart/"),
		json:      strings.Contains(media, "json"),
	}
	// A proxy behind the gate drops the headers that Connection names, and Rack
	// takes a body with no type for a form.
	kind.form = kind.form || httpguts.HeaderValuesContainsToken(r.Header["Connection"], "Content-Type")
	if kind.form && kind.multipart {
		return kind, errType
	}
	return kind, nil
}

func searchForm(data []byte, s fieldReader) error {
	eachFormField(string(data), func(name, value string) { s.see(formName(name), formDecode(value)) })
	if bytes.IndexByte(data, 0) >= 0 {
		return errCharset // UTF-16 or UTF-32, though it does not say so
	}
	return nil
}

// asciiCharset matches a charset parameter in which ASCII stands for itself.
var asciiCharset = regexp.MustCompile(`^charset\s*=\s*"?(utf-?8|(us-)?ascii|iso-8859-\d+|latin-?1|windows-125\d)"?\s*(;|$)`)

func hasOddCharset(contentType string) bool {
	rest := strings.ToLower(contentType)
	for i := strings.Index(rest, "charset"); i >= 0; i = strings.Index(rest, "charset") {
		if !asciiCharset.MatchString(rest[i:]) {
			return true
		}
		rest = rest[i+1:]
	}
	return false
}

// mayHideFields reports whether the charset of a request's Content-Type could
// give query other fields than the gate reads in it. Django decodes the query
// by that charset, even if there is no body, and in UTF-7 "+AHU-" is "u".
func mayHideFields(query string, hs headers) bool {
	return strings.ContainsFunc(query, mayBeEscape) && hs.any(typeHeader, hasOddCharset)
}

// mayBeEscape reports whether c may change the meaning of its neighbours in some charset.
func mayBeEscape(c rune) bool { return c == '-' || c == '~' || !unreserved(c) && c != '=' && c != '&' }
