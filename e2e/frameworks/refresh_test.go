package frameworks

import (
	"strings"

	"github.com/logingate/logingate/internal/testing/cases"
)

// At refreshPath the app logs in by any request with the password, unless it
// finds that the request is a refresh. So it is a login if the framework
// overlooks the refresh's field, as well as if it prefers another.
const refreshPath = "/refresh"

var (
	refreshGrant = field{[]string{"grant_type"}, "refresh_token"}
	password     = field{[]string{"password"}, "secret"}
)

// posingAsRefresh gives req the password, and something like a refresh's field.
func (g generator) posingAsRefresh(req cases.Request) cases.Request {
	second := field{[]string{g.pick("grant_type", "grant_type", "grantType", "grant-type")}, g.pick("password", "refresh_token", "")}
	shuffled := func(joint string, pieces ...string) string {
		g.Shuffle(len(pieces), func(i, j int) { pieces[i], pieces[j] = pieces[j], pieces[i] })
		return strings.Join(pieces, joint)
	}
	switch g.IntN(7) {
	case 0, 1: // the password is in the query, and the field may be anywhere
		req = g.withField(req, refreshGrant)
		if strings.Contains(req.Target, "?") {
			req.Target += "&" + password.pair()
		} else {
			req.Target += "?" + password.pair()
		}
		return req
	case 2:
		req.Target += "?" + g.form(refreshGrant)
		return g.withField(req, password)
	case 3:
		req.Target += g.pick("", "", "?"+g.form(second))
		filler := g.pick("a=b", "a=b", "a=%zz", "a=\xff", strings.Repeat("a=b&", 1000))
		return g.withBody(req, shuffled("&", password.pair(), filler, g.form(refreshGrant)), formType, "", "text/plain")
	case 4:
		return g.withBody(req, shuffled("&", password.pair(), refreshGrant.pair(), g.form(second)), formType, "", "text/plain")
	case 5:
		members := func(f field) string { return strings.TrimSuffix(strings.TrimPrefix(g.json(f), "{"), "}") }
		body := "{" + shuffled(g.pick(",", ",", ",", "}{"), `"password":"secret"`, members(refreshGrant), g.pick(`"a":1`, members(second))) + "}"
		return g.withBody(req, body, "application/json", "application/a+json", "text/plain", formType)
	}
	parts := shuffled("", part("password", "", "secret"), part(g.name(refreshGrant), g.pick("", "", "a.txt"), g.value(refreshGrant)), g.pick("", part(g.name(second), "", second.value)))
	return g.withBody(req, parts+lastPart, multipartType, "multipart/mixed; boundary=b0undary")
}

// refresh returns what an OAuth client sends to renew its token.
func (g generator) refresh() cases.Request {
	req, token := cases.Request{Method: "POST", Target: refreshPath}, field{[]string{"refresh_token"}, g.pick("abc", "a+b/c==", "x;y&grant_type=password")}
	form := g.pick("", "client_id=web&scope=api+offline_access&") + refreshGrant.pair() + "&" + token.pair()
	switch g.IntN(5) {
	case 0:
		req.Target += "?" + form
		return req
	case 1:
		return withBody(req, "application/json; charset=utf-8", `{"grant_type": "refresh_token", "refresh_token": "`+token.value+`"}`)
	case 2:
		return withBody(req, multipartType, part("refresh_token", "", token.value)+part("grant_type", "", "refresh_token")+lastPart)
	case 3:
		req.Chunked = true
	default:
		req.Target += g.pick("", "?tenant=7")
	}
	return withBody(req, formType+g.pick("", "; charset=UTF-8"), form)
}
