package console_test

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestALoginRouteAddedLaterIsNamedAtOnce(t *testing.T) {
	t.Parallel()
	l, api, addr, dir := list{dir: t.TempDir()}, testenv.FreeAddr(t), testenv.FreeAddr(t), t.TempDir()
	l.serve(t, api)
	rig.WriteFile(t, filepath.Join(dir, "edgerc"), rig.Run(t, l.command("client", "add", "git", "--host", api, "--read-only")))
	app := rig.App(t)
	configure := func(routes string) string {
		return rig.WriteFile(t, filepath.Join(dir, "gate.yaml"), fmt.Sprintf(`
listen: %s
site_name: git
upstream: http://%s
client_ip: {trusted_proxies: [127.0.0.1]}
login: {routes: [%s]}
allowlist:
  akamai: {edgerc: edgerc, ca_file: %s}
  always_enforce: true
`, addr, app, routes, filepath.Join(l.dir, "tls.crt")))
	}
	gate := rig.Logingate(t, "serve", "--config", configure("/login"))
	rig.WaitListening(t, addr)
	post := func(client, path string) int {
		return rig.Send(t, "127.0.0.1", http.MethodPost, "http://"+addr+path, "user=ann&password=hush",
			"Content-Type", "application/x-www-form-urlencoded", "X-Forwarded-For", client).Status
	}
	// The app answers every guess with 200.
	for i := range 200 {
		post("192.0.2.66", fmt.Sprintf("/guess-%c%c", 'a'+i/26, 'a'+i%26))
	}
	if status := post(cafe, "/v2/session"); status != http.StatusOK {
		t.Fatalf("the new route got %d", status)
	}

	const rule = `{path: "/v2/session", params: {"password": "*"}}`
	gate.WaitFor(t, `"path":"/v2/session"`)
	ann := newPerson(t)
	ann.useLink(l, api, "ann")
	overview := func() string {
		ann.open("https://"+api+"/console/", http.StatusOK)
		return ann.Text("main")
	}
	rig.Eventually(t, "the console names the route", func() bool { return strings.Contains(overview(), rule) })
	ann.LookAt("hints")
	for where, text := range map[string]string{"console": overview(), "log": gate.Output()} {
		if guesses := strings.Count(text, `/guess-`); guesses > 20 || strings.Contains(text, "hush") { // each hint has its path twice
			t.Errorf("the %s names %d guesses, or the password:\n%s", where, guesses/2, text)
		}
	}

	configure("/login, " + rule)
	gate.Signal(syscall.SIGHUP)
	rig.Eventually(t, "the console drops the hint", func() bool { return !strings.Contains(overview(), rule) })
	if status := post(cafe, "/v2/session"); status < http.StatusBadRequest {
		t.Errorf("with the hint's rule, the route got %d", status)
	}
}
