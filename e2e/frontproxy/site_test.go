// Package frontproxy tests the gate behind front proxies, on the files in deploy/.
package frontproxy

import (
	"crypto/tls"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// A front is a front proxy, and the example that configures it.
type front struct {
	name, example string
	snippet       string                                  // the example's file that "logingate snippet" printed
	start         func(t *testing.T, s site) *rig.Process // a stand-in returns nil
	edits         func(s site) []string                   // to the example, as pairs of old and new
}

var (
	nginx = front{
		name: "nginx", example: "nginx", snippet: "logingate.conf",
		edits: func(s site) []string { return []string{"listen 80", "listen " + s.addr, "127.0.0.1:3000", s.app} },
		start: func(t *testing.T, s site) *rig.Process { return rig.Nginx(t, s.file("site.conf"), s.addr) },
	}
	caddy = front{
		name: "Caddy", example: "caddy", snippet: "logingate.caddy",
		edits: func(s site) []string {
			_, port, _ := net.SplitHostPort(s.addr)
			return []string{"app.example {", "http://:" + port + " {", "127.0.0.1:3000", s.app}
		},
		start: func(t *testing.T, s site) *rig.Process { return rig.Caddy(t, s.file("Caddyfile"), s.addr) },
	}
	traefik = front{
		name: "Traefik", example: "traefik",
		edits: func(s site) []string {
			return []string{`":80"`, s.addr, "127.0.0.1:3000", s.app, "/etc/traefik/", "", "Host(`app.example`)", "HostRegexp(`.`)"}
		},
		start: func(t *testing.T, s site) *rig.Process {
			p := rig.Traefik(t, s.file("traefik.yaml"), s.addr)
			rig.Eventually(t, "Traefik has its routers", func() bool { return s.send(t, rig.OffList, page).FromApp() })
			return p
		},
	}
	haproxy = front{
		name: "HAProxy", example: "haproxy",
		edits: func(s site) []string { return []string{"bind :80", "bind " + s.addr, "127.0.0.1:3000", s.app} },
		start: func(t *testing.T, s site) *rig.Process { return rig.HAProxy(t, s.file("haproxy.cfg"), s.addr) },
	}
)

// A site is a running example: a front proxy, a gate and an app.
type site struct {
	addr, gateAddr, admin, app string
	dir                        string
	gate, proxy                *rig.Process
	tls                        *tls.Config // if set, the Envoy stand-in serves HTTPS
}

func (s site) file(name string) string { return filepath.Join(s.dir, name) }

// serve runs the example with these edits, which are pairs of old and new.
func (f front) serve(t *testing.T, edits ...string) site {
	t.Helper()
	return f.run(t, f.fill(t, edits...))
}

// serveCases runs the example with the rules of [cases.Spec], changed as the
// manual says: in the gate's config, and then in a new snippet.
func (f front) serveCases(t *testing.T) site {
	t.Helper()
	return f.serveAnew(t, exampleRules, cases.SpecYAML)
}

const exampleRules = "login:\n  routes:\n    - path: /login\n"

// serveAnew is serve with a snippet that is made from the edited config.
func (f front) serveAnew(t *testing.T, edits ...string) site {
	t.Helper()
	s := f.fill(t, edits...)
	f.makeSnippet(t, s, rig.Binary())
	return f.run(t, s)
}

func (f front) makeSnippet(t *testing.T, s site, binary string) {
	t.Helper()
	if f.snippet != "" {
		rig.WriteFile(t, s.file(f.snippet), rig.Run(t, exec.Command(binary, "snippet", f.example, "--config", s.file("logingate.yaml"))))
	}
}

func (f front) fill(t *testing.T, edits ...string) site {
	t.Helper()
	s := site{addr: testenv.FreeAddr(t), gateAddr: testenv.FreeAddr(t), admin: testenv.FreeAddr(t), app: rig.App(t)}
	edits = append(edits, "127.0.0.1:8080", s.gateAddr, "127.0.0.1:9090", s.admin)
	if f.edits != nil {
		edits = append(edits, f.edits(s)...)
	}
	s.dir = rig.Example(t, f.example, edits...)
	rig.WriteFile(t, s.file("allowlist.txt"), rig.List)
	rig.WriteFile(t, s.file("origin.key"), secret+"\n")
	return s
}

func (f front) run(t *testing.T, s site) site {
	t.Helper()
	s.gate = rig.Logingate(t, "serve", "--config", s.file("logingate.yaml"))
	rig.WaitReady(t, s.admin)
	s.proxy = f.start(t, s)
	return s
}

func (s site) send(t *testing.T, from string, r cases.Request) rig.Reply {
	t.Helper()
	reply, err := r.Send(s.addr, from)
	if err != nil {
		t.Fatalf("%v: %v", r, err)
	}
	return rig.Reply(reply)
}

func each(t *testing.T, test func(*testing.T, front), fronts ...front) {
	for _, f := range fronts {
		t.Run(f.name, func(t *testing.T) {
			t.Parallel()
			test(t, f)
		})
	}
}

var (
	login = cases.Request{Method: http.MethodPost, Target: "/login"}
	page  = cases.Request{Method: http.MethodGet, Target: "/inbox"}
)
