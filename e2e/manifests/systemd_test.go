package manifests

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestSystemdUnit(t *testing.T) {
	dir := rig.Example(t, "systemd", "/usr/bin/logingate", rig.Binary())
	verify := exec.Command(testenv.Program(t, "systemd-analyze"), "verify", "--recursive-errors=no", filepath.Join(dir, "logingate.service"))
	// An unknown key or a bad value may be no more than a warning.
	if out, err := verify.CombinedOutput(); err != nil || len(out) > 0 {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestSystemdConfig(t *testing.T) {
	listen, admin := testenv.FreeAddr(t), testenv.FreeAddr(t)
	dir := rig.Example(t, "systemd",
		":8080", listen, "127.0.0.1:9090", admin, "127.0.0.1:3000", rig.App(t), "192.0.2.0/24", rig.OnList)
	rig.Logingate(t, "serve", "--config", filepath.Join(dir, "logingate.yaml"))
	rig.WaitReady(t, admin)
	rig.CheckGuarded(t, listen)
	rig.MustPassProbe(t, listen, "--config", filepath.Join(dir, "logingate.yaml"))
}
