// Package https runs real gates against Pebble, a real ACME server.
package https

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// A gate is a config, its CA, and the process that was last started on it.
type gate struct {
	*rig.Process
	t                  *testing.T
	ca                 *testca.CA
	dir, app           string
	https, http, admin string
	files              string // further keys of tls
}

// newGate starts a CA that sends its challenges to the addresses of the gate.
func newGate(t *testing.T, cfg testca.Config) *gate {
	t.Parallel()
	g := &gate{t: t, dir: t.TempDir(), app: rig.App(t), https: testenv.FreeAddr(t), http: testenv.FreeAddr(t), admin: testenv.FreeAddr(t)}
	cfg.HTTP, cfg.HTTPS = g.http, g.https
	g.ca = testca.Start(t, cfg)
	return g
}

func (g *gate) config() string { return filepath.Join(g.dir, "gate.yaml") }

// configure writes a config whose one site has hosts.
func (g *gate) configure(hosts ...string) {
	rig.WriteFile(g.t, g.config(), fmt.Sprintf(`
listen: %s
http_listen: %s
admin_listen: %s
data_dir: data
tls:
  acme: {email: it@example.com, directory: %q, ca_file: %q}
  %s
allowlist: {always_allow: [%s]}
sites:
  app: {hosts: ["%s"], upstream: "http://%s", login: {routes: [/login]}}
`, g.https, g.http, g.admin, g.ca.Directory, g.ca.CAFile, g.files, rig.OnList, strings.Join(hosts, `", "`), g.app))
}

func (g *gate) start(hosts ...string) *gate {
	g.configure(hosts...)
	cmd := exec.Command(rig.Binary(), "serve", "--config", g.config())
	g.Process = rig.Start(g.t, cmd)
	g.t.Cleanup(func() { _ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }) // and those that replaced it
	rig.WaitReady(g.t, g.admin)
	return g
}

func (g *gate) reload(hosts ...string) {
	before := strings.Count(g.Output(), "config reloaded")
	g.configure(hosts...)
	g.Signal(syscall.SIGHUP)
	rig.Eventually(g.t, "the config is reloaded", func() bool { return strings.Count(g.Output(), "config reloaded") > before })
}

// replace sends SIGUSR2 to the first process, and waits until it has stopped.
func (g *gate) replace() {
	g.Signal(syscall.SIGUSR2)
	g.WaitFor(g.t, `"replaced"`)
	g.WaitFor(g.t, `"stopped"`)
}

// lines counts those of the log with the message msg.
func (g *gate) lines(msg string) (n int) {
	for text := range strings.Lines(g.Output()) {
		var line struct{ Msg string }
		if err := json.Unmarshal([]byte(text), &line); err != nil && strings.HasSuffix(text, "\n") {
			g.t.Errorf("the log holds %q", text)
		}
		if line.Msg == msg {
			n++
		}
	}
	return n
}

// awaitAdmin waits until a page of the admin listener holds text.
func (g *gate) awaitAdmin(path, text string) {
	g.t.Helper()
	rig.Eventually(g.t, path+" holds "+text, func() bool {
		return strings.Contains(rig.Send(g.t, "127.0.0.1", http.MethodGet, "http://"+g.admin+path, "").Body, text)
	})
}

func (g *gate) wantGuarded(host string) {
	g.t.Helper()
	for from, want := range map[string]int{rig.OnList: http.StatusOK, rig.OffList: http.StatusForbidden} {
		if got := g.ca.Login(g.t, from, host, "/login"); got != want {
			g.t.Errorf("a login from %s got %d, want %d", from, got, want)
		}
	}
}
