package rig

import (
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/testing/testenv"
)

// binaryVariable gives the binary to a test that [InOwnNetwork] runs again.
const binaryVariable = "RIG_BINARY"

// The addresses of two visitors within [InOwnNetwork]. The manual's examples list the first.
const (
	Office = "198.51.100.7"
	Cafe   = "203.0.113.9"
)

// InOwnNetwork runs a top-level test's body in a network namespace that has only
// loopback. So an example can keep its ports and addresses, and reaches no one.
// It starts the test's process again for that.
func InOwnNetwork(t *testing.T, body func()) {
	if os.Getenv(binaryVariable) != "" {
		for _, args := range []string{"link set lo up", "address add " + Office + " dev lo", "address add " + Cafe + " dev lo"} {
			Run(t, exec.Command(testenv.Program(t, "ip"), strings.Fields(args)...))
		}
		body()
		return
	}
	cmd := exec.Command(testenv.Program(t, "unshare"), "--net")
	if os.Geteuid() != 0 {
		cmd.Args = append(cmd.Args, "--map-current-user", "--keep-caps")
	}
	if err := exec.Command(cmd.Path, append(cmd.Args[1:], "true")...).Run(); err != nil {
		t.Skipf("this user may make no network namespace: %v", err)
	}
	cmd.Args = append(cmd.Args, os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), binaryVariable+"="+binary)
	out, err := cmd.CombinedOutput()
	switch t.Logf("%s", out); {
	case err != nil:
		t.Fatal(err)
	case !strings.Contains(string(out), "--- PASS: "+t.Name()+" "):
		t.SkipNow()
	}
}

// Relay passes connections from addr to target until the test ends, for an app
// that an example expects at addr.
func Relay(t testing.TB, addr, target string) {
	t.Helper()
	l, err := net.Listen("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // either end may leave
		to.Close()
	}
	go func() {
		for in, err := l.Accept(); err == nil; in, err = l.Accept() {
			if out, err := net.Dial("tcp", target); err != nil {
				in.Close()
			} else {
				go pipe(in, out)
				go pipe(out, in)
			}
		}
	}()
}
