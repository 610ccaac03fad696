package snippet_test

import (
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/preset"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/matcher"
)

// The gate is never started here, so whatever reaches the app has skipped it.
func TestNoLoginSkipsTheGate(t *testing.T) {
	sections := map[string]string{
		"cases": cases.SpecYAML,
		"routes": `login: {routes: [{path: /вход}, {path: /a+b/*}, {path: /api, headers: [X-Api-Key]},
  {path: /form, params: {"user[name]": "*", a.b: "*"}}]}`,
		"mounted": "login: {presets: [dokuwiki, nextcloud, wordpress], preset_base: /app}",
	}
	for _, name := range preset.Names() {
		sections[name] = "login: {presets: [" + name + "]}"
	}
	for _, front := range fronts {
		for name, section := range sections {
			t.Run(front+"/"+name, func(t *testing.T) {
				t.Parallel()
				s := startSite(t, front, section)
				referee := policy(t, s.config)
				outlines, noList := ruleinfo.Outlines(referee.Rules), new(matcher.Matcher).Load()
				requests := slices.Clone(cases.Requests)
				for rng := rand.New(rand.NewPCG(11, 12)); len(requests) < 1_500; {
					requests = append(requests, cases.Near(rng, outlines))
				}
				oldNginx := front == "nginx" && rig.OldNginx(t)
				if oldNginx {
					requests = slices.DeleteFunc(requests, rig.HidesFromOldNginx)
				}
				skipped, logins := 0, 0
				for _, req := range requests {
					r, err := req.Parse()
					plain := err == nil && referee.Check(noList, clientip.Result{}, r).Reason == decide.NotLogin
					if !plain {
						logins++
					}
					if s.reaches(t, req, rig.OffList) {
						if skipped++; !plain {
							t.Errorf("%v skipped the gate", req)
						}
					}
				}
				if mayAskAll := strings.Contains(section, "nextcloud") && oldNginx; logins < 100 || skipped < 50 && !mayAskAll {
					t.Errorf("the sample is too one-sided: %d logins, and %d requests skipped the gate", logins, skipped)
				}
			})
		}
	}
}

// policy returns what the gate of a config would decide, if it saw whole requests.
func policy(t *testing.T, file string) *decide.Policy {
	t.Helper()
	cfg, err := config.Load(config.Input{File: file})
	if err != nil {
		t.Fatal(err)
	}
	return cfg.Sites[0].Policy
}

func TestNoCredentialsSkipTheGate(t *testing.T) {
	for _, front := range fronts {
		t.Run(front, func(t *testing.T) {
			s := startSite(t, front, "login: {presets: [tomcat]}")
			for header, skips := range map[string]bool{
				"Authorization: Bearer abc":          true,
				`Authorization: DIGEST username="a"`: false,
				"Authorization: Negotiate YTpi":      false,
				"Authorization: ntlm YTpi":           false,
				"Authorization: Kerberos YTpi":       false,
				"PHP-Auth-User: a":                   false,
				"php_auth_pw: b":                     false,
			} {
				if s.reaches(t, cases.Request{Method: "GET", Target: "/app"}.With(header), rig.OffList) != skips {
					t.Errorf("with %s: want skipping the gate to be %v", header, skips)
				}
			}
		})
	}
}

func TestAnEmptyLineHidesNoHeader(t *testing.T) {
	for _, front := range fronts {
		t.Run(front, func(t *testing.T) {
			s := startSite(t, front, "login: {routes: [{path: /api, headers: [X-Api-Key]}]}")
			req := cases.Request{Method: "GET", Target: "/api"}
			if s.reaches(t, req.With("X-Api-Key:", "X-Api-Key: secret"), rig.OffList) {
				t.Error("a second line of the header skipped the gate")
			}
			if want := front != "nginx" || !rig.OldNginx(t); s.reaches(t, req, rig.OffList) != want {
				t.Errorf("a request without the header: want skipping the gate to be %v", want)
			}
		})
	}
}

func TestSessionsOutliveTheGate(t *testing.T) {
	sessions := []cases.Request{
		{Method: "GET", Target: "/"},
		{Method: "GET", Target: "/blog/login?next=/login&q=a%20b"},
		{Method: "GET", Target: "/wiki/doku.php?id=u"},
		{Method: "POST", Target: "/api/items", Header: []string{"Authorization: Bearer abc"}, Body: "u=a"},
	}
	signIn := cases.Request{Method: "POST", Target: "/login", Body: "u=a"}
	for _, front := range fronts {
		t.Run(front, func(t *testing.T) {
			s := startSite(t, front, cases.SpecYAML)
			gate := s.startGate(t)
			rig.CheckGuarded(t, s.addr)
			if !s.reaches(t, cases.Request{Method: "GET", Target: "/files/a%2Fb"}, rig.OffList) {
				t.Error("an odd path that is no login was refused")
			}
			gate.Stop()
			if strings.Contains(gate.Output(), "snippet") {
				t.Errorf("the gate complained of its own snippet:\n%s", gate.Output())
			}
			for _, req := range sessions {
				if !s.reaches(t, req, rig.OffList) {
					t.Errorf("%v failed with the gate", req)
				}
			}
			if s.reaches(t, signIn, rig.OnList) {
				t.Error("a login passed with no gate")
			}
		})
	}
}

func TestAGateWithOtherRulesSaysSo(t *testing.T) {
	for _, front := range fronts {
		t.Run(front, func(t *testing.T) {
			s := startSite(t, front, "login: {routes: [{path: /login}]}")
			gate := s.startGate(t, "--login", "/login", "--login", "/signin")
			rig.CheckGuarded(t, s.addr)
			gate.WaitFor(t, "snippet was made from other login rules")
			metrics := rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+s.admin+"/metrics", "").Body
			if !strings.Contains(metrics, "logingate_snippet_mismatches_total 2") {
				t.Errorf("the two auth requests were not counted:\n%s", metrics)
			}
		})
	}
}

func TestDeployHoldsTodaysSnippets(t *testing.T) {
	for front, name := range map[string]string{"nginx": "logingate.conf", "caddy": "logingate.caddy"} {
		dir := filepath.Join(rig.Root(), "deploy", front)
		got, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		if strings.TrimSpace(string(got)) != printSnippet(t, front, filepath.Join(dir, "logingate.yaml")) {
			t.Errorf("in deploy/%s, run: logingate snippet %[1]s --config logingate.yaml > %s", front, name)
		}
	}
}
