package ruleinfo_test

import (
	"slices"
	"testing"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

func TestRulesDescribeThemselves(t *testing.T) {
	spec := cases.Spec
	spec.Except = []string{"/login/help", "/*/session"}
	rules, err := login.Compile(spec)
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct{ got, want []string }{
		"Swallowed": {ruleinfo.Swallowed(rules), []string{"POST /user/session"}},
		"BodyRules": {ruleinfo.BodyRules(rules), []string{"/realms/*/token with grant_type=password", "/wiki with u=*"}},
		"Describe":  {ruleinfo.Describe(rules)[:1], []string{"/login, except /login/help, /*/session"}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("%s = %q, want %q", name, c.got, c.want)
		}
	}
}
