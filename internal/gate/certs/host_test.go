package certs

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	st "github.com/logingate/logingate/internal/base/server/servertest"
)

// advisingCA returns a stand-in that refuses every order, and advises a renewal
// within the minute that starts after wait.
func advisingCA(t *testing.T, wait time.Duration, hosts ...string) *ACME {
	ca := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Replay-Nonce", "nonce")
		switch start := time.Now().Add(wait); {
		case r.URL.Path == "/dir":
			fmt.Fprintf(w, `{"newNonce": "http://%s/nonce", "newAccount": "http://%[1]s/no", "newOrder": "http://%[1]s/no", "renewalInfo": "http://%[1]s/advice"}`, r.Host)
		case strings.HasPrefix(r.URL.Path, "/advice/"):
			fmt.Fprintf(w, `{"suggestedWindow": {"start": %q, "end": %q}}`, start.Format(time.RFC3339), start.Add(time.Minute).Format(time.RFC3339))
		case r.URL.Path == "/no":
			w.Header().Set("Content-Type", "application/problem+json")
			w.WriteHeader(http.StatusForbidden)
			fmt.Fprint(w, `{"type": "urn:ietf:params:acme:error:unauthorized", "detail": "no orders today"}`)
		}
	}))
	t.Cleanup(ca.Close)
	return &ACME{Email: "it@example.com", Directory: ca.URL + "/dir", DataDir: t.TempDir(), Hosts: hosts}
}

func TestTheCAsAdviceOnlyBringsARenewalForward(t *testing.T) {
	for name, c := range map[string]struct {
		left, advised time.Duration
		orders        bool
	}{
		"not due":           {20 * time.Hour, time.Hour, false},
		"advised":           {20 * time.Hour, -time.Hour, true},
		"in its last third": {7 * time.Hour, time.Hour, true},
	} {
		h := newHost("git.test", write(t, c.left, "git.test"), nil, zap.NewNop())
		h.adviceAt = time.Time{}
		err := h.refresh(t.Context(), New(nil, nil, zap.NewNop()).newIssuer(advisingCA(t, c.advised)), 0)
		if ordered := err != nil && strings.Contains(err.Error(), "no orders today"); ordered != c.orders {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestEachHostIsOrderedThroughManyReloads(t *testing.T) {
	m, acme := New(nil, nil, zap.NewNop()), advisingCA(t, 0)
	st.Run(t, func(ctx context.Context) error {
		m.Run(ctx)
		return nil
	})
	for i := range 50 {
		next := *acme
		next.Hosts = []string{"git.test", fmt.Sprint(i%3, ".test")}
		m.Set(Spec{ACME: &next})
		served(m, "git.test")
	}
	st.Eventually(t, "both hosts have been refused", func() bool {
		all := m.Status()
		return len(all) == 2 && all[0].Name == "1.test" && all[0].Err != nil && all[1].Err != nil
	})
}
