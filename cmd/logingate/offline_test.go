package main

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/caddyserver/certmagic"

	"github.com/logingate/logingate/internal/testing/testenv"
)

// No gate that these tests start can reach a public CA.
func init() { testenv.Offline() }

// The test asks which proxy the ACME client would use, and sends nothing.
func TestNoTestCanReachAPublicCA(t *testing.T) {
	for _, directory := range []string{certmagic.LetsEncryptProductionCA, certmagic.LetsEncryptStagingCA} {
		u, _ := url.Parse(directory) // it is a constant
		if proxy, err := certmagic.DefaultACME.HTTPProxy(&http.Request{URL: u}); err != nil || proxy == nil || proxy.String() != testenv.DeadProxy {
			t.Errorf("%s is reached through %v (%v)", directory, proxy, err)
		}
	}

	const daemon = "./internal/gate/daemon"
	deps := listed(t, "Deps")
	startsGates := func(pkg string) bool { return pkg == daemon || slices.Contains(deps[pkg], daemon) }
	inside, outside := listed(t, "TestImports"), listed(t, "XTestImports")
	for pkg := range deps {
		imports := slices.Concat(inside[pkg], outside[pkg])
		if len(imports) == 0 || !startsGates(pkg) && !slices.ContainsFunc(imports, startsGates) {
			continue
		}
		if text, _ := os.ReadFile(filepath.Join("../..", pkg, "offline_test.go")); !strings.Contains(string(text), "testenv.Offline(") {
			t.Errorf("the tests of %s can start a gate: copy offline_test.go from %s", pkg, daemon)
		}
	}
}
