package login

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Pattern is the path of a route or an except. The zero Pattern is "/".
type Pattern struct {
	Text     string
	Segments []Segment
	initials initials
}

// anyDepth stands for any number of segments, or for none.
const anyDepth = "**"

// A Segment is one of a [Pattern].
type Segment struct {
	Wild    bool   // "*" or "**"
	Deep    bool   // "**"
	Plain   string // decoded
	Folded  string // decoded and in one letter case
	encoded string // as a browser sends it
}

func parsePattern(text string) (Pattern, error) {
	bad := func(problem string) error { return fmt.Errorf("the path %q %s", text, problem) }
	if !strings.HasPrefix(text, "/") {
		return Pattern{}, bad("does not start with a slash: write one like /login")
	}
	if strings.Contains(text, ",/") || strings.Contains(text, " /") {
		return Pattern{}, bad("looks like several: give each its own place in a list, as in [/login, /signin]")
	}
	p := Pattern{Text: text}
	for part := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == '/' }) {
		plain := decode(part, everyByte)
		switch {
		case strings.ContainsAny(plain, "?#"):
			return Pattern{}, bad("holds a query or a fragment: give the path alone, and a query's fields as params")
		case strings.ContainsAny(plain, `/\;`) || strings.ContainsFunc(plain, unicode.IsControl) ||
			!utf8.ValidString(plain) || trimSegment(plain) != plain:
			return Pattern{}, bad("is an odd spelling: write the plain one, which covers the odd ones")
		case part != "*" && part != anyDepth && strings.Contains(part, "*"), strings.ContainsAny(part, "{}"), part[0] == ':':
			return Pattern{}, bad("holds a wildcard that would match nothing: " +
				"* stands for one whole segment, ** for any number of them, and a path covers all below it")
		case strings.ContainsAny(part, "<>[]|^") || strings.HasSuffix(part, "$") || strings.Contains(part, ".+"):
			return Pattern{}, bad("looks like a regular expression or a placeholder, and would match nothing: " +
				"list each path, write * for one whole segment, or percent-encode a character that the path really holds")
		}
		if part[0] != '*' {
			p.initials |= initialOf(fold(plain))
		}
		encoded := (&url.URL{Path: plain}).EscapedPath()
		p.Segments = append(p.Segments, Segment{Wild: part[0] == '*', Deep: part == anyDepth, Plain: plain, Folded: fold(plain), encoded: encoded})
	}
	for len(p.Segments) > 0 && p.Segments[len(p.Segments)-1].Deep {
		p.Segments = p.Segments[:len(p.Segments)-1] // a path covers all below it anyway
	}
	return p, nil
}

// Covers reports whether one reading of a path is within a route: in any
// letter case, below it, or with a format suffix.
func (p Pattern) Covers(reading string) bool { return p.opens(reading, Segment.covers) }

func (want Segment) covers(got string, last bool) bool {
	if want.Wild {
		return got != "" || !last
	}
	suffix, ok := cutFolded(got, want.Folded)
	return ok && (suffix == "" || last && suffix[0] == '.')
}

// holds reports whether one reading of a path is within an except. An except
// opens the gate, so it matches only as it was written.
func (p Pattern) holds(reading string) bool { return p.opens(reading, Segment.holds) }

func (want Segment) holds(got string, _ bool) bool {
	return got != "" && (want.Wild || got == want.Plain || got == want.encoded)
}

// opens reports whether path starts with segments that fit p's. After a
// mismatch it lets the latest "**" take one more segment, and never goes back
// to an earlier one, so the time is linear in the length of path.
func (p Pattern) opens(path string, fits func(want Segment, got string, last bool) bool) bool {
	retry, retryPath := -1, ""
	for i := 0; i < len(p.Segments); {
		if p.Segments[i].Deep {
			i++
			retry, retryPath = i, path
			continue
		}
		got, rest, ok := nextSegment(path)
		switch {
		case ok && fits(p.Segments[i], got, i == len(p.Segments)-1):
			i, path = i+1, rest
		case !ok || retry < 0:
			return false
		default:
			_, retryPath, _ = nextSegment(retryPath)
			i, path = retry, retryPath
		}
	}
	return true
}

// nextSegment splits "/a/b" into "a" and "/b".
func nextSegment(path string) (first, rest string, ok bool) {
	if path == "" || path[0] != '/' {
		return "", "", false
	}
	if i := strings.IndexByte(path[1:], '/'); i >= 0 {
		return path[1 : i+1], path[i+1:], true
	}
	return path[1:], "", true
}

// Overlaps reports whether some path is within both the route p and the except q.
func (p Pattern) Overlaps(q Pattern) bool {
	for i := range min(len(p.Segments), len(q.Segments)) {
		switch a, b := p.Segments[i], q.Segments[i]; {
		case a.Deep || b.Deep:
			return true
		case !b.Wild && !a.covers(b.Plain, i == len(p.Segments)-1):
			return false
		}
	}
	return true
}

// Swallows reports whether the except p holds the whole of the route q. q's own
// wildcards are read as text, which only a wildcard of p fits.
func (p Pattern) Swallows(q Pattern) bool {
	return p.opens(PlainPath(q.Segments), func(want Segment, got string, _ bool) bool { return got != anyDepth && want.holds(got, false) })
}

// PlainPath joins segments, decoded, into a path. It returns "" for none.
func PlainPath(segments []Segment) string {
	var path strings.Builder
	for _, s := range segments {
		path.WriteString("/" + s.Plain)
	}
	return path.String()
}

// Paths are the patterns of excepts, or of other paths that open the gate.
type Paths []Pattern

// Contain reports whether every reading of the request's path, which was sent as
// path, is within one of the patterns, and so is every path that a header can
// move it to.
func (ps Paths) Contain(r *http.Request, path string) bool {
	if sent := newSentPath(path); !ps.contain(&sent) {
		return false
	}
	hs := watchPath.pick(make(headers, 0, usualHeaders), r.Header)
	targets, sure := appendTargets(make([]target, 0, 1), hs, r, path)
	return sure && !slices.ContainsFunc(targets[1:], func(t target) bool { return !t.outer && !ps.contain(&t.path) })
}

func (ps Paths) contain(path *sentPath) bool {
	return slices.ContainsFunc(ps, path.surelyWithin)
}
