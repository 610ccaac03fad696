package statuspage

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/gate/config/configtest"
	"github.com/logingate/logingate/internal/gate/hints"
	"github.com/logingate/logingate/matcher"
)

const oneSite = "admin_listen: gate.internal:9090\nlogin: {routes: [{path: /login}]}\n"

func inputs(t *testing.T, config string, source configtest.Source) Inputs {
	t.Helper()
	cfg := configtest.Load(t, config)
	return Inputs{
		Config: cfg, Keeper: configtest.Lists(t, cfg, source), History: new(History), Hints: func(string) []hints.Hint { return nil },
		LastReload: func() (time.Time, error) { return time.Time{}, nil },
	}
}

func get(in Inputs, host, target string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(http.MethodGet, target, nil), httptest.NewRecorder()
	r.Host = host
	New(in).ServeHTTP(w, r)
	return w
}

// shows checks that the page holds each of want, and none that starts with "!".
func shows(t *testing.T, in Inputs, target string, want ...string) {
	t.Helper()
	body := get(in, "localhost", target).Body.String()
	for _, text := range want {
		if unwanted, not := strings.CutPrefix(text, "!"); strings.Contains(body, unwanted) == not {
			_, content, _ := strings.Cut(body, "<main>")
			t.Errorf("%s: want %q in:\n%s", target, text, content)
		}
	}
}

var switchedOff = configtest.Source{List: matcher.List{SwitchOff: true, Blocks: []matcher.Block{}}}

func TestOnlyOurOwnNamesGetThePage(t *testing.T) {
	page := inputs(t, oneSite, switchedOff)
	for host, ours := range map[string]bool{
		"127.0.0.1:9090": true, "10.1.2.3": true, "[::1]:9090": true, "LOCALHOST.:1": true, "gate.internal:9090": true,
		"rebound.test:9090": false, "127.0.0.1.rebound.test": false, "localhost.rebound.test": false, "xgate.internal": false, "": false,
	} {
		w := get(page, host, "/")
		if shown := strings.Contains(w.Body.String(), "/login"); shown != ours || (w.Code == http.StatusOK) != ours {
			t.Errorf("Host %q got %d", host, w.Code)
		}
	}
}

func TestEachStateOfTheListShows(t *testing.T) {
	const try = "/?ip=203.0.113.9&path=/login"
	shows(t, inputs(t, oneSite, configtest.Source{Err: errors.New("<no> route")}), try, "None yet", "Failing", "Last error", "&lt;no&gt; route", "There is no list yet")
	shows(t, inputs(t, oneSite, switchedOff), try, ">Off<", "Warning:", "Working", "Read ", "!reload failed")
	shows(t, inputs(t, oneSite+"allowlist: {file: unused, always_enforce: true}", switchedOff), try, "Off, ignored", "Denied with 403.")
	synctest.Test(t, func(t *testing.T) {
		in := inputs(t, oneSite+"allowlist: {file: unused, max_stale: 1h}", switchedOff)
		time.Sleep(2 * time.Hour)
		shows(t, in, try, "stale<", "Denied with 503.")
	})
}

func TestAFailedReloadShows(t *testing.T) {
	in := inputs(t, oneSite, switchedOff)
	in.LastReload = func() (time.Time, error) { return time.Now(), errors.New("line 3: <b>") }
	shows(t, in, "/", "The last reload failed", "line 3: &lt;b&gt;")
}

func TestSitesAndPartsAreToldApart(t *testing.T) {
	in := inputs(t, `
allowlist: {include: ["file:missing.txt"]}
sites:
  git: {hosts: [git.example], login: {routes: [{path: /user/login}]}, include: [192.0.2.0/24]}
  wiki: {hosts: [wiki.example], login: {routes: [{path: /doku}]}, mode: report}
`, configtest.Source{List: matcher.List{Blocks: []matcher.Block{}}})
	in.History.Record("git", loginRequest(), denied(1))
	in.History.Record("wiki", loginRequest(), denied(2))
	shows(t, in, "/", "Mixed", "/user/login", "/doku", "203.0.0.1", "203.0.0.2", "missing.txt", "failing", "!192.0.2.0/24</code>")
	shows(t, in, "/?site=git&ip=192.0.2.7", "Enforce", "Allowed.", "192.0.2.0/24</code><td><small>sites.git.include", "203.0.0.1", "!203.0.0.2", "!/doku")
}

func TestARefusalShowsNoSecret(t *testing.T) {
	page := inputs(t, oneSite, switchedOff)
	r := httptest.NewRequest(http.MethodPost, "http://user:secret@app.example/signin;jsessionid=secret?password=secret", nil)
	r.Header.Set("Cookie", "session=secret")
	r.Header.Set("Authorization", "Bearer secret")
	r.Header.Set("Referer", "https://app.example/?token=secret")
	page.History.Record("default", r, denied(1))
	if body := get(page, "localhost", "/").Body.String(); !strings.Contains(body, "POST /signin;…") || strings.Contains(body, "secret") {
		t.Errorf("the page is:\n%s", body)
	}
}
