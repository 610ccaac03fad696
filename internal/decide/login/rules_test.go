package login_test

import (
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/preset"
	"github.com/logingate/logingate/internal/testing/cases"
)

func compile(t testing.TB, spec login.Spec) *login.Rules {
	t.Helper()
	rules, err := login.Compile(spec)
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

// classify returns what rules make of req.
func classify(rules *login.Rules, req cases.Request) (cases.Kind, login.Match) {
	r, err := req.Parse()
	if err != nil {
		return cases.Invalid, login.Match{}
	}
	path, ok := login.SentPath(r)
	if !ok {
		return cases.Invalid, login.Match{}
	}
	if match := rules.Match(r, path, login.ReadBody); match.Rule != "" {
		return cases.Login, match
	}
	return cases.Pass, login.Match{}
}

func expect(t *testing.T, spec login.Spec, requests []cases.Request) {
	t.Helper()
	rules := compile(t, spec)
	for _, req := range requests {
		if got, match := classify(rules, req); got != req.Want {
			t.Errorf("%v: got %s %+v, want %s", req, got, match, req.Want)
		}
	}
}

func TestCases(t *testing.T) { expect(t, cases.Spec, cases.Requests) }

func TestMethodsHostsAndHeaders(t *testing.T) {
	expect(t, login.Spec{
		Routes: []login.Route{
			{Path: "/magic", Methods: []string{"get"}},
			{Path: "/admin", Host: "SSO.example:8443"},
			{Path: "/v6", Host: "[2001:db8::1]"},
			{Path: "/api", Headers: []string{"X-Api-Key", "XAuthorization"}},
		},
		Except:    []string{"/api/docs"},
		BasicAuth: true,
	}, []cases.Request{
		{Want: cases.Login, Method: "HEAD", Target: "/magic"},
		{Want: cases.Login, Method: "get", Target: "/magic"},
		{Want: cases.Login, Method: "PUT", Target: "/magic", Header: []string{"X_HTTP_Method: PUT, GET"}},
		{Want: cases.Login, Method: "PUT", Target: "/magic?.method=GET"},
		{Want: cases.Pass, Method: "PUT", Target: "/magic?method=GET"},
		{Want: cases.Login, Method: "GET", Target: "/admin", Header: []string{"Host: sso.example"}},
		{Want: cases.Login, Method: "GET", Target: "/admin", Header: []string{"Host:"}},
		{Want: cases.Login, Method: "GET", Target: "/admin", Header: []string{"X-Forwarded-Host: a, sso.example"}},
		{Want: cases.Login, Method: "GET", Target: "http://sso.example/admin"},
		{Want: cases.Pass, Method: "GET", Target: "/admin", Header: []string{"Host: sso.example.org"}},
		{Want: cases.Login, Method: "GET", Target: "/v6", Header: []string{"Host: [2001:DB8::1]:80"}},
		{Want: cases.Login, Method: "GET", Target: "/api/docs", Header: []string{"x_api.key:"}},
		{Want: cases.Login, Method: "GET", Target: "/api", Header: []string{"X~Api~Key: x"}},
		{Want: cases.Login, Method: "GET", Target: "/api", Header: []string{"XAUTHORIZATION: x"}},
		{Want: cases.Pass, Method: "GET", Target: "/api", Header: []string{"X-Api-Keys: x"}},
		{Want: cases.Pass, Method: "GET", Target: "/", Header: []string{"X-Api-Key: x"}},
		{Want: cases.Login, Method: "GET", Target: "/", Header: []string{"Authorization: Bearer a", "Authorization: Basic\tYTpi"}},
		{Want: cases.Login, Method: "GET", Target: "/", Header: []string{"Authorization: Bearer a, basic YTpi"}},
		{Want: cases.Pass, Method: "GET", Target: "/", Header: []string{"Authorization: Bearer aBasicb"}},
	})
}

func TestCompileReportsEveryProblem(t *testing.T) {
	_, err := login.Compile(login.Spec{
		Routes: []login.Route{
			{Path: "login"},
			{Path: "/login?x=1"},
			{Path: "/login*"},
			{Path: "/a/../login"},
			{Path: "/", Host: "*.example"},
			{Path: "/", Methods: []string{"GET, POST"}},
			{Path: "/", Headers: []string{"X-Key: a"}},
			{Path: "/", Params: map[string]string{"u": ""}},
			{Path: "/realms/{name}/token"},
		},
		Except:  []string{""},
		Presets: []string{"wordpres"},
		MaxBody: -1,
	})
	for _, want := range []string{
		`routes[0]: the path "login" does not start with a slash`,
		"routes[1]: the path \"/login?x=1\" holds a query",
		"routes[2]: the path \"/login*\" holds a wildcard",
		"routes[3]: the path \"/a/../login\" is an odd spelling",
		`routes[4]: "*.example" is not a host`,
		`routes[5]: "GET, POST" is not a method`,
		`routes[6]: "X-Key: a" is not a header name`,
		`routes[7]: the param "u" has no value`,
		"routes[8]: the path \"/realms/{name}/token\" holds a wildcard",
		"login.except[0]", "login.max_body", strings.Join(preset.Names(), ", "),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q:\n%v", want, err)
		}
	}
	if _, err := login.Compile(login.Spec{Except: []string{"/x"}}); err == nil || !strings.Contains(err.Error(), "no rule") {
		t.Errorf("with no rule: %v", err)
	}
}

func TestPathsInOtherRoutersSyntaxAreRefused(t *testing.T) {
	for path, want := range map[string]string{
		"/login$": "regular expression", "/(login|signin)": "regular expression", "/<lang>/login": "placeholder",
		"/[a-z]+/login": "regular expression", "/.+/login": "regular expression",
		"/login, /signin": "several", "/login,/signin": "several", "/login /signin": "several",
		"/$login": "", "/Users(1)/login": "", "/login%24": "", "/%5Bv1%5D/log in": "",
	} {
		_, err := login.Compile(login.Spec{Routes: []login.Route{{Path: path}}})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", path, err, want)
		}
	}
}

func routes(routes ...login.Route) login.Spec { return login.Spec{Routes: routes} }

func withParam(name, value string) login.Spec {
	return routes(login.Route{Path: "/", Params: map[string]string{name: value}})
}

func TestWithNoRuleNothingIsInDoubt(t *testing.T) {
	expect(t, login.Spec{None: true}, cases.Samples("", "POST /login | X-Original-URL: odd:target", cases.Pass))
}
