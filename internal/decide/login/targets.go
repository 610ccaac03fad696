package login

import (
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/headername"
)

// A target is a path and a query that a backend might route a request by.
type target struct {
	path  sentPath
	query string
	outer bool // the request's own path, behind the plain prefix that a proxy says it stripped
}

// The headers that move the path, in the order in which a stack would apply them.
var (
	// targetHeaders replace the target. IIS and its rewriters set the first
	// three, so PHP frameworks came to route by them. Some servers let the
	// others set the CGI variables of those names.
	targetHeaders = []string{"X-Original-URL", "X-Original-URI", "X-Rewrite-URL", "REQUEST_URI", "PATH_INFO"}

	// mountHeaders say where the app is mounted: to gunicorn, to WSGI and Plack
	// middleware, to Pyramid and to Spring.
	mountHeaders = []string{scriptName, "X-Script-Name", "X-Forwarded-Script-Name", "X-Traversal-Path", "X-Vhm-Root", "X-Forwarded-Prefix"}

	watchPath = newWatchlist(PathHeaders())
)

const scriptName = "SCRIPT_NAME"

// PathHeaders returns the names of the headers that can make a backend route a
// request by another path than its own. A request that has one, in any case or
// punctuation, may be a login whatever its path.
func PathHeaders() []string { return slices.Concat(targetHeaders, mountHeaders) }

// maxMoves bounds the lines of path headers, and the targets made from them.
// Proxies send one or two, and more is a doubt, so it can only close the gate.
const maxMoves = 16

// appendTargets appends the target of r, whose path was sent as path, and then
// the others that hs can turn it into. If sure is false, there may be more.
func appendTargets(to []target, hs headers, r *http.Request, path string) (all []target, sure bool) {
	query := r.URL.RawQuery
	own := target{path: newSentPath(path), query: query}
	differs := func(value string) bool { // some gateways repeat the target with every request
		p, q, _ := strings.Cut(value, "?")
		return p != path || q != query
	}
	if !hs.any(targetHeaders, differs) && !hs.has(mountHeaders) {
		return append(to, own), true
	}
	s := targetSet{targets: []target{own}}
	for _, name := range targetHeaders {
		for _, value := range s.values(hs, name) {
			s.replace(value)
		}
	}
	for _, name := range mountHeaders {
		for _, value := range s.values(hs, name) {
			if name == scriptName {
				s.cutAnywhere(value)
			}
			s.mount(value)
		}
	}
	return append(to, s.targets...), !s.unsure
}

// A targetSet collects the targets that a request's headers can give it. The
// first is the request's own.
type targetSet struct {
	targets []target
	unsure  bool // there may be more
}

// values returns what a backend might take for the value of the named header:
// any one line, or all of them joined by commas.
func (s *targetSet) values(hs headers, name string) []string {
	var lines []string
	for _, h := range hs {
		if headername.Same(h.name, name) {
			lines = append(lines, h.values...)
		}
	}
	if len(lines) > maxMoves || len(lines) > 1 && mayJoinOtherwise(lines, s.targets[0].path.raw) {
		s.unsure = true
		return nil
	}
	for i, line := range lines {
		lines[i] = trimLatin1(line)
	}
	if lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" }); len(lines) > 1 {
		lines = append(lines, strings.Join(lines, ","))
	}
	return lines
}

// mayJoinOtherwise reports whether the order of lines, which is not known, or a
// space after each comma could decide what they mean once they are joined.
func mayJoinOtherwise(lines []string, path string) bool {
	return strings.Contains(decode(path, everyByte), ",") ||
		slices.ContainsFunc(lines, func(line string) bool { return line != lines[0] && (!isPlain(line) || !isPlain(lines[0])) })
}

// trimLatin1 trims a header's value as Python does.
func trimLatin1(value string) string {
	const spaces = " \t\x85\xa0"
	for value != "" && strings.IndexByte(spaces, value[0]) >= 0 {
		value = value[1:]
	}
	for value != "" && strings.IndexByte(spaces, value[len(value)-1]) >= 0 {
		value = value[:len(value)-1]
	}
	return value
}

func (s *targetSet) add(path, query string, outer bool) {
	if !strings.HasPrefix(path, "/") {
		path = "/" + path
	}
	switch {
	case slices.ContainsFunc(s.targets, func(t target) bool { return t.path.raw == path && t.query == query && (outer || !t.outer) }):
	case len(s.targets) > maxMoves:
		s.unsure = true
	default:
		s.targets = append(s.targets, target{newSentPath(path), query, outer})
	}
}

// replace takes value, a target or a whole URL, in place of the request's own.
// Backends differ in which of the two queries they read, so both count.
func (s *targetSet) replace(value string) {
	if i := strings.IndexAny(value, ":/?"); i >= 0 && value[i] == ':' {
		rest, ok := strings.CutPrefix(value[i:], "://")
		host, _, _ := strings.Cut(rest, "/")
		s.unsure = s.unsure || !ok || !httpguts.ValidHostHeader(host)
		value = rest[len(host):]
	}
	path, query, _ := strings.Cut(value, "?")
	if own := s.targets[0].query; query != own {
		query += "&" + own
	}
	s.add(path, query, false)
}

// cutAnywhere drops all up to the end of value, as gunicorn does wherever in
// the path it first finds it.
func (s *targetSet) cutAnywhere(value string) {
	s.cut(func(path string) (string, bool) {
		_, rest, found := strings.Cut(path, value)
		return rest, found
	})
}

// mount takes value for the place where the app is mounted. Some backends cut
// that off the path, as text, and others put it before the path.
func (s *targetSet) mount(value string) {
	prefix := "/" + fold(strings.Trim(value, "/"))
	s.cut(func(path string) (string, bool) { return cutFolded(path, prefix) })

	parts := strings.Split(value, ",") // one for each proxy
	for i, part := range parts {
		parts[i] = strings.TrimRight(strings.TrimSpace(part), "/")
	}
	joined := strings.Join(parts, "")
	if own := s.targets[0]; joined != "" && !strings.HasPrefix(own.path.raw, joined+"/") {
		s.add(joined+own.path.raw, own.query, isPlain(decode(joined, everyByte)))
	}
}

// cut adds what cut leaves of each path so far: as it was sent, decoded, and
// tidied as by a proxy on the way.
func (s *targetSet) cut(cut func(path string) (rest string, ok bool)) {
	for _, t := range s.targets {
		decoded := decode(t.path.raw, everyByte)
		for _, path := range [...]string{t.path.raw, decoded, resolveDots(mergeSlashes(decoded))} {
			if rest, ok := cut(path); ok && !t.outer {
				s.add(rest, t.query, false)
			}
		}
	}
}
