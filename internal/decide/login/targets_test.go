package login_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/testing/cases"
)

// requests reads lines of the form "METHOD TARGET | Header: value | ... < body".
func requests(want cases.Kind, lines string) []cases.Request {
	var all []cases.Request
	for line := range strings.Lines(strings.TrimSpace(lines)) {
		head, body, _ := strings.Cut(strings.Trim(line, "\t\n"), " < ")
		parts := strings.Split(head, " | ")
		method, target, _ := strings.Cut(parts[0], " ")
		all = append(all, cases.Request{Want: want, Method: method, Target: target, Header: parts[1:], Body: body})
	}
	return all
}

func TestAPathThatAHeaderMovesIsJudgedToo(t *testing.T) {
	spec := cases.Spec
	spec.Routes = append(slices.Clone(spec.Routes), login.Route{Path: "/admin/signin"})
	expect(t, spec, requests(cases.Login, `
		POST /a/b/login | SCRIPT_NAME: /a/b
		POST /a/b/login | script.name: /a/b/
		POST /a/blogin | SCRIPT_NAME: /a/b
		POST /a/b/login | SCRIPT_NAME: b
		POST /a/b/login | SCRIPT_NAME: /x | SCRIPT_NAME: /a/b
		POST /%2ad%6din/signin | SCRIPT_NAME: /%2`+"\xa0"+`
		POST /a/b/login | SCRIPT_NAME: /a | X-Script-Name: /b
		POST /%61pp/login | X-Script-Name: /app
		POST /x/../app/login | X-Forwarded-Prefix: /APP
		POST /a,/b/login | X-Script-Name: /a | X_Script_Name: /b
		POST /signin | X-Forwarded-Prefix: /admin/
		POST /signin | X-Forwarded-Prefix: /ad, min
		POST /signin | X-Vhm-Root: /admin
		POST / | X-Original-URL: /login
		POST / | X_Rewrite_URL: /x/../%6cogin?a=b
		POST / | X-Original-URL: https://app.example:8443/login
		POST / | X-Original-URL: x://a?b/login
		POST / | X-Original-URL: http:/login
		POST / | PATH_INFO: login
		POST / | X-Original-URL: /x | X-Original-URL: /../login
		POST / | REQUEST_URI: /a/login | SCRIPT_NAME: /a
		POST /login | X-Original-URL: /login/help
		POST /login/help | X-Original-URL: /login
		GET / | X-Original-URL: /wiki?u=a
		GET /?u=a | X-Original-URL: /wiki
		POST / | X-Original-URL: /wiki < u=a
		GET / | X-Original-URL: /user/session?_method=POST
		GET /`+strings.Repeat(" | X-Script-Name: /a", 100)))
	expect(t, spec, requests(cases.Pass, `
		GET /items?page=2 | X-Original-URL: /items?page=2
		GET /items | X-Original-URL: https://app.example/v2/items?next=/login
		GET /items | X-Original-URL: | SCRIPT_NAME:
		GET /items | X-Rewrite-URL: %zz
		GET /login/help | X-Original-URL: /login/help/a
		GET /app/blog/login | SCRIPT_NAME: /app
		GET /docs/app/login | X-Forwarded-Prefix: /app
		GET /files/login%20tips | X-Forwarded-Prefix: /user/ann%40corp
		GET /items | X-Forwarded-Prefix: /api,/v2 | X-Forwarded-Prefix: /shop
		DELETE / | X-Original-URL: /user/session
		GET / | Referer: https://app.example/login`))
}

func TestAPublicPathMustHoldWhereverAHeaderMovesIt(t *testing.T) {
	public, err := login.CompilePaths("public", []string{"/health", "/static"})
	if err != nil {
		t.Fatal(err)
	}
	for _, req := range slices.Concat(requests(cases.Login, `
		GET /health/b/admin | SCRIPT_NAME: /health/b
		GET /health | SCRIPT_NAME: /health
		GET /health | X-Original-URL: /admin
		GET /health | X-Original-URL: x:/health
		GET /health | X-Forwarded-Prefix: /admin?
		GET /admin | X-Original-URL: /health`), requests(cases.Pass, `
		GET /health
		GET /health?x=1 | X-Original-URL: /health?x=1
		GET /health | X-Original-URL: https://app.example/static/a.css
		GET /static/app.js | X-Forwarded-Prefix: /app`)) {
		r, err := req.Parse()
		if err != nil {
			t.Fatal(err)
		}
		if got := public.Contain(r, r.URL.Path); got != (req.Want == cases.Pass) {
			t.Errorf("%v: public is %t", req, got)
		}
	}
}

func TestRulesNameTheHeadersThatTheyRead(t *testing.T) {
	got := compile(t, cases.Spec).Headers()
	for _, want := range append(login.PathHeaders(), "Authorization", "Content-Type", "Forwarded", "X-Forwarded-Host", "X-HTTP-Method-Override") {
		if !slices.Contains(got, want) {
			t.Errorf("%s is not among %q", want, got)
		}
	}
	spec := routes(login.Route{Path: "/login"}, login.Route{Path: "/", Headers: []string{"X-Key", "x_key"}})
	if got, want := compile(t, spec).Headers(), append([]string{"X-Key"}, login.PathHeaders()...); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAHostMayBeNamedInOtherHeaders(t *testing.T) {
	expect(t, cases.Spec, requests(cases.Login, `
		GET /admin | Forwarded: for=192.0.2.1;host=sso.example;proto=https
		GET /admin | Forwarded: host=a.example, for=x; HOST="SSO.example:443"
		GET /admin | Forwarded: host="sso.ex\ample",for=x
		GET /admin | X-Forwarded-Host: a.example sso.example
		GET /admin | X-Forwarded-Host: ann@sso.example
		GET /admin | Host: %73so.example
		GET /admin | X-Original-Host: sso.example`))
	expect(t, cases.Spec, requests(cases.Pass, `
		GET /admin | Forwarded: for=192.0.2.1;proto=https
		GET /admin | Forwarded: by=sso.example;host="app.example", for="[2001:db8::1]:80"`))
}

func TestAPreflightIsOnlyWhatABrowserSends(t *testing.T) {
	const asks = " | Origin: https://a.example | Access-Control-Request-Method: PUT"
	for _, req := range slices.Concat(requests(cases.Pass, `
		OPTIONS /api?page=2`+asks+`
		OPTIONS /api`+asks+` | Access-Control-Request-Headers: authorization | X-Original-URL: /api`), requests(cases.Login, `
		GET /api`+asks+`
		OPTIONS /api | Origin: https://a.example
		OPTIONS /api | Access-Control-Request-Method: PUT
		OPTIONS /api`+asks+` < a=b
		OPTIONS /api?_method=GET`+asks+`
		OPTIONS /api;_method=GET`+asks+`
		OPTIONS /api`+asks+` | X-Original-URL: /api?_method=GET
		OPTIONS /api`+asks+` | X_HTTP_Method_Override: GET
		OPTIONS /api`+asks+` | Authorization: Bearer a`)) {
		r, err := req.Parse()
		if err != nil {
			t.Fatal(err)
		}
		if got := login.IsPreflight(r); got != (req.Want == cases.Pass) {
			t.Errorf("%v: got %t", req, got)
		}
	}
}
