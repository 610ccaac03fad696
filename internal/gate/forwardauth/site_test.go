package forwardauth_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/base/headername"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

func post(target string) cases.Request { return cases.Request{Method: "POST", Target: target} }

func TestPrefixIsCut(t *testing.T) {
	for _, prefix := range []string{"/authz", "/authz/"} {
		g := newGate(t, forwardauth.Envoy, guarding("/login"))
		g.Prefix = prefix
		for target, want := range map[string]int{
			"/authz/login": 403, "/authz//login": 403, "/authz/inbox": 200, "/authz/": 200,
			"/login": 400, "/inbox": 400, "/authzlogin": 400, "/authz": 400,
		} {
			g.want(want, post(target), offList)
		}
		g.want(200, post("/authz/login"), onList)
		g.log.Want(t, "forward_auth_prefix")
	}
}

func TestAPrefixThatTheConfigLacksIsNoticed(t *testing.T) {
	for targets, prefix := range map[string]string{
		"/authz/login":                       "/authz",
		"/health /ext/auth/ /ext/auth/login": "/ext/auth",
		"/ /blog/login /login /inbox":        "",
	} {
		g := newGate(t, forwardauth.Envoy, guarding("/login"))
		for target := range strings.FieldsSeq(targets) {
			g.ask(post(target), offList)
		}
		if log := g.log.String(); strings.Contains(log, "look prefixed") != (prefix != "") || prefix != "" && !strings.Contains(log, fmt.Sprintf("%q", prefix)) {
			t.Errorf("%s: want the prefix %q in:\n%s", targets, prefix, log)
		}
	}
}

func TestEnvoyByMistakeIsNoticed(t *testing.T) {
	g := newGate(t, forwardauth.Envoy, guarding("/login"))
	g.send(aPage.With("X-Forwarded-For: "+offList, "X-Original-URL: /inbox")) // as from Azure's gateway
	if log := g.log.String(); log != "" {
		t.Errorf("the gate warned: %s", log)
	}
	g.send(authRequest(forwardauth.Caddy, aLogin, offList))
	g.log.Want(t, "looks like another front proxy's")
}

func TestStaleSnippetIsLoudAndChangesNoDecision(t *testing.T) {
	g := newGate(t, forwardauth.Caddy, guarding("/login"))
	rules, err := login.Compile(g.specs[0].Login)
	st.Must(t, err)
	for _, fingerprint := range []string{ruleinfo.Fingerprint(rules), "other"} {
		for range 10 {
			r := aLogin.With(forwardauth.RulesHeader + ": " + fingerprint)
			g.want(200, r, onList)
			g.want(403, r, offList)
		}
	}
	families, err := g.metrics.Gather()
	st.Must(t, err)
	if got := families[0].GetMetric()[0].GetCounter().GetValue(); got != 20 {
		t.Errorf("%s is %v, want 20", families[0].GetName(), got)
	}
	if lines := strings.Count(g.log.String(), "other login rules"); lines == 0 || lines >= 20 {
		t.Errorf("%d lines name the mismatch", lines)
	}
	if lines := strings.Count(g.log.String(), "first release"); lines != 1 {
		t.Errorf("%d lines say that the snippet is old", lines)
	}
}

func TestRulesThatNeedABodyDrawAWarning(t *testing.T) {
	rules, err := login.Compile(cases.Spec)
	st.Must(t, err)
	if got := forwardauth.Warnings(forwardauth.Nginx, rules); len(got) != 1 || !strings.Contains(got[0], "/wiki with u=*") {
		t.Errorf("got %q", got)
	}
}

func TestHeadersHoldAllThatADecisionNeeds(t *testing.T) {
	g := newGate(t, forwardauth.Envoy, decide.Spec{Login: cases.Spec})
	rules, err := login.Compile(cases.Spec)
	st.Must(t, err)
	needed := append(forwardauth.Headers(forwardauth.Envoy, rules, g.clients), "Host")
	for _, r := range cases.Requests {
		for _, client := range []string{onList, offList} {
			whole := r.With("X-Forwarded-For: "+client, "Accept: text/html")
			cut := whole
			cut.Header = slices.DeleteFunc(slices.Clone(whole.Header), func(line string) bool {
				name, _, _ := strings.Cut(line, ":")
				return !slices.ContainsFunc(needed, func(n string) bool { return headername.Same(n, name) })
			})
			got, want := g.send(cut), g.send(whole)
			if got.Code != want.Code || got.Header().Get("Content-Type") != want.Header().Get("Content-Type") {
				t.Errorf("%v got %d, and %d with only %q", whole, want.Code, got.Code, cut.Header)
			}
		}
	}
}
