package login

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/headername"
)

// A watchlist holds the names of the headers that matter, filed by length, so
// that one quick pass over a request's headers finds them in every spelling.
type watchlist [32][]string

func newWatchlist(names []string) *watchlist {
	w := new(watchlist)
	for _, name := range names {
		w[len(name)%len(w)] = append(w[len(name)%len(w)], name)
	}
	return w
}

// headers are those of a request's headers that are on a watchlist.
type headers []header

type header struct {
	name   string // as it was sent
	values []string
}

// usualHeaders is the room for headers that callers of pick keep on the stack.
const usualHeaders = 8

// pick appends the watched headers of all to found.
func (w *watchlist) pick(found headers, all http.Header) headers {
	for name, values := range all {
		if isOneOf(name, w[len(name)%len(w)]) {
			found = append(found, header{name, values})
		}
	}
	return found
}

// any reports whether meets accepts a line of one of the named headers.
func (hs headers) any(names []string, meets func(value string) bool) bool {
	for _, h := range hs {
		if isOneOf(h.name, names) && slices.ContainsFunc(h.values, meets) {
			return true
		}
	}
	return false
}

func (hs headers) has(names []string) bool { return hs.any(names, func(string) bool { return true }) }

// isOneOf compares names as CGI backends do, to which X-Key, X_Key and X.Key are one.
func isOneOf(name string, names []string) bool {
	for _, other := range names {
		if headername.Same(name, other) {
			return true
		}
	}
	return false
}

// Headers returns the name of every header that the rules look at, Host aside.
// A front proxy must show the gate each of them as the visitor sent it.
func (rs *Rules) Headers() []string {
	var names []string
	add := func(needed bool, more ...string) {
		for _, name := range more {
			if needed && !isOneOf(name, names) {
				names = append(names, name)
			}
		}
	}
	for _, rule := range rs.rules {
		add(true, rule.headers...)
		add(rule.Basic, slices.Concat(authorization, PHPAuthHeaders)...)
		add(rule.methods != nil, overrideHeaders...)
		add(rule.host != "", slices.Concat(hostHeaders, forwarded)...)
		add(rule.ReadsBody(), slices.Concat(typeHeader, encodingHeader)...)
	}
	add(true, PathHeaders()...)
	return names
}

// overrideHeaders let a client name a method other than the one that it sent.
var overrideHeaders = []string{"X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override"}

// overrideField does the same in the query, or in the body of a POST.
var overrideField = newParamName("_method")

// meetsMethod reports whether a backend might take r for one of the rule's
// methods, whatever its body holds.
func (rule *Rule) meetsMethod(r *http.Request, hs headers, t *target) bool {
	if rule.methods == nil || rule.hasMethod(cmp.Or(r.Method, http.MethodGet)) || hs.any(overrideHeaders, rule.listsMethod) {
		return true
	}
	met := false
	t.eachField(func(name, value string) {
		met = met || overrideField.matches(formName(name)) && rule.listsMethod(formDecode(value))
	})
	return met
}

func (rule *Rule) hasMethod(method string) bool {
	return slices.ContainsFunc(rule.methods, func(m string) bool { return strings.EqualFold(m, method) })
}

// listsMethod reports whether an override, which may be a list, names one of the rule's methods.
func (rule *Rule) listsMethod(list string) bool {
	for method := range strings.SplitSeq(list, ",") {
		if rule.hasMethod(fold(cleanValue(method))) {
			return true
		}
	}
	return false
}

// hostHeaders take the place of Host for many backends, as does "host=" in Forwarded.
var (
	hostHeaders = []string{"X-Forwarded-Host", "X-Original-Host", "X-Host"}
	forwarded   = []string{"Forwarded"}
)

// meetsHost reports whether a backend might serve r as the rule's host. A
// request that names none goes to the backend's default, which may be any.
func (rule *Rule) meetsHost(r *http.Request, hs headers) bool {
	return rule.host == "" || rule.listsHost(r.Host) || hs.any(hostHeaders, rule.listsHost) || hs.any(forwarded, rule.isForwardedHost)
}

func (rule *Rule) listsHost(list string) bool {
	for item := range strings.SplitSeq(list, ",") {
		if bareHost(item) == "" {
			return true
		}
		// Rack splits at spaces too, and a URL parser drops "user@" and "/path" and decodes the rest.
		for name := range strings.FieldsFuncSeq(item, func(c rune) bool { return isSpace(c) || strings.ContainsRune(`@/\?#`, c) }) {
			if strings.EqualFold(bareHost(decode(name, everyByte)), rule.host) {
				return true
			}
		}
	}
	return false
}

// isForwardedHost looks at what follows each "host=", wherever it stands:
// backends differ in how they read the quotes around it.
func (rule *Rule) isForwardedHost(value string) bool {
	for pair := range strings.SplitSeq(value, ";") {
		afterHost := false
		for piece := range strings.SplitSeq(pair, "=") {
			if afterHost && rule.listsHost(unquote.Replace(piece)) {
				return true
			}
			piece = strings.TrimSpace(piece)
			afterHost = strings.EqualFold(piece[max(0, len(piece)-len("host")):], "host")
		}
	}
	return false
}

var unquote = strings.NewReplacer(`\`, "", `"`, " ")

// bareHost returns host without port, brackets and trailing dots.
func bareHost(host string) string {
	host = strings.TrimSpace(host)
	if inner, ok := strings.CutPrefix(host, "["); ok {
		host, _, _ = strings.Cut(inner, "]")
		return host
	}
	host, _, _ = strings.Cut(host, ":")
	return strings.TrimRight(host, ".")
}

var (
	authorization = []string{"Authorization"}

	// PHPAuthHeaders stand for Basic credentials. Symfony, and so Laravel and
	// Drupal, file PHP's variables of these names among the request's headers,
	// where a client can send its own.
	PHPAuthHeaders = []string{"PHP-Auth-User", "PHP-Auth-Pw", "PHP-Auth-Digest", "PHP-Auth-Bearer"}

	// passwordSchemes are the schemes of Authorization that log in. All but the
	// first count only for the apps that take them.
	passwordSchemes = []string{"Basic", "Digest", "Negotiate", "NTLM", "Kerberos"}
)

// meetsHeaders reports whether hs holds the credentials that the rule is about, if any.
func (rule *Rule) meetsHeaders(hs headers) bool {
	if rule.Basic {
		return hs.any(authorization, rule.hasScheme) || hs.has(PHPAuthHeaders)
	}
	return rule.headers == nil || hs.has(rule.headers)
}

// hasScheme looks for one of the rule's schemes at the start of an Authorization
// header, and before any space in it: backends join repeated lines, and some
// search them with a pattern that is not anchored.
func (rule *Rule) hasScheme(value string) bool {
	schemes := passwordSchemes[:1]
	if rule.Challenge {
		schemes = passwordSchemes
	}
	for _, scheme := range schemes {
		if strings.EqualFold(value[:min(len(scheme), len(value))], scheme) {
			return true
		}
	}
	for end := range len(value) {
		if value[end] > ' ' && value[end] <= '~' {
			continue
		}
		for _, scheme := range schemes {
			if strings.EqualFold(value[max(0, end-len(scheme)):end], scheme) {
				return true
			}
		}
	}
	return false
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
