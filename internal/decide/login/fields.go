package login

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Frameworks nest fields by brackets or dots, each with its own idea of stray
// ones. So a field's name is compared by its keys: the words between brackets
// and dots, less any index into a list. user[password], user.password,
// user[[password]] and user[0]['password'] all have the keys user and password.

// A fieldName is the name of a field that was sent, in the forms that are compared.
type fieldName struct {
	flat     string // as PHP reads a name that it cannot nest
	keys     string // joined by "["
	enclosed string // the same, less what stands between one pair of brackets and the next, which Express skips
	inJSON   bool
}

// formName reads a name that is still form-encoded.
func formName(encoded string) fieldName { return newFieldName(formDecode(encoded)) }

// newFieldName does not allocate for a name that is one word.
func newFieldName(name string) fieldName {
	if isWord(name) {
		return fieldName{flat: name, keys: name, enclosed: name}
	}
	flat, _, _ := strings.Cut(name, "\x00") // PHP ends a name there
	n := fieldName{flat: strings.TrimFunc(flat, isSpace), keys: keys(name)}
	n.enclosed = n.keys
	if strings.Contains(name, "]") {
		n.flat, n.enclosed = strings.ReplaceAll(n.flat, "]", ""), keys(dropBetweenPairs(name))
	}
	return n
}

func isWord(name string) bool {
	for i := range len(name) {
		if c := name[i]; (c|0x20 < 'a' || c|0x20 > 'z') && (c < '0' || c > '9') && c != '_' && c != '-' {
			return false
		}
	}
	return true
}

func keys(name string) string {
	// Spring and Struts take quotes around a key, and Spring a "!" before a
	// default. JavaScript drops a "?" before the first name.
	padding := func(c rune) bool { return isSpace(c) || c == '\'' || c == '"' || c == '!' || c == '?' }
	if !strings.ContainsAny(name, "[].") {
		return strings.TrimFunc(name, padding)
	}
	joined := make([]byte, 0, len(name))
	for key := range strings.FieldsFuncSeq(name, func(c rune) bool { return c == '[' || c == ']' || c == '.' }) {
		switch key = strings.TrimFunc(key, padding); {
		case len(joined) == 0:
			joined = append(joined, key...)
		case strings.Trim(key, "+-0123456789") != "":
			joined = append(append(joined, '['), key...)
		}
	}
	return string(joined)
}

// dropBetweenPairs turns "a[b]x[c]y" into "a[b[c".
func dropBetweenPairs(name string) string {
	kept := make([]byte, 0, len(name))
	for paired := false; ; {
		piece, rest, closed := strings.Cut(name, "]")
		switch open := strings.LastIndexByte(piece, '['); {
		case !closed:
			return string(kept)
		case !paired:
			kept, paired = append(kept, piece...), open >= 0
		case open >= 0:
			kept = append(kept, piece[open:]...)
		}
		name = rest
	}
}

// A paramName is a name that a rule looks for, with foldName applied.
type paramName struct {
	flat, keys string

	// unwrapped is keys less the first. Rails wraps a JSON body in its
	// controller's name, and ASP.NET, whose names have dots, a form too.
	unwrapped string
	dotted    bool
}

func newParamName(name string) paramName {
	n := newFieldName(name)
	_, unwrapped, _ := strings.Cut(n.keys, "[")
	return paramName{
		flat:      strings.Map(foldName, n.flat),
		keys:      strings.Map(foldName, n.keys),
		unwrapped: strings.Map(foldName, unwrapped),
		dotted:    strings.Contains(name, "."),
	}
}

// foldName maps together what some backend reads alike in a field's name:
// letter cases, and the dot, space and bracket that PHP turns into "_".
func foldName(c rune) rune {
	if c == '.' || c == ' ' || c == '[' {
		return '_'
	}
	return foldRune(c)
}

// matches reports whether some backend might read the field n as p, or as a part of it.
func (p paramName) matches(n fieldName) bool {
	return opensWith(n.flat, p.flat) || opensWith(n.keys, p.keys) || opensWith(n.enclosed, p.keys) ||
		(n.inJSON || p.dotted) && opensWith(n.keys, p.unwrapped)
}

// opensWith reports whether the first keys of name fold to want.
func opensWith(name, want string) bool {
	rest, ok := cutMapped(name, want, foldName)
	return ok && want != "" && (rest == "" || rest[0] == '[')
}

