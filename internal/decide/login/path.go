package login

import (
	"net/http"
	"slices"
	"strings"
)

// SentPath returns the path of r as it was sent, still encoded. It returns
// false for a target that has no one meaning: one that is opaque, holds
// credentials or a raw space (which HTTP/2 can carry), or whose path holds a raw
// "#" or control character.
//
// It reads r.URL and not r.RequestURI, so that it sees what the next handler
// will see after an outer one, such as http.StripPrefix, has changed the path.
func SentPath(r *http.Request) (path string, ok bool) {
	u := r.URL
	if u == nil || u.Opaque != "" || u.User != nil || u.Scheme != "" && u.Host == "" {
		return "", false
	}
	if sent, _, _ := strings.Cut(r.RequestURI, "?"); hasRawEnd(sent) || strings.Contains(r.RequestURI, " ") {
		return "", false
	}
	switch {
	case u.RawPath != "" && decodesTo(u.RawPath, u.Path):
		path = u.RawPath // EscapedPath would discard it for a mere "|"
	case isPlain(u.Path):
		path = u.Path
	default:
		path = u.EscapedPath()
	}
	switch {
	case strings.HasPrefix(path, "/"):
		return path, true
	case r.Method == http.MethodConnect && path == "":
		return "", false // a tunnel, in which later requests would skip the gate
	case path == "" || path == "*" && r.Method == http.MethodOptions:
		return "/", true
	case r.RequestURI != "" && r.RequestURI != "*":
		return "/" + path, true // an outer handler stripped the slash
	}
	return "", false
}

// hasRawEnd reports whether path holds a byte that some backends take as its end.
func hasRawEnd(path string) bool {
	for i := range len(path) {
		if path[i] == '#' || isControl(rune(path[i])) {
			return true
		}
	}
	return false
}

// decodesTo reports whether raw is an encoding of path, without allocating.
func decodesTo(raw, path string) bool {
	for i := range len(path) {
		c, size := escapeAt(raw)
		if size == 0 && raw != "" {
			c, size = rune(raw[0]), 1
		}
		if size == 0 || c != rune(path[i]) {
			return false
		}
		raw = raw[size:]
	}
	return raw == ""
}

// A sentPath is a request's path as it was sent, with what has been worked out
// about it. The work is done once, and only if a rule needs it.
type sentPath struct {
	raw      string
	plain    bool     // raw is the only reading
	initials initials // of raw's segments; every one, if it is not plain

	layers   []string // raw and its decodings, folded
	readings []string
	complete bool // readings holds them all
}

func newSentPath(raw string) sentPath {
	s := sentPath{raw: raw, plain: isPlain(raw)}
	if !s.plain {
		s.initials = ^initials(0)
	}
	for i := 1; i < len(raw); i++ {
		if raw[i-1] == '/' {
			s.initials |= initialOf(raw[i:])
		}
	}
	return s
}

// initials is a set of the first letters of segments, in either case. A path
// that lacks one of a route's is outside it, which settles most rules at once.
type initials uint32

func initialOf(segment string) initials { return 1 << (segment[0] % 32) }

// isPlain reports whether no step of [steps] would change path.
func isPlain(path string) bool {
	for i := range len(path) {
		switch c := path[i]; {
		case c <= ' ' || c > '~' || c == '%' || c == ';' || c == '\\' || c == '?' || c == '#':
			return false
		case c == '/' && i > 0 && (path[i-1] == '/' || path[i-1] == '.'):
			return false
		}
	}
	return !strings.HasSuffix(path, ".")
}

// mayBeWithin reports whether any reading is within the route p. If sure is
// false, there were too many readings to tell.
func (s *sentPath) mayBeWithin(p Pattern) (within, sure bool) {
	if p.Covers(s.raw) {
		return true, true
	}
	if s.plain || !s.mentions(p) {
		return false, true
	}
	if slices.ContainsFunc(s.allReadings(), p.Covers) {
		return true, true
	}
	return !s.complete, s.complete
}

// surelyWithin reports whether every reading is within the except p.
func (s *sentPath) surelyWithin(p Pattern) bool {
	if !p.holds(s.raw) {
		return false
	}
	if s.plain || len(p.Segments) == 0 {
		return true
	}
	outside := func(reading string) bool { return !p.holds(reading) }
	return !slices.ContainsFunc(s.allReadings(), outside) && s.complete
}

func (s *sentPath) allReadings() []string {
	if s.readings == nil {
		s.readings, s.complete = readings(s.raw)
	}
	return s.readings
}

// maxLayers is how many layers of percent-encoding mentions looks through.
const maxLayers = 8

// mentions reports whether each of p's words stands somewhere in the path,
// under some number of decodings. No step joins pieces of a path into a new
// word, so a path that fails this is outside p however odd it is. That keeps
// sessions' paths cheap, and clear of the limit on readings.
func (s *sentPath) mentions(p Pattern) bool {
	if s.layers == nil {
		for layer, before := s.raw, ""; layer != before && len(s.layers) <= maxLayers; {
			s.layers = append(s.layers, fold(layer))
			before, layer = layer, decode(layer, everyByte)
		}
	}
	if len(s.layers) > maxLayers {
		return true
	}
	for _, want := range p.Segments {
		has := func(layer string) bool { return strings.Contains(layer, want.Folded) }
		if !want.Wild && !strings.Contains(want.Plain, "%") && !slices.ContainsFunc(s.layers, has) {
			return false
		}
	}
	return true
}
