package probe_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/apiserver/apitest"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/preset"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/config/configtest"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/gate/probe"
)

const (
	office = "allowlist: {always_allow: [198.51.100.0/24]}\n"
	usual  = office + "login: {routes: [{path: /login}]}\n"
)

// app answers its front page with 200, and all else with status.
func app(status int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			w.WriteHeader(status)
		}
	})
}

// gate puts the first site of cfg in front of next.
func gate(t *testing.T, cfg *config.Config, next http.Handler) http.Handler {
	e, _, err := explain.Read(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	site := cfg.Sites[0]
	g, err := decide.NewGate(site.Policy, e.Lists.List(site.Name), site.Clients, decide.Hooks{})
	if err != nil {
		t.Fatal(err)
	}
	return g.Handler(next)
}

// expect probes h. It checks the exit code that the report stands for and its
// text, and returns that text.
func expect(t *testing.T, cfg *config.Config, h http.Handler, code int, text string) string {
	t.Helper()
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		h.ServeHTTP(w, r)
	}))
	defer server.Close()
	report, err := probe.Run(t.Context(), cfg, "", server.URL)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := report.WriteText(&out); err != nil {
		t.Fatal(err)
	}
	if report.Guarded() != (code == 0) || report.GotThrough() != (code == 1) || !strings.Contains(out.String(), text) || requests.Load() > 300 {
		t.Errorf("want code %d and %q, got after %d requests:\n%s", code, text, requests.Load(), &out)
	}
	return out.String()
}

func TestEveryRuleOfEveryPresetIsTried(t *testing.T) {
	for _, name := range preset.Names() {
		t.Run(name, func(t *testing.T) {
			cfg := configtest.Load(t, office+"login: {presets: ["+name+"], preset_base: /app}")
			if out := expect(t, cfg, gate(t, cfg, app(http.StatusOK)), 0, "refused them all"); strings.Contains(out, "not tried") {
				t.Error(out)
			}
			expect(t, cfg, app(http.StatusOK), 1, "skips the gate")
		})
	}
}

func TestAnAppsAnswerIsToldFromAProxys(t *testing.T) {
	cfg := configtest.Load(t, usual)
	for status, code := range map[int]int{200: 1, 302: 1, 400: 1, 401: 1, 404: 1, 422: 1, 403: 2, 429: 2, 502: 2} {
		expect(t, cfg, app(status), code, fmt.Sprintf("POST /login: %d, not from a gate", status))
	}
	always := func(status int) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, `{"reason":"blocked","reference":"0f7cd8642eed"}`, status)
		}
	}
	for _, status := range []int{400, 401, 403, 404} {
		expect(t, cfg, always(status), 2, "other than a gate")
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("another origin was asked") }))
	defer other.Close()
	expect(t, configtest.Load(t, usual), http.RedirectHandler(other.URL, http.StatusFound), 2, "redirects to "+other.URL)
}

func TestABelievedHeaderShowsWhateverTheAppSays(t *testing.T) {
	cfg := configtest.Load(t, usual+"client_ip: {trusted_proxies: [127.0.0.1], header: X-Client}")
	expect(t, cfg, gate(t, cfg, app(http.StatusForbidden)), 1, "This machine, 127.0.0.1, is in client_ip.trusted_proxies")
}

func TestAListThatLetsTheProbeIn(t *testing.T) {
	cfg := configtest.Load(t, strings.Replace(usual, "198.51.100.0", "127.0.0.0", 1))
	expect(t, cfg, gate(t, cfg, app(http.StatusOK)), 1, "This machine, 127.0.0.1, is on the list")

	api := apitest.Start(t, apiserver.Config{})
	cfg = configtest.Load(t, fmt.Sprintf("login: {routes: [{path: /login}]}\nallowlist: {akamai: {edgerc: %q, ca_file: %q}}", api.Edgerc, api.CAFile))
	expect(t, cfg, gate(t, cfg, app(http.StatusOK)), 1, "switch is off")
}

func TestAGateWithNoListProvesNothing(t *testing.T) {
	paused := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		decide.Denial{}.Write(w, r, decide.Decision{Reason: decide.NoList, Reference: "0f7cd8642eed"})
	})
	expect(t, configtest.Load(t, usual), paused, 2, "no current list")
}

func TestTheListNeedNotBeAtHand(t *testing.T) {
	running := gate(t, configtest.Load(t, usual), app(http.StatusOK))
	expect(t, configtest.Load(t, "login: {routes: [{path: /login}]}\nallowlist: {file: missing.txt}"), running, 0, "could not be read here")
}

func TestRulesPastTheLimitAreNotCalledGuarded(t *testing.T) {
	text := office + "login:\n  routes:\n"
	for i := range 320 {
		text += fmt.Sprintf("    - path: /login%d\n", i)
	}
	cfg := configtest.Load(t, text)
	expect(t, cfg, gate(t, cfg, app(http.StatusOK)), 2, "more rules than one probe can try")
}
