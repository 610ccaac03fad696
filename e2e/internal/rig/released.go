package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// The commits of the releases, which every later one must work with.
const (
	FirstRelease  = "3906453"
	SecondRelease = "6ce5353"
)

// EachRelease runs test for the commit of each release.
func EachRelease(t *testing.T, test func(t *testing.T, commit string)) {
	for _, commit := range []string{FirstRelease, SecondRelease} {
		t.Run(commit, func(t *testing.T) { test(t, commit) })
	}
}

// Released returns the path of the first release's logingate.
func Released(t testing.TB) string { return Release(t, FirstRelease) }

// Release returns the path of a release's logingate. It builds it from the
// repository's history, once for each machine.
func Release(t testing.TB, commit string) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(cache, "logingate-ci", "logingate-"+commit)
	if _, err := os.Stat(path); err == nil {
		return path
	}
	const script = `git archive "$1" | tar -x -C "$2" && mkdir -p "${3%/*}" && go build -C "$2" -o "$3.$$" ./cmd/logingate && mv "$3.$$" "$3"`
	build := exec.Command("sh", "-c", script, "sh", commit, t.TempDir(), path)
	build.Dir = Root()
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building %s, which needs a clone with its whole history: %v\n%s", commit, err, out)
	}
	return path
}
