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

// watchPreflight holds headers that no browser puts in a preflight.
var watchPreflight = newWatchlist(slices.Concat(overrideHeaders, authorization))

// IsPreflight reports whether r is a CORS preflight as a browser sends it: an
// OPTIONS request with no body and no credentials, that names no other method
// for the backend to run.
func IsPreflight(r *http.Request) bool {
	if r.Method != http.MethodOptions || hasBody(r) || r.Header["Origin"] == nil || r.Header["Access-Control-Request-Method"] == nil {
		return false
	}
	path, ok := SentPath(r)
	if !ok || len(watchPreflight.pick(nil, r.Header)) > 0 {
		return false
	}
	targets, plain := appendTargets(nil, watchPath.pick(nil, r.Header), r, path)
	for _, t := range targets {
		t.eachField(func(name, _ string) { plain = plain && !overrideField.matches(formName(name)) })
	}
	return plain
}

// hasBody reports whether r may have a body. net/http gives every HTTP/2 request
// a Body, and says by its length that it is empty.
func hasBody(r *http.Request) bool {
	return r.Body != nil && r.Body != http.NoBody && (r.ProtoMajor != 2 || r.ContentLength != 0)
}
