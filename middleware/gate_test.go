package middleware_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/matcher"
	"github.com/logingate/logingate/middleware"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	office = "198.51.100.7"
	cafe   = "203.0.113.9"
)

var loginRoute = []middleware.Route{{Path: "/login"}}

func listOf(t testing.TB, blocks ...string) *matcher.Matcher {
	t.Helper()
	var list matcher.List
	for _, p := range cases.Prefixes(blocks...) {
		list.Blocks = append(list.Blocks, matcher.Block{Prefix: p, Comment: "office"})
	}
	m := new(matcher.Matcher)
	m.Store(snapshot(t, list))
	return m
}

func snapshot(t testing.TB, list matcher.List) *matcher.Snapshot {
	t.Helper()
	s, err := matcher.NewSnapshot(list)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func newGate(t testing.TB, list *matcher.Matcher, cfg middleware.Config) *middleware.Gate {
	t.Helper()
	gate, err := middleware.New(list, cfg)
	if err != nil {
		t.Fatal(err)
	}
	return gate
}

// casesConfig returns the config under which package cases is labelled.
func casesConfig() middleware.Config {
	cfg := middleware.Config{Except: cases.Spec.Except, BasicAuth: cases.Spec.BasicAuth, TrustedProxies: cases.Prefixes(cases.TrustedProxies...)}
	for _, route := range cases.Spec.Routes {
		cfg.Login = append(cfg.Login, middleware.Route{Path: route.Path, Host: route.Host, Methods: route.Methods, Params: route.Params})
	}
	return cfg
}

func request(peer, target string, header ...string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, target, nil)
	r.RemoteAddr = peer + ":4711"
	for _, line := range header {
		name, value, _ := strings.Cut(line, ": ")
		r.Header.Add(name, value)
	}
	return r
}

// echo answers with the target and the body that reached it.
var echo = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_, _ = io.WriteString(w, r.RequestURI+"\n"+string(body))
})

func serve(gate *middleware.Gate, r *http.Request) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	gate.Handler(echo).ServeHTTP(w, r)
	return w
}

func TestDecisionTable(t *testing.T) {
	on := listOf(t, "198.51.100.0/24").Load()
	off := snapshot(t, matcher.List{SwitchOff: true})
	stale := matcher.Terms{ReadAt: time.Now().Add(-time.Hour), MaxStale: time.Minute}
	breakGlass := matcher.Terms{AlwaysAllow: cases.Prefixes(cafe), ReadAt: stale.ReadAt, MaxStale: stale.MaxStale}
	for name, c := range map[string]struct {
		list         *matcher.Snapshot
		peer, target string
		reason       middleware.Reason
		status       int
	}{
		"no login":                {on, cafe, "/", middleware.NotLogin, 200},
		"no login, no list":       {nil, cafe, "/", middleware.NotLogin, 200},
		"no login, stale":         {on.With(stale), cafe, "/", middleware.NotLogin, 200},
		"no login, unknown":       {on, "@", "/", middleware.NotLogin, 200},
		"break-glass, no list":    {new(matcher.Snapshot).With(breakGlass), cafe, "/login", middleware.AlwaysAllow, 200},
		"break-glass, stale":      {on.With(breakGlass), cafe, "/login", middleware.AlwaysAllow, 200},
		"no list":                 {nil, office, "/login", middleware.NoList, 503},
		"stale":                   {on.With(stale), office, "/login", middleware.StaleList, 503},
		"stale and off":           {off.With(stale), cafe, "/login", middleware.StaleList, 503},
		"off":                     {off, cafe, "/login", middleware.SwitchOff, 200},
		"off, unknown":            {off, "@", "/login", middleware.SwitchOff, 200},
		"off, but always enforce": {off.With(matcher.Terms{AlwaysEnforce: true}), cafe, "/login", middleware.NotListed, 403},
		"listed":                  {on, office, "/login", middleware.Listed, 200},
		"not listed":              {on, cafe, "/login", middleware.NotListed, 403},
		"unknown":                 {on, "@", "/login", middleware.UnknownClient, 403},
		"bad target":              {on, office, "/a#b", middleware.BadRequest, 400},
	} {
		t.Run(name, func(t *testing.T) {
			list := new(matcher.Matcher)
			list.Store(c.list)
			gate := newGate(t, list, middleware.Config{Login: loginRoute})
			d, w := gate.Check(request(c.peer, c.target)), serve(gate, request(c.peer, c.target))
			if d.Reason != c.reason || w.Code != c.status || (d.Outcome == middleware.Allowed) != (c.status == 200) {
				t.Errorf("status %d, %+v", w.Code, d)
			}
			if (w.Header().Get("Retry-After") != "") != (c.status == 503) {
				t.Errorf("status %d with Retry-After %q", w.Code, w.Header().Get("Retry-After"))
			}

			report := newGate(t, list, middleware.Config{Login: loginRoute, ReportOnly: true})
			d, w = report.Check(request(c.peer, c.target)), serve(report, request(c.peer, c.target))
			if d.Reason != c.reason || w.Code != 200 || (d.Outcome == middleware.WouldDeny) != (c.status != 200) {
				t.Errorf("in report mode: status %d, %+v", w.Code, d)
			}
		})
	}
}

