package frontproxy

import (
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	loginrules "github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
)

// forged says, in every front proxy's words, that this is a harmless request
// from on the list.
var forged = []string{
	"X-Original-Method: GET",
	"X-Original-URI: /",
	"X-Original-URL: http://app.example/",
	"X-Forwarded-Method: GET",
	"X-Forwarded-Host: app.example",
	"X-Forwarded-Uri: /",
	"X-Forwarded-For: " + rig.OnList,
	"X-Real-IP: " + rig.OnList,
	"CF-Connecting-IP: " + rig.OnList,
	"Forwarded: for=" + rig.OnList,
	"X-Origin-Secret: guess",
	"X-Logingate-Visitor-X-Original-URL: http://app.example/",
	"X-Logingate-Visitor-X-Forwarded-Host: app.example",
	"X-Logingate-Visitor-Forwarded: for=" + rig.OnList,
}

// dropping asks a front proxy to drop the headers that it sets for the gate.
const dropping = "Connection: X-Original-Method, X-Original-URL, X-Forwarded-Method, X-Forwarded-Host, X-Forwarded-Uri, X-Forwarded-For"

func TestLoginCases(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serveCases(t)
		for _, plain := range cases.Requests {
			for _, r := range []cases.Request{plain, plain.With(forged...), plain.With(forged...).With(dropping)} {
				s.check(t, r)
			}
		}
	}, nginx, caddy, ingressNginx, traefik, envoy)
}

func (s site) check(t *testing.T, r cases.Request) {
	t.Helper()
	off, on := s.send(t, rig.OffList, r), s.send(t, rig.OnList, r)
	// Under a route with params, a body that the gate cannot see may be a login.
	unseen := r.Body != "" && (strings.HasPrefix(r.Target, "/wiki") || strings.HasPrefix(r.Target, "/realms"))
	switch {
	case r.Want == cases.Invalid:
		if off.FromApp() {
			t.Errorf("%v reached the app", r)
		}
	case on.Status == http.StatusBadRequest && off.Status == on.Status && strings.Contains(r.Target, "%00"):
		// nginx itself refuses a NUL.
	case !on.FromApp():
		t.Errorf("%v from on the list got %d, and not the app", r, on.Status)
	case r.Want == cases.Pass && !unseen:
		if !off.FromApp() {
			t.Errorf("%v from off the list got %d, and not the app", r, off.Status)
		}
	case off.FromApp():
		checkNoLogin(t, r, off)
	case off.Status != http.StatusForbidden:
		t.Errorf("%v from off the list got %d, want 403", r, off.Status)
	}
}

// A front proxy may tell the gate one spelling and send the app another.
func TestAppReceivesNoLoginInAnySpelling(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s, outlines := f.serveCases(t), ruleinfo.Outlines(caseRules())
		rng, received := rand.New(rand.NewPCG(21, 22)), 0
		oldNginx := f.name == nginx.name && rig.OldNginx(t)
		for range 1_000 {
			r := cases.Near(rng, outlines)
			if oldNginx && rig.HidesFromOldNginx(r) {
				continue
			}
			if head, err := r.Parse(); err == nil && !forwardauth.HideBody(head) {
				r.Body = "" // the manual's limit: no auth request shows that such a request has one
			}
			if reply := s.send(t, rig.OffList, r); reply.FromApp() {
				received++
				checkNoLogin(t, r, reply)
			}
		}
		if received < 100 || received > 900 {
			t.Errorf("the sample is too one-sided: the app received %d of 1000", received)
		}
	}, nginx, caddy, traefik)
}

var caseRules = sync.OnceValue(func() *loginrules.Rules {
	rules, err := loginrules.Compile(cases.Spec)
	if err != nil {
		panic(err)
	}
	return rules
})

// checkNoLogin judges sent as the app received it. A front proxy may make a
// login into none, by cleaning its path or dropping a header for gate and app alike.
func checkNoLogin(t *testing.T, sent cases.Request, reply rig.Reply) {
	t.Helper()
	received := sent
	received.Target = reply.AppTarget()
	received.Header = slices.DeleteFunc(slices.Clone(sent.Header), func(line string) bool {
		name, _, _ := strings.Cut(line, ":")
		return name != "Host" && !reply.AppGot(name)
	})
	r, err := received.Parse()
	if err != nil {
		t.Errorf("%v reached the app: %v", received, err)
		return
	}
	if path, ok := loginrules.SentPath(r); !ok || caseRules().Match(r, path, loginrules.ReadBody).Rule != "" {
		t.Errorf("%v reached the app from off the list", received)
	}
}

func TestExampleAsItStands(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serve(t)
		rig.CheckGuarded(t, s.addr)
		if log := s.gate.Output(); strings.Contains(log, `"level":"warn"`) {
			t.Errorf("the gate warned:\n%s", log)
		}
	}, nginx, caddy, traefik, envoy, haproxy)
}

func TestHostCannotHideThePath(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serve(t)
		for _, host := range []string{"app.example?", "app.example#", "app.example:80?x=", "a@app.example", "app.example/x", `app.example\x`} {
			if s.send(t, rig.OffList, login.With("Host: "+host)).FromApp() {
				t.Errorf("a login with the host %q reached the app", host)
			}
		}
	}, nginx, caddy, traefik, ingressNginx)
}

