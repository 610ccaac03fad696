// Package manifests checks the examples in deploy/ that cannot be run here:
// each is decoded by its own project's code, and the gate that it describes is
// started for real.
package manifests

import (
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// A gateContainer is what a manifest says of the gate's container.
type gateContainer struct {
	env    map[string]string
	folder string            // where the list's volume is mounted
	files  map[string]string // what that volume holds
}

// check runs the gate as described, but on loopback and with the volume in a
// temporary folder, and checks that it guards /login and follows its list.
func (g gateContainer) check(t *testing.T) {
	dir := t.TempDir()
	for name, text := range g.files {
		rig.WriteFile(t, filepath.Join(dir, name), text)
	}
	name, ok := strings.CutPrefix(g.env["LOGINGATE_ALLOWLIST_FILE"], g.folder+"/")
	if !ok || g.files[name] == "" {
		t.Fatalf("the list %s is not in the folder mounted at %s", g.env["LOGINGATE_ALLOWLIST_FILE"], g.folder)
	}
	list := filepath.Join(dir, name)

	listen, admin := testenv.FreeAddr(t), testenv.FreeAddr(t)
	cmd := exec.Command(rig.Binary(), "serve")
	for key, value := range g.env {
		cmd.Env = append(cmd.Env, key+"="+value)
	}
	cmd.Env = append(cmd.Env, "LOGINGATE_LISTEN="+listen, "LOGINGATE_ADMIN_LISTEN="+admin, "LOGINGATE_ALLOWLIST_FILE="+list)
	login := func(client string) int {
		return rig.Send(t, client, http.MethodPost, "http://"+listen+"/login", "").Status
	}
	if g.env["LOGINGATE_UPSTREAM"] != "" {
		cmd.Env = append(cmd.Env, "LOGINGATE_UPSTREAM=http://"+rig.App(t))
	} else {
		cmd.Env = append(cmd.Env, "LOGINGATE_CLIENT_IP_TRUSTED_PROXIES=127.0.0.1,"+g.env["LOGINGATE_CLIENT_IP_TRUSTED_PROXIES"])
		login = func(client string) int {
			return rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+listen, "",
				"X-Original-Method", "POST", "X-Original-URL", "https://app.example/login", "X-Forwarded-For", client).Status
		}
	}
	rig.Start(t, cmd)
	rig.WaitReady(t, admin)

	rig.Eventually(t, "the example's list is in force", func() bool {
		return strings.Contains(rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+admin+"/metrics", "").Body, "\nlogingate_list_loaded 1\n")
	})
	if status := login(rig.OnList); status != http.StatusForbidden {
		t.Errorf("a login from off the example's list got %d, want 403", status)
	}
	rig.WriteFile(t, list, rig.List+g.files[name])
	rig.Eventually(t, "the added block may log in", func() bool { return login(rig.OnList) == http.StatusOK })
	if g.env["LOGINGATE_UPSTREAM"] != "" {
		rig.MustPassProbe(t, listen, "--login", "/login", "--allow", rig.OnList)
	}
}
