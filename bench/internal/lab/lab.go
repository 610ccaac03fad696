// Package lab builds, starts and watches the programs of one run, on Linux.
// They all listen on loopback, and none outlives the run.
package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/wait"
)

// Page is what every upstream serves: 1 KiB.
var Page = strings.Repeat("0123456789abcdef", 64)

// Patience bounds the wait for what should take a moment, on a busy machine too.
const Patience = 30 * time.Second

// A Lab is a temporary folder that holds the binaries and the files of a run.
type Lab struct {
	Dir string

	// The binaries, built from the working tree as a release is.
	Logingate, Reference string

	root    string // of the repository
	started []*Process
}

// Open builds the binaries. The working directory must be within this module.
func Open(ctx context.Context) (*Lab, error) {
	root, err := Output(ctx, "go", "list", "-m", "-f", "{{.Dir}}", "github.com/logingate/logingate")
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "logingate-bench-")
	if err != nil {
		return nil, err
	}
	l := &Lab{root: root, Dir: dir, Logingate: filepath.Join(dir, "logingate"), Reference: filepath.Join(dir, "reference")}
	for _, source := range []string{"cmd/logingate", "bench/reference"} {
		if _, err := Output(ctx, "env", "CGO_ENABLED=0", "go", "build", "-C", filepath.Join(root, source), "-o", dir); err != nil {
			return nil, errors.Join(err, l.Close())
		}
	}
	return l, nil
}

// Build returns the path of a commit's logingate, which it builds from the history.
func (l *Lab) Build(ctx context.Context, commit string) (string, error) {
	source, program := filepath.Join(l.Dir, "other"), filepath.Join(l.Dir, "logingate-other")
	const script = `git -C "$1" archive -o "$3.tar" "$2" && mkdir "$3" && tar -xf "$3.tar" -C "$3" && CGO_ENABLED=0 go build -C "$3" -o "$4" ./cmd/logingate`
	_, err := Output(ctx, "sh", "-c", script, "sh", l.root, commit, source, program)
	return program, err
}

// Clear kills every process that the lab has started.
func (l *Lab) Clear() {
	for _, p := range l.started {
		p.Kill()
	}
	l.started = nil
}

// Close clears the lab, and removes its folder.
func (l *Lab) Close() error {
	l.Clear()
	return os.RemoveAll(l.Dir)
}

// Write saves text in a new file whose name ends in name, and returns its path.
func (l *Lab) Write(name, text string) (string, error) {
	file, err := os.CreateTemp(l.Dir, "*-"+name)
	if err != nil {
		return "", err
	}
	_, err = file.WriteString(text)
	return file.Name(), errors.Join(err, file.Close())
}

// Program returns the path of a program that Debian installs.
func Program(name string) (string, error) {
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is missing: apt-get install %s", name, strings.Replace(name, "h2load", "nghttp2-client", 1))
}

// Output runs a command to its end, and returns its standard output, trimmed.
func Output(ctx context.Context, command ...string) (string, error) {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return strings.TrimSpace(string(out)), nil
}

// ErrTooSlow marks a wait that ran out.
var ErrTooSlow = errors.New("gave up waiting")

// Await calls try until it succeeds, for at most limit.
func Await(ctx context.Context, limit time.Duration, try func() error) error {
	for deadline := time.Now().Add(limit); ; {
		err := try()
		switch {
		case err == nil:
			return nil
		case time.Now().After(deadline):
			return fmt.Errorf("%w after %s: %w", ErrTooSlow, limit, err)
		case !wait.Sleep(ctx, 2*time.Millisecond):
			return context.Cause(ctx)
		}
	}
}
