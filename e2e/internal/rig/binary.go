// Package rig starts real programs on loopback for the end-to-end tests, and
// stops them again.
package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/logingate/logingate/internal/testing/testenv"
)

var binary string

// Main is the TestMain of every package here. It builds logingate once for the
// package's tests, and keeps it from every public CA.
func Main(m *testing.M) {
	testenv.Offline(testenv.GoHosts()...)
	if binary = os.Getenv(binaryVariable); binary != "" {
		os.Exit(m.Run())
	}
	dir, err := os.MkdirTemp("", "logingate-e2e-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	binary = filepath.Join(dir, "logingate")
	build := exec.Command("go", "build", "-o", binary, "./cmd/logingate")
	build.Dir = Root()
	code := 1
	if out, err := build.CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building logingate: %v\n%s", err, out)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// Binary returns the path of the logingate that [Main] built.
func Binary() string { return binary }

// Root returns the repository's top folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}