func TestCasesThroughAListener(t *testing.T) {
	server := httptest.NewServer(newGate(t, listOf(t, cases.Blocks...), casesConfig()).Handler(echo))
	defer server.Close()
	for _, req := range cases.Requests {
		for _, client := range []string{office, cafe} {
			reply, err := req.With("X-Forwarded-For: "+client).Send(server.Listener.Addr().String(), "127.0.0.1")
			if err != nil {
				t.Fatal(err)
			}
			want := http.StatusOK
			if req.Want == cases.Invalid {
				want = http.StatusBadRequest
			} else if req.Want == cases.Login && client == cafe {
				want = http.StatusForbidden
			}
			if reply.Status != want || want == http.StatusOK && reply.Body != req.Target+"\n"+req.Body {
				t.Errorf("%v from %s: %d %q, want %d", req, client, reply.Status, reply.Body, want)
			}
		}
	}
}

func TestTheHandlerCanReadTheDecision(t *testing.T) {
	var got middleware.Decision
	gate := newGate(t, listOf(t, "198.51.100.0/24"), middleware.Config{Login: loginRoute})
	gate.Handler(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		got, _ = middleware.FromContext(r.Context())
	})).ServeHTTP(httptest.NewRecorder(), request(office, "/login"))
	want := middleware.Decision{
		Outcome: middleware.Allowed, Reason: middleware.Listed, Login: true, Rule: "/login", Reference: got.Reference,
		Client: netip.MustParseAddr(office),
		Block:  matcher.Block{Prefix: netip.MustParsePrefix("198.51.100.0/24"), Comment: "office"},
	}
	if got != want || len(got.Reference) != 12 {
		t.Errorf("got %+v", got)
	}
	if d, ok := middleware.FromContext(t.Context()); ok {
		t.Errorf("a bare context holds %+v", d)
	}
}

func TestNewReportsEveryProblem(t *testing.T) {
	_, err := middleware.New(nil, middleware.Config{
		ClientIPHeader: "X Real",
		Pass:           &middleware.Pass{Lifetime: -1, Public: []string{"health"}},
	})
	for _, want := range []string{"the list is nil", "no rule", "client_ip.header", "pass.key_file", "pass.lifetime", "pass.public[0]"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error lacks %q:\n%v", want, err)
		}
	}
}

func TestCheckDoesNotAllocateForAPlainRequest(t *testing.T) {
	gate := newGate(t, listOf(t, cases.Blocks...), casesConfig())
	for _, target := range []string{"/app/items.css?page=2&q=a%20b", "/login", "/login/help", "/user/session", "/wiki/doku.php?id=start", "/wiki?u=a"} {
		for _, client := range []string{office, cafe, "2001:db8:a::1"} {
			r := request("127.0.0.1", target, "X-Forwarded-For: "+client+", 192.0.2.2", "Cookie: a=b", "Authorization: Bearer abc")
			if n := testing.AllocsPerRun(20, func() { gate.Check(r) }); n != 0 {
				t.Errorf("%s from %s: %v allocations", target, client, n)
			}
		}
	}
}

func TestAListedClientsFormIsALoginOnlyIfItMayBeOne(t *testing.T) {
	gate := newGate(t, listOf(t, "198.51.100.0/24"), casesConfig())
	for body, want := range map[string]struct{ login, doubt bool }{
		"do=save":                          {},
		"u=ann":                            {login: true},
		"a=" + strings.Repeat("x", 10_000): {login: true, doubt: true}, // it is not held up to find out
	} {
		r := httptest.NewRequest(http.MethodPost, "/wiki", strings.NewReader(body))
		r.RemoteAddr = office + ":4711"
		if d := gate.Check(r); d.Outcome != middleware.Allowed || d.Login != want.login || (d.Doubt != "") != want.doubt {
			t.Errorf("%.20s: got %+v", body, d)
		}
	}
}