// inForms returns the names of one word that match p in a query or a form.
func (p paramName) inForms() []string {
	names := []string{p.flat, p.keys}
	if p.dotted {
		names = append(names, p.unwrapped)
	}
	return slices.Compact(slices.DeleteFunc(names, func(name string) bool { return name == "" }))
}

const anyValue = "*"

// A paramValue is a value that a rule looks for.
type paramValue struct {
	text    string // folded, or anyValue
	number  float64
	numeric bool // text is number, or a word for true or false
}

func newParamValue(value string) paramValue {
	v := paramValue{text: fold(cleanValue(value))}
	v.number, v.numeric = truthValue(v.text)
	if v.text != "" && leadingNumber.FindString(v.text) == v.text {
		v.number, _ = strconv.ParseFloat(v.text, 64) // at worst it is infinite
		v.numeric = true
	}
	return v
}

// matches reports whether some backend might read value as v.
func (v paramValue) matches(value string) bool {
	if v.text == anyValue || v.is(value) {
		return true
	}
	// Backends in C end a value at a control character. Others, such as Keycloak,
	// delete them, encoded or not, and whatever they take for an escape sequence.
	value = decode(value, isControl)
	if !strings.ContainsFunc(value, isControl) {
		return false
	}
	before, _, escaped := strings.Cut(value, "\x1b")
	before = strings.TrimSpace(strings.Map(dropControl, before))
	return v.is(cutAt(value, isControl)) || v.is(cleanValue(value)) || v.is(before) || escaped && strings.HasPrefix(v.text, fold(before))
}

func dropControl(c rune) rune {
	if isControl(c) {
		return -1
	}
	return c
}

func (v paramValue) is(value string) bool {
	value = strings.TrimFunc(value, isSpace)
	rest, ok := cutFolded(value, v.text)
	return ok && rest == "" || v.numeric && castsTo(value, v.number)
}

// cleanValue is value as a backend that trims it, or is written in C, reads it.
func cleanValue(value string) string {
	value, _, _ = strings.Cut(strings.TrimFunc(value, isSpace), "\x00")
	return strings.TrimRightFunc(value, isSpace)
}

var leadingNumber = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)

// castsTo reports whether some language's cast makes want of value: 1 of "1.0",
// "01", "0x1", "10e-1" and "on", and, since many stop where a number does, of
// "1.5" and "1st".
func castsTo(value string, want float64) bool {
	if n, ok := truthValue(value); ok {
		return n == want
	}
	if strings.ContainsFunc(value, func(c rune) bool { return c >= utf8.RuneSelf && unicode.IsDigit(c) }) {
		return true // Python and Java read the digits of every script
	}
	for _, value := range [...]string{value, strings.ReplaceAll(value, "_", "")} { // Python and Ruby skip those
		if opensWithDecimal(value, want) || opensWithBased(value, want) {
			return true
		}
	}
	return false
}

// opensWithDecimal reports whether value opens with want, to a cast that reads
// a fraction and an exponent or to one that stops at them.
func opensWithDecimal(value string, want float64) bool {
	text := leadingNumber.FindString(value)
	if text == "" {
		return false
	}
	number, _ := strconv.ParseFloat(text, 64)
	whole, err := strconv.ParseFloat(cutAt(text, func(c rune) bool { return c == '.' || c == 'e' || c == 'E' }), 64)
	return number == want || math.Trunc(number) == want || err == nil && whole == want
}

// bases are the prefixes of whole numbers: Ruby has "0d", and Java "#".
var bases = [...]struct {
	prefix string
	base   int
}{{"0x", 16}, {"#", 16}, {"0b", 2}, {"0o", 8}, {"0d", 10}, {"0", 8}}

// opensWithBased reports whether value opens with want, written with a base.
func opensWithBased(value string, want float64) bool {
	if strings.HasPrefix(value, "-") {
		want = -want
	}
	for _, b := range bases {
		digits, ok := cutFolded(strings.TrimLeft(value, "+-"), b.prefix)
		if !ok {
			continue
		}
		digits = cutAt(digits, func(c rune) bool { return !strings.ContainsRune("0123456789abcdef"[:b.base], foldRune(c)) })
		if n, err := strconv.ParseUint(digits, b.base, 64); err == nil && float64(n) == want {
			return true
		}
	}
	return false
}

// truthValue returns 1 or 0 for the words that frameworks bind to true and false.
func truthValue(word string) (n float64, ok bool) {
	if len(word) > len("false") {
		return 0, false
	}
	switch strings.ToLower(word) {
	case "true", "t", "yes", "y", "on":
		return 1, true
	case "false", "f", "no", "n", "off":
		return 0, true
	}
	return 0, false
}
