package ruleinfo_test

import (
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/preset"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

func routes(routes ...login.Route) login.Spec { return login.Spec{Routes: routes} }

func withParam(name, value string) login.Spec {
	return routes(login.Route{Path: "/", Params: map[string]string{name: value}})
}

func TestARuleThatMissesWhatWasMeantDrawsAWarning(t *testing.T) {
	for want, spec := range map[string]login.Spec{
		"login.routes[1]: /login/* leaves /login open": routes(login.Route{Path: "/sso"}, login.Route{Path: "/login/*"}),
		"/signin/*/** leaves /signin open":             routes(login.Route{Path: "/signin/*/**"}),
		"/* leaves / open":                             routes(login.Route{Path: "/*", Params: map[string]string{"do": "login"}}),
		"/admin/index.php leaves /admin/ open":         routes(login.Route{Path: "/admin/index.php"}),
		"/session.json leaves /session open":           routes(login.Route{Path: "/session.json"}),
		"matches only itself: write the plain path":    routes(login.Route{Path: "/login(.:format)"}),
		`"PSOT" is no usual method`:                    routes(login.Route{Path: "/login", Methods: []string{"PSOT"}}),
		"give the route a host":                        routes(login.Route{Path: "/", Headers: []string{"host"}}),
		"Bearer is a scheme":                           routes(login.Route{Path: "/", Headers: []string{"Bearer"}}),
		"without HTTP_":                                routes(login.Route{Path: "/", Headers: []string{"HTTP_X_KEY"}}),
		"as one field's name":                          withParam("do=login", "*"),
		`write "user[password]=*"`:                     withParam("user%5Bpassword%5D", "*"),
		"a route for each value":                       withParam("do", "login|signin"),
		"login.except[0]: /logn/help is within no":     {Routes: []login.Route{{Path: "/login"}}, Except: []string{"/logn/help"}},
		"also opens /static/j_security_check":          {Routes: []login.Route{{Path: "/**/j_security_check"}}, Except: []string{"/static"}},
		"login.preset_base: it moves presets only":     {Routes: []login.Route{{Path: "/login"}}, PresetBase: "/app"},
		"has ENABLE_BASIC_AUTHENTICATION = false":      {Presets: []string{"gitea"}, IgnorePresetBasicAuth: true},
		"reach tomcat from anywhere, and no setting":   {Presets: []string{"tomcat"}, IgnorePresetBasicAuth: true},
	} {
		if got := warnings(t, spec); len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got %q, want one warning with %q", got, want)
		}
	}
}

func TestSoundRulesDrawNoWarning(t *testing.T) {
	for _, spec := range []login.Spec{
		cases.Spec,
		{Presets: []string{"django", "wordpress"}, IgnorePresetBasicAuth: true},
		{Presets: preset.Names(), PresetBase: "/app"},
		routes(login.Route{Path: "/login/*"}, login.Route{Path: "/login", Methods: []string{"post"}}, login.Route{Path: "/login/**"}),
		withParam("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
		{Routes: []login.Route{{Path: "/login"}}, Except: []string{"/login.css", "/*/help"}},
		{Routes: []login.Route{{Path: "/**/j_security_check"}}, Except: []string{"/other/j_security_check"}},
	} {
		if got := warnings(t, spec); got != nil {
			t.Errorf("%+v: %q", spec, got)
		}
	}
}

func warnings(t *testing.T, spec login.Spec) []string {
	t.Helper()
	if _, err := login.Compile(spec); err != nil {
		t.Fatal(err)
	}
	return ruleinfo.Warnings(spec)
}
