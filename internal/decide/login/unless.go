package login

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/http/httpguts"
)

// An app that both logs in and refreshes at one route often logs in whenever it
// does not find the refresh's field. So a route's unless is checked from both
// sides. The loose readers that serve params count the fields that any backend
// could take for it, and must find one: Express makes a list of two. A strict
// reader must then find that one, where no backend can overlook it.

// An exemption is one field of a route's unless.
type exemption struct {
	name   string   // as it must be spelled
	keys   []string // of name, for JSON
	values []string // a closing "*" matches any rest

	param   paramName
	letters string   // of name
	parents []string // the letters of each object that holds the field
}

// maxExemptFields is the most fields of an exempt request. Backends drop those
// past a limit, as PHP does after 1,000.
const maxExemptFields = 100

func newExemption(name string, values []string) (exemption, error) {
	e := exemption{name: name, keys: strings.Split(strings.ReplaceAll(name, "]", ""), "["), values: values, param: newParamName(name), letters: letters(name)}
	for i := 1; i < len(e.keys); i++ {
		e.parents = append(e.parents, letters(strings.Join(e.keys[:i], "")))
	}
	if e.letters == "" || strings.ContainsAny(name, "*=&") {
		return e, fmt.Errorf("unless: %q is not a field's name: give its whole name, such as grant_type", name)
	}
	if len(values) == 0 {
		return e, fmt.Errorf("unless: the field %q has no value: list those that are no login, such as [refresh_token]", name)
	}
	for _, value := range values {
		if start := strings.TrimSuffix(value, "*"); start == "" || strings.Contains(start, "*") {
			return e, fmt.Errorf(`unless: %q cannot be a value of the field %q: give a whole value, or its start and a closing "*"`, value, name)
		}
	}
	return e, nil
}

// letters returns name in one letter case, and without its punctuation.
func letters(name string) string {
	return strings.Map(func(c rune) rune {
		if !unicode.IsLetter(c) && !unicode.IsDigit(c) {
			return -1
		}
		return foldRune(c)
	}, name)
}

// resembles reports whether a backend could take n for the field, or for an object that holds it.
func (e *exemption) resembles(n fieldName) bool {
	if e.param.matches(n) || letters(n.flat) == e.letters {
		return true
	}
	var start []byte
	for key := range strings.SplitSeq(n.keys, "[") {
		if start = append(start, letters(key)...); len(start) >= len(e.letters) {
			return string(start) == e.letters
		}
	}
	return slices.Contains(e.parents, string(start))
}

func (e *exemption) allows(value string) bool {
	return slices.ContainsFunc(e.values, func(allowed string) bool {
		start, open := strings.CutSuffix(allowed, "*")
		return value == allowed || open && strings.HasPrefix(value, start)
	})
}

// A queryVerdict is what the query of a request means for a route's unless.
type queryVerdict int

const (
	queryLogsIn  queryVerdict = iota // it has the field in another form, or with another value
	queryLacks                       // it has other fields only, which may be credentials
	queryEmpty                       // it has no field
	queryExempts                     // it surely has the field
)

// judgeQuery returns the worst verdict for any of unless. sent is the request's
// own query: one that came in a header cannot exempt, since few backends read it.
func (t *target) judgeQuery(unless []exemption, sent string) queryVerdict {
	worst := queryExempts
	for i := range unless {
		e, fields, alike := &unless[i], 0, 0
		t.eachField(func(name, _ string) {
			if fields++; e.resembles(formName(name)) {
				alike++
			}
		})
		switch {
		case fields == 0:
			worst = min(worst, queryEmpty)
		case alike == 0 && fields <= maxExemptFields:
			worst = min(worst, queryLacks)
		case alike != 1 || t.query != sent || strings.Contains(sent, "#") || !e.isInForm(sent):
			return queryLogsIn
		}
	}
	return worst
}

// exemptsBody reports whether r's body, data, surely has each field of the rule's
// unless. The loose readers have counted those that resemble each in p.alike.
func (p *pending) exemptsBody(r *http.Request, kind bodyKind, data []byte) bool {
	declared := r.Header.Get("Content-Type")
	media, params, err := mime.ParseMediaType(declared)
	if err != nil || httpguts.HeaderValuesContainsToken(r.Header["Connection"], "Content-Type") {
		return false
	}
	// A backend that does not read this body may log in by the query. Only a
	// POST of a form is read by all, and Django skips even that if it is chunked.
	readByAll := r.Method == http.MethodPost && r.ContentLength > 0 && r.TransferEncoding == nil && strings.HasPrefix(declared, formType)
	if p.query == queryLacks && !readByAll {
		return false
	}
	for i := range p.rule.unless {
		e, found := &p.rule.unless[i], false
		switch {
		case media == formType && !kind.json:
			found = p.alike[i] == 1 && e.isInForm(string(data))
		case media == "multipart/form-data" && !kind.json:
			found = p.alike[i] == 1 && e.isInMultipart(data, params["boundary"])
		case media == "application/json" || strings.HasSuffix(media, "+json"):
			found = p.alike[i] == len(e.keys) && e.isInJSON(data)
		}
		if !found {
			return false
		}
	}
	return true
}

const formType = "application/x-www-form-urlencoded"

func (e *exemption) isInForm(form string) bool {
	if strings.Count(form, "&") >= maxExemptFields || !utf8.ValidString(form) {
		return false
	}
	fields, err := url.ParseQuery(form)
	spelled := func(name string) bool { return strings.Contains("&"+form, "&"+name+"=") }
	return err == nil && (spelled(e.name) || spelled(url.QueryEscape(e.name))) && e.allows(fields.Get(e.name))
}

func (e *exemption) isInJSON(data json.RawMessage) bool {
	for _, key := range e.keys {
		var members map[string]json.RawMessage
		if json.Unmarshal(data, &members) != nil {
			return false
		}
		data = members[key]
	}
	var value string
	return json.Unmarshal(data, &value) == nil && e.allows(value)
}

// isInMultipart wants a part with no file name and no type, by either of which
// some backend would take it for a file.
func (e *exemption) isInMultipart(data []byte, boundary string) bool {
	parts := multipart.NewReader(bytes.NewReader(data), boundary)
	for range maxExemptFields {
		part, err := parts.NextRawPart()
		if err != nil {
			break
		}
		if len(part.Header) == 1 && part.Header.Get("Content-Disposition") == `form-data; name="`+e.name+`"` {
			value, err := io.ReadAll(part)
			return err == nil && e.allows(string(value))
		}
	}
	return false
}
