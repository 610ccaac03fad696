package rig

import (
	"os/exec"
	"testing"
)

// Probe runs "logingate probe" from [OffList] against addr, with args, and
// returns its exit code and its output.
func Probe(t testing.TB, addr string, args ...string) (code int, output string) {
	t.Helper()
	cmd := exec.Command(Binary(), append([]string{"probe", "http://" + NewRouter(t, OffList, addr).Addr}, args...)...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return cmd.ProcessState.ExitCode(), string(out)
}

// MustPassProbe fails the test unless [Probe] finds addr guarded.
func MustPassProbe(t testing.TB, addr string, args ...string) {
	t.Helper()
	if code, out := Probe(t, addr, args...); code != 0 {
		t.Errorf("probe exited with %d:\n%s", code, out)
	}
}
