package forwardauth_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/testing/cases"
)

func TestAForwardedBodyIsJudgedOnlyIfItIsSurelyWhole(t *testing.T) {
	const limit, refresh = 100, "grant_type=refresh_token&a="
	sized := func(n int) string { return refresh + strings.Repeat("x", n-len(refresh)) }
	spec := decide.Spec{Login: login.Spec{Routes: []login.Route{{Path: "/token", Unless: map[string][]string{"grant_type": {"refresh_token"}}}}}}
	for _, c := range []struct {
		limit                int64
		query, body, partial string
		passes               bool
	}{
		{limit, "", refresh, "", true},
		{limit, "", sized(limit - 1), "false", true},
		{limit, "", sized(limit), "false", false},
		{limit, "", sized(10 * limit), "", false},
		{limit, "", refresh, "true", false},
		{limit, "", "grant_type=password", "", false},
		{limit, "?grant_type=refresh_token", "", "", false},
		{limit, "?password=b", refresh, "", false}, // the visitor may have sent chunks, which Django skips
		{0, "", refresh, "", false},
	} {
		for front, chunked := range map[forwardauth.Front]bool{forwardauth.Traefik: true, forwardauth.Envoy: false} {
			g := newGate(t, front, spec)
			g.MaxBody = c.limit
			auth := authRequest(front, cases.Request{Method: "POST", Target: "/token" + c.query}.With("Content-Type: application/x-www-form-urlencoded"), offList)
			if auth.Body, auth.Chunked = c.body, chunked; c.partial != "" {
				auth = auth.With("x-envoy-auth-partial-body: " + c.partial)
			}
			if got := g.send(auth).Code; (got == http.StatusOK) != c.passes {
				t.Errorf("%s: %+v got %d", front, c, got)
			}
		}
	}
}
