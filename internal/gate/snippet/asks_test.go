package snippet

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/base/headername"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/preset"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

// skipper does what a front proxy should do with asks. e2e/snippet holds real
// ones to the same.
func skipper(asks []ask) func(*http.Request) bool {
	plain, targets, schemes := regexp.MustCompile(plainTarget), map[ask]*regexp.Regexp{}, map[ask]*regexp.Regexp{}
	for _, a := range asks {
		targets[a], schemes[a] = regexp.MustCompile("(?i)"+a.Target), regexp.MustCompile("(?i)"+a.Scheme)
	}
	return func(r *http.Request) bool {
		has := func(name string) bool {
			return slices.ContainsFunc(slices.Collect(maps.Keys(r.Header)), func(sent string) bool { return headername.Same(sent, name) })
		}
		return plain.MatchString(r.RequestURI) && !slices.ContainsFunc(login.PathHeaders(), has) && !slices.ContainsFunc(asks, func(a ask) bool {
			return targets[a].MatchString(r.RequestURI) &&
				schemes[a].MatchString(r.Header.Get("Authorization")) &&
				(a.Header == "" || has(a.Header)) &&
				(!a.Body || r.ContentLength != 0)
		})
	}
}

func TestNoLoginSkipsTheGate(t *testing.T) {
	specs := []login.Spec{cases.Spec, {Routes: []login.Route{
		{Path: "/вход"}, {Path: "/**/a/*/**/b"}, {Path: "/a+b/*"}, {Path: "/api", Headers: []string{"X-Api-Key"}},
		{Path: "/", Params: map[string]string{"user[name]": "*"}},
	}}}
	for _, name := range preset.Names() {
		specs = append(specs, login.Spec{Presets: []string{name}}, login.Spec{Presets: []string{name}, PresetBase: "/app"})
	}
	rng := rand.New(rand.NewPCG(9, 10))
	for _, spec := range specs {
		rules, err := login.Compile(spec)
		if err != nil {
			t.Fatal(err)
		}
		outlines := ruleinfo.Outlines(rules)
		skips := skipper(asksFor(outlines))
		skipped := 0
		for range 2_000 {
			req := cases.Near(rng, outlines)
			r, err := req.Parse()
			if err != nil || !skips(r) {
				continue
			}
			skipped++
			if path, ok := login.SentPath(r); !ok || rules.Match(r, path, login.ReadBody).Rule != "" {
				t.Fatalf("%+v: %v skips the gate", spec, req)
			}
		}
		if skipped < 100 {
			t.Errorf("%+v: only %d of 2,000 requests skipped the gate", spec, skipped)
		}
	}
}

func TestOnlyAHeaderThatNoRuleNamesIsImplied(t *testing.T) {
	rules, err := login.Compile(login.Spec{BasicAuth: true, Routes: []login.Route{{Path: "/api", Headers: []string{"X-Api-Key"}}}})
	if err != nil {
		t.Fatal(err)
	}
	implied := map[string]bool{}
	for _, a := range asksFor(ruleinfo.Outlines(rules)) {
		implied[a.Header] = a.Implied
	}
	if !implied["PHP-Auth-User"] || implied["X-Api-Key"] {
		t.Errorf("implied: %v", implied)
	}
}

func TestUsersTextCannotBecomeConfig(t *testing.T) {
	rules, err := login.Compile(login.Spec{Routes: []login.Route{
		{Path: `/a"EVIL`}, {Path: "/$EVIL"}, {Path: "/a`EVIL"},
		{Path: "/b", Headers: []string{"X`$EVIL"}},
		{Path: "/c", Params: map[string]string{`"} EVIL {`: "EVIL"}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	for _, write := range []func(Gate) (string, error){Nginx, Caddy} {
		text, err := write(Gate{Rules: rules, Listen: ":8080", ClientHeader: "X-Forwarded-For"})
		if err != nil || strings.Contains(strings.ToLower(text), "evil") {
			t.Errorf("%v\n%s", err, text)
		}
		for _, gate := range []Gate{{Listen: "unix:/a; b"}, {ClientHeader: "X-$a"}, {ProofHeader: "X-$a"}, {Site: "a;b"}} {
			gate.Rules, gate.Listen = rules, cmp.Or(gate.Listen, ":8080")
			if _, err := write(gate); err == nil {
				t.Errorf("%+v was accepted", gate)
			}
		}
	}
}
