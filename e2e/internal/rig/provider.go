package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/internal/testing/testenv"
)

// Provider starts npm's oidc-provider on addr, with the one client "console".
// provider.js names the people who can sign in.
func Provider(t testing.TB, addr, secret, callback string) *Process {
	t.Helper()
	node, dir := testenv.Program(t, "node"), filepath.Join(Root(), "e2e", "console", "provider")
	if _, err := os.Stat(filepath.Join(dir, "node_modules")); err != nil {
		testenv.Missing(t, "npm's oidc-provider")
	}
	return Listening(t, exec.Command(node, filepath.Join(dir, "provider.js"), addr, secret, callback), addr)
}
