package login_test

import (
	"testing"

	"github.com/logingate/logingate/internal/cases"
	"github.com/logingate/logingate/internal/login"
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
