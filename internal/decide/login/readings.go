package login

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// steps are the things that proxies, servers and routers do to a path. Each
// stack does some of them, in an order of its own.
var steps = []func(path string) string{
	func(p string) string { return decode(p, everyByte) },
	func(p string) string { return decode(p, notSlash) },   // routers that split, then decode
	func(p string) string { return decode(p, unreserved) }, // RFC 3986 normalisation
	resolveDots,
	mergeSlashes,
	dropParameters,
	trimSpaces,
	trimDots,
	func(p string) string { return strings.ReplaceAll(p, `\`, "/") },
	func(p string) string { return cutAt(p, func(c rune) bool { return c == '?' }) },
	func(p string) string { return cutAt(p, func(c rune) bool { return c == '#' }) },
	func(p string) string { return cutAt(p, func(c rune) bool { return c == ';' }) },
	func(p string) string { return cutAt(p, func(c rune) bool { return c == 0 }) },
	func(p string) string { return cutAt(p, isControl) },
	dropAuthority,
}

// The limits on the readings of one path bound the work that a stranger can ask
// for. A path past them is a doubt, so they can only close the gate.
const (
	maxReadings      = 512
	maxReadingsBytes = 512 << 10
)

// readings returns path and all that steps can make of it, in any order and any
// number of times. complete is false if it stopped at a limit.
func readings(path string) (all []string, complete bool) {
	all = []string{path}
	seen := map[string]bool{path: true}
	size := len(path)
	for i := 0; i < len(all); i++ {
		for _, step := range steps {
			next := step(all[i])
			if next == all[i] || seen[next] {
				continue
			}
			if size += len(next); len(all) == maxReadings || size > maxReadingsBytes {
				return all, false
			}
			seen[next] = true
			all = append(all, next)
		}
	}
	return all, true
}

// resolveDots removes "." and ".." segments as RFC 3986 does: an empty segment
// counts as one, and nothing climbs above the root.
func resolveDots(path string) string {
	if !strings.Contains(path, "/.") {
		return path
	}
	kept := make([]byte, 0, len(path))
	for first, rest, ok := nextSegment(path); ok; first, rest, ok = nextSegment(rest) {
		if first != "." && first != ".." {
			kept = append(append(kept, '/'), first...)
			continue
		}
		if first == ".." {
			kept = kept[:max(bytes.LastIndexByte(kept, '/'), 0)]
		}
		if rest == "" {
			kept = append(kept, '/')
		}
	}
	return string(kept)
}

func mergeSlashes(path string) string {
	if !strings.Contains(path, "//") {
		return path
	}
	return string(slices.CompactFunc([]byte(path), func(a, b byte) bool { return a == '/' && b == '/' }))
}

// dropParameters removes ";name=value" from each segment, as Java servers do.
func dropParameters(path string) string {
	if !strings.Contains(path, ";") {
		return path
	}
	return mapSegments(path, func(s string) string {
		s, _, _ = strings.Cut(s, ";")
		return s
	})
}

// trimSpaces trims each segment, as Spring's and Node's matchers can.
func trimSpaces(path string) string {
	if !strings.ContainsFunc(path, isSpace) {
		return path
	}
	return mapSegments(path, func(s string) string { return strings.TrimFunc(s, isSpace) })
}

// trimDots trims the end of each segment, as Windows does to file names.
func trimDots(path string) string {
	if !strings.Contains(path, "./") && !strings.HasSuffix(path, ".") && !strings.Contains(path, " ") {
		return path
	}
	return mapSegments(path, func(s string) string {
		if s == "." || s == ".." {
			return s
		}
		return strings.TrimRight(s, ". ")
	})
}

// trimSegment is what is left of s when both kinds of trimming are done.
func trimSegment(s string) string {
	return strings.TrimRight(strings.TrimFunc(s, isSpace), ". ")
}

// dropAuthority reads "//host/path" as a URL parser does when it is handed the
// request target as a relative URL, which Node's and Python's often are.
func dropAuthority(path string) string {
	if !strings.HasPrefix(path, "//") {
		return path
	}
	_, rest, _ := strings.Cut(strings.TrimLeft(path, "/"), "/")
	return "/" + rest
}

func cutAt(path string, ends func(rune) bool) string {
	if i := strings.IndexFunc(path, ends); i >= 0 {
		return path[:i]
	}
	return path
}

func mapSegments(path string, change func(string) string) string {
	var out strings.Builder
	out.Grow(len(path))
	for first, rest, ok := nextSegment(path); ok; first, rest, ok = nextSegment(rest) {
		out.WriteByte('/')
		out.WriteString(change(first))
	}
	return out.String()
}

func isControl(c rune) bool { return c < ' ' || c == 0x7f }

// isSpace reports whether some language's trim removes c. A byte that is not
// UTF-8 counts, since 0x85 and 0xA0 are spaces in Latin-1.
func isSpace(c rune) bool {
	return c <= ' ' || c >= utf8.RuneSelf && (unicode.IsSpace(c) || c == '\uFEFF' || c == utf8.RuneError)
}

// decode undoes the percent-encoding of the bytes that wanted accepts, and of
// the "%u006c" that IIS and JavaScript's unescape read. A broken escape stays
// as it is, since lenient backends carry on past it.
func decode(s string, wanted func(rune) bool) string {
	if !strings.Contains(s, "%") {
		return s
	}
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s); {
		c, size := escapeAt(s[i:])
		switch {
		case size == 0 || !wanted(c):
			out, size = append(out, s[i]), 1
		case size == len("%6c"):
			out = append(out, byte(c))
		default:
			out = utf8.AppendRune(out, c)
		}
		i += size
	}
	return string(out)
}

// escapeAt returns the value and length of the escape that s opens with, if any.
func escapeAt(s string) (c rune, size int) {
	if len(s) < len("%6c") || s[0] != '%' {
		return 0, 0
	}
	digits := s[1:3]
	size = len("%6c")
	if (s[1] == 'u' || s[1] == 'U') && len(s) >= len("%u006c") {
		digits, size = s[2:6], len("%u006c")
	}
	for i := range len(digits) {
		if d := digits[i]; (d < '0' || d > '9') && (d|0x20 < 'a' || d|0x20 > 'f') {
			return 0, 0
		}
	}
	n, _ := strconv.ParseUint(digits, 16, 16) // they are hex digits
	return rune(n), size
}

func everyByte(rune) bool  { return true }
func notSlash(c rune) bool { return c != '/' }

func unreserved(c rune) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.ContainsRune("-._~", c)
}

// foldRune maps all letter cases of c to one. Going by way of upper case takes
// in the dotless ı and the long ſ, which Java and .NET equate with i and s.
func foldRune(c rune) rune {
	if c >= utf8.RuneSelf {
		return unicode.ToLower(unicode.ToUpper(c))
	}
	if 'A' <= c && c <= 'Z' {
		c += 'a' - 'A'
	}
	return c
}

func fold(s string) string { return strings.Map(foldRune, s) }

// cutFolded returns s without a prefix that folds to folded.
func cutFolded(s, folded string) (rest string, ok bool) {
	return cutMapped(s, folded, foldRune)
}

// cutMapped returns s without a prefix that mapping turns into mapped.
// It does not allocate.
func cutMapped(s, mapped string, mapping func(rune) rune) (rest string, ok bool) {
	for _, want := range mapped {
		got, size := utf8.DecodeRuneInString(s)
		if size == 0 || mapping(got) != want {
			return "", false
		}
		s = s[size:]
	}
	return s, true
}
