package login

import (
	"bytes"
	"slices"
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
