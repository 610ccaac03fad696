package login_test

import (
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

// gets returns a GET for each target in a list that is split at spaces.
func gets(want cases.Kind, targets string) []cases.Request {
	var requests []cases.Request
	for target := range strings.FieldsSeq(targets) {
		requests = append(requests, cases.Request{Want: want, Method: "GET", Target: target})
	}
	return requests
}

func TestTwoStarsStandForAnyNumberOfSegments(t *testing.T) {
	spec := login.Spec{
		Routes: []login.Route{{Path: "/**/j_security_check"}, {Path: "/v1/auth/**/login/*"}, {Path: "/sso/**"}},
		Except: []string{"/sso/**/static"},
	}
	expect(t, spec, gets(cases.Login, `/j_security_check /a/b/c/J_Security_Check;x /a//%6a_security_check.do /a/j_security_check/x
		/v1/auth/login/ann /v1/auth/team/login/eu/login/ann /sso /sso/a/static/.. /sso/a/Static /sso/static/j_security_check/../..`))
	expect(t, spec, gets(cases.Pass, `/a/b/xj_security_check /a/j_security_checks /v1/auth/team/login /v2/auth/a/login/ann
		/sso/static /sso/a/b/static/app.js`))
}

func TestWildcardsAgreeWithRegularExpressions(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	path := func(most int, words ...string) (path string) {
		for range 1 + rng.IntN(most) {
			path += "/" + words[rng.IntN(len(words))]
		}
		return path
	}
	for range 2000 {
		route := path(5, "a", "b", "*", "**")
		model := regexp.MustCompile("^" + strings.NewReplacer("/**", "(/[^/]+)*", "*", "[^/]+").Replace(route) + "(/|$)")
		rules := compile(t, login.Spec{Routes: []login.Route{{Path: route}}})
		public, err := login.CompilePaths("public", []string{route})
		if err != nil {
			t.Fatal(err)
		}
		for range 10 {
			r := httptest.NewRequest(http.MethodGet, path(7, "a", "b", "c"), nil)
			covered, held := rules.Match(r, r.URL.Path, login.SkipBody).Rule != "", public.Contain(r, r.URL.Path)
			if want := model.MatchString(r.URL.Path); covered != want || held != want {
				t.Fatalf("%s against %s: as a route %t, as an except %t, want %t", r.URL, route, covered, held, want)
			}
		}
	}
}

func TestWhichExceptsSwallowARoute(t *testing.T) {
	for _, c := range []struct {
		except, route string
		want          bool
	}{
		{"/**/login", "/a/*/login", true}, {"/a", "/a/**/login", true}, {"/**/login", "/**/login", true},
		{"/*/login", "/**/login", false}, {"/a", "/**/login", false}, {"/**/help", "/login", false},
	} {
		rules := compile(t, login.Spec{Routes: []login.Route{{Path: c.route}}, Except: []string{c.except}})
		if got := slices.Contains(ruleinfo.Swallowed(rules), c.route); got != c.want {
			t.Errorf("%s swallows %s: got %t", c.except, c.route, got)
		}
	}
}

func TestAPresetHoldsWithItsBaseWithoutItAndJoinedToIt(t *testing.T) {
	basic := cases.Request{Want: cases.Login, Method: "GET", Target: "/v2/token", Header: []string{"Authorization: Basic YTpi"}}
	spec := login.Spec{Presets: []string{"django", "nextcloud", "dokuwiki"}, PresetBase: "/tools/app/"}
	const under, beside = "/tools/app/login /tools/app/x?u=ann", "/login /tools/applogin /tools/appde/admin/login /x?u=ann"
	expect(t, spec, append(gets(cases.Login, under+" "+beside), basic))
	expect(t, spec, gets(cases.Pass, "/tools/app/login/confirm /login/confirm /tools/login /tools/apps /tools/app"))

	spec.PresetBaseOnly, basic.Want = true, cases.Pass
	expect(t, spec, gets(cases.Login, under))
	expect(t, spec, append(gets(cases.Pass, beside), basic))
}
