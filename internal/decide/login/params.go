package login

import (
	"bytes"
	"fmt"
	"math/bits"
	"net/http"
	"strings"
)

// maxParams is the most params of one route: a paramSet has a bit for each.
const maxParams = 64

// A paramSet holds indexes into a rule's params.
type paramSet uint64

// A param is a field that a route looks for.
type param struct {
	name  paramName
	value paramValue
}

func newParam(name, value string) (param, error) {
	p := param{newParamName(name), newParamValue(value)}
	switch {
	case p.name.flat == "" || strings.Contains(name, "*"):
		return p, fmt.Errorf("%q is not a param's name: give a field's whole name, such as grant_type", name)
	case p.value.text == "":
		return p, fmt.Errorf(`the param %q has no value: give one, or "*" for any`, name)
	case p.value.text != anyValue && strings.Contains(value, "*"):
		return p, fmt.Errorf(`the value %q of the param %q would match only itself: "*" alone stands for any value`, value, name)
	}
	return p, nil
}

// without returns the set less those of params that met accepts.
func (set paramSet) without(params []param, met func(*param) bool) paramSet {
	for rest := set; rest != 0; rest &= rest - 1 {
		if i := bits.TrailingZeros64(uint64(rest)); met(&params[i]) {
			set &^= 1 << i
		}
	}
	return set
}

// missing returns those of params that t does not hold.
func (t *target) missing(params []param) paramSet {
	if len(params) == 0 {
		return 0
	}
	missing := paramSet(1)<<len(params) - 1
	t.eachField(func(encoded, value string) {
		name := formName(encoded)
		missing = missing.without(params, func(p *param) bool { return p.name.matches(name) && p.value.matches(formDecode(value)) })
	})
	return missing
}

// eachField calls see with the encoded name and value of every field that a
// backend might find in t.
func (t *target) eachField(see func(name, value string)) {
	eachQueryField(t.query, see)
	eachPathField(t.path.raw, see)
	if decoded := decode(t.path.raw, everyByte); decoded != t.path.raw {
		eachPathField(decoded, see)
	}
}

// eachPathField finds the fields in a path. Rewrites for tidy URLs copy the path
// into a query, as in "doku.php?id=$1", so "/start&u=a" holds one. Fastify 4
// starts the query at ";", and Java reads ";u=a" up to the end of its segment.
func eachPathField(path string, see func(name, value string)) {
	if !strings.ContainsAny(path, "&?;") {
		return
	}
	for _, start := range [...]string{"&", "?", ";"} {
		_, query, _ := strings.Cut(path, start)
		eachQueryField(query, see)
	}
	for segment := range strings.SplitSeq(path, "/") {
		_, matrix, _ := strings.Cut(segment, ";")
		eachFormField(matrix, see)
	}
}

func eachQueryField(query string, see func(name, value string)) {
	eachFormField(query, see)
	// A raw "#" ends the query for backends that parse the target as a URL.
	if before, _, ok := strings.Cut(query, "#"); ok {
		eachFormField(before, see)
	}
}

// eachFormField splits a query or a form both as backends that split it at "&"
// do and as those that split at ";" too.
func eachFormField(form string, see func(name, value string)) {
	for form != "" {
		var pair string
		pair, form, _ = strings.Cut(form, "&")
		splitPair(pair, see)
		if strings.Contains(pair, ";") {
			for part := range strings.SplitSeq(pair, ";") {
				splitPair(part, see)
			}
		}
	}
}

// splitPair ends a name at the first "=", and as Express does, at the first "]=".
func splitPair(pair string, see func(name, value string)) {
	name, value, _ := strings.Cut(pair, "=")
	if name != "" {
		see(name, value)
	}
	if !strings.Contains(value, "=") {
		return
	}
	for _, end := range [...]string{"]=", "%5D=", "%5d="} {
		if i := strings.Index(pair, end); i > len(name) {
			see(pair[:i+len(end)-1], pair[i+len(end):])
		}
	}
}

func formDecode(s string) string { return decode(strings.ReplaceAll(s, "+", " "), everyByte) }

// EachField calls see with the fields that rules would find in r's path and query,
// and in body, as far as that can be read. Each is named as a rule would name it.
func EachField(r *http.Request, body []byte, see func(name, value string)) {
	path, _ := SentPath(r)
	own, reader := target{path: sentPath{raw: path}, query: r.URL.RawQuery}, fieldFunc(see)
	own.eachField(func(name, value string) { reader.see(formName(name), formDecode(value)) })
	kind, _ := declaredKind(r, nil)
	kind.json = bytes.HasPrefix(bytes.TrimLeft(body, "[ \t\r\n"), []byte("{"))
	_ = searchBody(r, kind, body, reader)
}

type fieldFunc func(name, value string)

func (see fieldFunc) see(name fieldName, value string) {
	if first, rest, nested := strings.Cut(name.keys, "["); nested {
		name.keys = first + "[" + strings.ReplaceAll(rest, "[", "][") + "]"
	}
	see(name.keys, value)
}

func (see fieldFunc) seeAnyValue(name fieldName) { see.see(name, "true") }
