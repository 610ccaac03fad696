package frameworks

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/logingate/logingate/internal/testing/cases"
)

// A login is one of the app's ways in, as its own client would send it.
type login struct {
	method, path string
	header       string // a line, if the login is in one
	field        field  // if it is in one
}

// A field has a key for each level of nesting.
type field struct {
	keys  []string
	value string
}

var logins = []login{
	{method: "POST", path: "/auth/login"},
	{method: "POST", path: "/token", field: field{[]string{"grant_type"}, "password"}},
	{method: "POST", path: refreshPath},
	{method: "POST", path: "/users", field: field{[]string{"user", "password"}, "secret"}},
	{method: "POST", path: "/rpc", field: field{[]string{"params", "0", "password"}, "secret"}},
	{method: "POST", path: "/wizard", field: field{[]string{"step"}, "1"}},
	{method: "PUT", path: "/session"},
	{method: "POST", path: "/session", field: field{[]string{"_method"}, "PUT"}},
	{method: "GET", path: "/api/me", header: "X-Api-Key: secret"},
	{method: "GET", path: "/api/me", header: "Authorization: Basic YW5uOnNlY3JldA=="},
	{method: "GET", path: "/admin", header: "Host: sso.example"},
}

// A generator makes inputs. It knows nothing of what any framework, or the
// gate, makes of them.
type generator struct{ *rand.Rand }

func (g generator) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g generator) oneIn(n int) bool { return g.IntN(n) == 0 }

// garble returns s as it is, or one time in n with up to three of noise put in
// or over it, mostly at its ends and its punctuation.
func (g generator) garble(n int, s string, noise ...string) string {
	if !g.oneIn(n) {
		return s
	}
	for range 1 + g.IntN(2)*g.IntN(3) {
		i := g.IntN(len(s) + 1)
		switch next := strings.IndexAny(s[i:], "[]_-.:;,=/\"{} \r\n"); {
		case g.oneIn(6):
		case g.oneIn(5):
			i = 0
		case next < 0:
			i = len(s)
		default:
			i += next + g.IntN(2)
		}
		end := i
		if i < len(s) && g.oneIn(4) {
			end++
		}
		s = s[:i] + g.pick(noise...) + s[end:]
	}
	return s
}

// recase sometimes changes the case of s, or of one of its letters.
func (g generator) recase(s string) string {
	switch i := g.IntN(len(s) + 1); g.IntN(24) {
	case 0:
		return strings.ToUpper(s)
	case 1:
		return strings.ToLower(s)
	case 2:
		return s[:i] + strings.ToUpper(s[i:min(i+1, len(s))]) + s[min(i+1, len(s)):]
	}
	return s
}

// vary returns a request that is close to l.
func (g generator) vary(l login) cases.Request {
	req := cases.Request{Method: g.recase(l.method), Target: l.path}
	if g.oneIn(4) {
		req.Target = cases.Respell(g.Rand, g.pick("", "", "", "/auth/login/help/../../..")+req.Target)
	}
	if l.field.keys != nil {
		req = g.withField(req, l.field)
	}
	if l.path == refreshPath {
		req = g.posingAsRefresh(req)
	}
	if l.header != "" {
		req = req.With(g.header(l.header))
	}
	if g.oneIn(10) || l.method == "PUT" && g.oneIn(2) {
		req = g.overrideMethod(req)
	}
	if g.oneIn(6) {
		req = cases.Move(g.Rand, req)
		req.Header[len(req.Header)-1] = g.header(req.Header[len(req.Header)-1])
	}
	if g.oneIn(30) {
		req.Target = g.pick("http://app.example", "http://sso.example", "HTTP://app.example:80", "//app.example") + req.Target
	}
	req.Chunked = g.oneIn(10)
	return req
}

// header varies one line.
func (g generator) header(line string) string {
	name, value, _ := strings.Cut(line, ": ")
	if name == "Host" {
		if name = g.pick("Host", "Host", "X-Forwarded-Host", "X-Forwarded-Host", "X-Forwarded-Server", "X-Host", "Forwarded"); name == "Forwarded" {
			value = "host=" + value
		}
	}
	if g.oneIn(5) {
		name = strings.NewReplacer("-", g.pick("_", "_", ".", "~"), "_", g.pick("-", "_")).Replace(name)
	}
	value = g.garble(3, g.recase(value), " ", "\t", ",", ", ", "x", "x,", "x ", ".", ":", ":80", "@", "/", "\"", ";", "\xa0", "\x85", "?", "#", "", "http://a")
	if name != "Host" && g.oneIn(10) {
		value = g.pick(value+"\r\n"+name+": x", "x\r\n"+name+": "+value)
	}
	return g.recase(name) + ": " + value
}

func (g generator) overrideMethod(req cases.Request) cases.Request {
	method := req.Method
	req.Method = g.pick("POST", "POST", "POST", "GET", "PATCH", "OPTIONS")
	return req.With(g.header(g.pick("X-HTTP-Method-Override", "X-HTTP-Method-Override", "X-HTTP-Method", "X-Method-Override") + ": " + method))
}

// ordinary returns what a browser or a client library sends for someone who is
// signed in, to the routes that the rules are about.
func (g generator) ordinary() cases.Request {
	text := g.pick("two\r\nlines", "a\ttab", "password reset", "Zoë & Ann = 100%", "login", "2", "10", "{% block %}", "<b>[x]</b>", "a;b", "")
	f := []field{
		{[]string{"grant_type"}, cmp.Or(text, "refresh_token")}, {[]string{"step"}, text}, {[]string{"note"}, "password"},
		{[]string{"user", "password_hint"}, text}, {[]string{"user", "bank", "password"}, text}, {[]string{"params", "0", "name"}, text},
		{[]string{"method"}, "PUT"},
	}[g.IntN(7)]
	req := cases.Request{Method: "POST", Target: g.pick("/token", "/users", "/rpc", "/wizard", "/session")}
	switch g.IntN(6) {
	case 0:
		req.Method, req.Target = "GET", g.pick("/auth/login/help", "/api/me", "/admin")+"?next=/auth/login&"+f.pair()
	case 1:
		req.Target += "?" + f.pair()
	case 2:
		req = withBody(req, formType, f.pair())
	case 3:
		req = withBody(req, "application/json", f.json(fmt.Sprintf("%q", f.value)))
	case 4:
		file := g.pick("photo&name=large.jpg", "Q4 (final); v2.pdf", "résumé.txt", "password.txt", "my name=Ann.txt")
		req = withBody(req, multipartType, part(f.name(), "", f.value)+part("file", file, "\x89PNG\x00\x1b grant_type=password")+lastPart)
	case 5:
		req.Target += g.pick("", "?folder=7")
		req = withBody(req, g.pick("text/plain", "text/csv; charset=Shift_JIS", "application/octet-stream"), g.pick("{% if step %}", "{{ user }}", "[section]", "step=1", "\x00\x01\x02"))
	}
	return req.With("Cookie: session=abc", g.pick("Accept: */*", "Authorization: Bearer abc", "X-Original-URL: "+req.Target, "X-Forwarded-Prefix: /shop"))
}