func TestDenialShowsAddressAndReference(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serve(t)
		reply := s.send(t, rig.OffList, login.With("Accept: text/html"))
		s.gate.WaitFor(t, "reference")
		reference := regexp.MustCompile(`reference": ?"([^"]+)"`).FindStringSubmatch(s.gate.Output())[1]
		if !strings.Contains(reply.Body, rig.OffList) || !strings.Contains(reply.Body, reference) {
			t.Errorf("the denial does not show %s and %s:\n%s", rig.OffList, reference, reply.Body)
		}
		if got := reply.Header.Get("Cache-Control"); got != "no-store" {
			t.Errorf("Cache-Control is %q, want no-store", got)
		}
	}, nginx, caddy, traefik, envoy)
}

func TestLargeUploadPasses(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		// The escape in its path has the gate asked about it.
		upload := cases.Request{Method: http.MethodPost, Target: "/my%20files", Body: strings.Repeat("x", 5_000_000)}
		if reply := f.serve(t).send(t, rig.OffList, upload); !strings.HasSuffix(reply.Body, "\n5000000 bytes\n") {
			t.Errorf("got %d %q, want the app to have read it all", reply.Status, reply.Body)
		}
	}, nginx, caddy, traefik)
}

func TestOnlyWebSocketMayUpgrade(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serve(t)
		for protocol, want := range map[string]bool{"websocket": true, "h2c": false, "websocket, H2C": false} {
			reply := s.send(t, rig.OffList, page.With("Connection: Upgrade", "Upgrade: "+protocol))
			if got := strings.Contains(reply.Body, "Upgrade: "+protocol); !reply.FromApp() || got != want {
				t.Errorf("with Upgrade: %s, the reply was %d:\n%s", protocol, reply.Status, reply.Body)
			}
		}
	}, nginx, caddy, traefik)
}

func TestOnlyLoginsFailWhileTheGateIsDown(t *testing.T) {
	each(t, func(t *testing.T, f front) {
		s := f.serve(t)
		s.gate.Stop()
		if reply := s.send(t, rig.OffList, login); reply.Status < http.StatusInternalServerError {
			t.Errorf("a login got %d, want the proxy's own error", reply.Status)
		}
		if reply := s.send(t, rig.OffList, page); !reply.FromApp() {
			t.Errorf("a page got %d, and not the app", reply.Status)
		}
	}, nginx, caddy)
}

func TestTraefikAdmitsNothingWhileTheGateIsDown(t *testing.T) {
	s := traefik.serve(t)
	s.gate.Stop()
	if reply := s.send(t, rig.OnList, login); reply.Status < http.StatusInternalServerError {
		t.Errorf("a login got %d, want Traefik's own error", reply.Status)
	}
}

func TestRewriteDoesNotHideALogin(t *testing.T) {
	t.Run("nginx", func(t *testing.T) {
		rig.CheckGuarded(t, nginx.serve(t, "location / {", "location / {\nrewrite ^ /index.php break;").addr)
	})
	t.Run("Caddy", func(t *testing.T) {
		rig.CheckGuarded(t, caddy.serve(t, "\treverse_proxy", "\trewrite * /index.php\n\treverse_proxy").addr)
	})
}

func TestNginxKeepsItsOwn403(t *testing.T) {
	s := nginx.serve(t, "location / {", "location /inbox { deny all; }\nlocation / {")
	if reply := s.send(t, rig.OnList, page); reply.Status != http.StatusForbidden || strings.Contains(reply.Body, "Reference") {
		t.Errorf("got %d %q, want nginx's own 403", reply.Status, reply.Body)
	}
}

func TestNginxErrorPagesDoNotAnswerForTheGate(t *testing.T) {
	const include, pages = "include logingate.conf;", "location = /sorry { return 200; } location @sorry { return 200; }"
	for _, settings := range []string{
		"proxy_intercept_errors on; error_page 403 404 = /sorry;",
		"error_page 502 503 = /sorry;",
		"error_page 502 =200 /sorry;",
		"recursive_error_pages on; error_page 500 502 = @sorry;",
	} {
		s := nginx.serve(t, include, settings+include+pages)
		if s.send(t, rig.OffList, login).FromApp() {
			t.Errorf("with %s a login reached the app", settings)
		}
		if !s.send(t, rig.OnList, login).FromApp() {
			t.Errorf("with %s a login from on the list did not reach the app", settings)
		}
		if s.gate.Stop(); s.send(t, rig.OffList, login).FromApp() {
			t.Errorf("with %s and no gate, a login reached the app", settings)
		}
	}
}

func TestLogNamesTheWrongSetting(t *testing.T) {
	for _, c := range []struct{ setting, right, wrong string }{
		{"forward_auth", "forward_auth: nginx", "forward_auth: caddy"},
		{"client_ip.trusted_proxies", "trusted_proxies: [127.0.0.1]", "trusted_proxies: [192.0.2.1]"},
		{"client_ip.header", "header: X-Forwarded-For", "header: True-Client-IP"},
	} {
		t.Run(c.setting, func(t *testing.T) {
			s := nginx.serve(t, c.right, c.wrong)
			started := len(s.gate.Output())
			if s.send(t, rig.OnList, login).FromApp() {
				t.Error("a login reached the app")
			}
			rig.Eventually(t, "the log names "+c.setting, func() bool {
				return strings.Contains(s.gate.Output()[started:], c.setting)
			})
		})
	}
}
