// Package console_test uses the console as a person would: in Chromium with
// scripts off and no mouse, before real servers, gates and an OIDC provider.
package console_test

import (
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/logingate/logingate/e2e/internal/browser"
	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// A list is a data folder and, unless it is on SQLite, a database.
type list struct{ dir, database string }

func (l list) command(args ...string) *exec.Cmd {
	args = slices.Concat([]string{"api"}, args, []string{"--data", l.dir})
	if l.database != "" {
		args = append(args, "--database", l.database)
	}
	return exec.Command(rig.Binary(), args...)
}

func (l list) serve(t *testing.T, addr string, flags ...string) *rig.Process {
	t.Helper()
	p := rig.Start(t, l.command(append([]string{"serve", "--listen", addr}, flags...)...))
	p.WaitFor(t, "serving the API")
	return p
}

// gate starts a gate for one site that follows the replica on api, and returns its address.
func (l list) gate(t *testing.T, site, api string) string {
	t.Helper()
	dir, addr, admin := t.TempDir(), testenv.FreeAddr(t), testenv.FreeAddr(t)
	edgerc := rig.WriteFile(t, filepath.Join(dir, "edgerc"), rig.Run(t, l.command("client", "add", site, "--host", api, "--read-only")))
	rig.Logingate(t, "serve", "--config", rig.WriteFile(t, filepath.Join(dir, "gate.yaml"), fmt.Sprintf(`
listen: %s
admin_listen: %s
site_name: %s
upstream: http://%s
client_ip: {trusted_proxies: [127.0.0.1]}
login: {routes: [{path: /login}]}
allowlist:
  akamai: {edgerc: %s, ca_file: %s}
`, addr, admin, site, rig.App(t), edgerc, filepath.Join(l.dir, "tls.crt"))))
	rig.WaitReady(t, admin)
	return addr
}

// login plays the proxy that says where the client is.
func login(t *testing.T, gate, client string) rig.Reply {
	t.Helper()
	return rig.Send(t, "127.0.0.1", http.MethodPost, "http://"+gate+"/login", "", "X-Forwarded-For", client)
}

func awaitLogin(t *testing.T, gate, client string, status int) {
	t.Helper()
	rig.Eventually(t, fmt.Sprintf("a login from %s gets %d", client, status), func() bool { return login(t, gate, client).Status == status })
}

// A person has a browser that runs no script.
type person struct {
	*browser.Browser
	t *testing.T
}

func newPerson(t *testing.T) person {
	t.Helper()
	b := browser.Open(t)
	b.DisableScripts()
	b.AcceptCertificates()
	return person{b, t}
}

func (p person) open(url string, status int) {
	p.t.Helper()
	p.want(url, p.Go(url), status)
}

// press uses the Enter key, on a link, a button or a field.
func (p person) press(selector string, status int) {
	p.t.Helper()
	p.want(selector, p.Enter(selector), status)
}

func (p person) want(what string, got, want int) {
	p.t.Helper()
	if got != want {
		p.t.Fatalf("%s gave %d, want %d:\n%s", what, got, want, p.Text("body"))
	}
}

func (p person) useLink(l list, addr, name string) {
	p.t.Helper()
	p.open(rig.Run(p.t, l.command("link", name, "--host", addr)), http.StatusOK)
	p.press("#sign-in", http.StatusOK)
}
