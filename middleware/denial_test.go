package middleware_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/logingate/logingate/middleware"
)

func TestDenialSuitsTheClient(t *testing.T) {
	gate := newGate(t, listOf(t, "198.51.100.0/24"), middleware.Config{Login: loginRoute})
	for accept, contentType := range map[string]string{
		"text/html,application/xhtml+xml,*/*;q=0.8": "text/html; charset=utf-8",
		"*/*": "application/problem+json",
	} {
		w := serve(gate, request(cafe, "/login/<script>?next=<script>", "Accept: "+accept))
		body, reference := w.Body.String(), w.Header().Get("X-Logingate-Reference")
		if w.Header().Get("Content-Type") != contentType || w.Header().Get("Cache-Control") != "no-store" {
			t.Errorf("%s: headers %v", accept, w.Header())
		}
		if reference == "" || !strings.Contains(body, reference) || !strings.Contains(body, cafe) {
			t.Errorf("%s: the reference %q or the address is missing from %s", accept, reference, body)
		}
		for _, unwanted := range []string{"198.51.100", "<script>", "{}"} {
			if strings.Contains(body, unwanted) {
				t.Errorf("%s: the denial holds %q", accept, unwanted)
			}
		}
	}
}

func TestDenialSaysWhenABodyCouldNotBeRead(t *testing.T) {
	r := httptest.NewRequest(http.MethodPost, "/wiki", strings.NewReader("do=save&text=too+long"))
	cfg := casesConfig()
	cfg.TrustedProxies, cfg.MaxBody = nil, 10
	w := serve(newGate(t, listOf(t), cfg), r)
	var problem struct {
		Status         int
		Reason, Detail string
	}
	if err := json.Unmarshal(w.Body.Bytes(), &problem); err != nil {
		t.Fatal(err)
	}
	if problem.Status != http.StatusForbidden || problem.Reason != "not_listed" || !strings.Contains(problem.Detail, "login.max_body") {
		t.Errorf("got %+v", problem)
	}
}

func TestDenialCanBeReplaced(t *testing.T) {
	gate := newGate(t, listOf(t), middleware.Config{Login: loginRoute, Denial: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		d, _ := middleware.FromContext(r.Context())
		http.Redirect(w, r, "/vpn?why="+string(d.Reason), http.StatusSeeOther)
	})})
	w := serve(gate, request(cafe, "/login"))
	if w.Header().Get("Location") != "/vpn?why=not_listed" || w.Header().Get("Cache-Control") != "no-store" {
		t.Errorf("headers %v", w.Header())
	}
}
