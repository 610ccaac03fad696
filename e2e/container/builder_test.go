package container

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// An imageStore is a private store of images and containers.
type imageStore struct {
	buildah, dir string
}

func newStore(t *testing.T) imageStore {
	if os.Geteuid() != 0 {
		t.Skip("building and running an image in a chroot needs root")
	}
	return imageStore{testenv.Program(t, "buildah"), t.TempDir()}
}

func (s imageStore) command(args ...string) *exec.Cmd {
	cmd := exec.Command(s.buildah, append([]string{
		"--root", filepath.Join(s.dir, "root"), "--runroot", filepath.Join(s.dir, "run"), "--storage-driver", "vfs",
	}, args...)...)
	// Only Docker's format has a place for the health check.
	cmd.Env = append(os.Environ(), "BUILDAH_ISOLATION=chroot", "BUILDAH_FORMAT=docker")
	return cmd
}

func (s imageStore) run(t *testing.T, args ...string) string {
	t.Helper()
	return rig.Run(t, s.command(args...))
}

// build builds the Dockerfile as the image named tag, with no registry. Its
// builder holds this machine's shell and CA roots, and mounts its Go toolchain
// and caches at their own paths, so that little is compiled again.
func (s imageStore) build(t *testing.T, tag, version string) {
	rig.Run(t, exec.Command("go", "-C", rig.Root(), "mod", "download"))
	dirs := strings.Split(rig.Run(t, exec.Command("go", "env", "GOROOT", "GOMODCACHE", "GOCACHE")), "\n")
	goroot, modules, cache := dirs[0], dirs[1], dirs[2]

	builder := s.run(t, "from", "scratch")
	libraries := regexp.MustCompile(`/\S+`).FindAllString(rig.Run(t, exec.Command("ldd", "/bin/sh")), -1)
	for _, path := range append(libraries, "/bin/sh", "/etc/ssl/certs/ca-certificates.crt") {
		file, err := filepath.EvalSymlinks(path)
		if err != nil {
			t.Fatal(err)
		}
		s.run(t, "copy", builder, file, path)
	}
	s.run(t, "config", "--env", "PATH="+goroot+"/bin", "--env", "GOMODCACHE="+modules, "--env", "GOCACHE="+cache,
		"--env", "GOPROXY=off", "--env", "GOTMPDIR=/", builder)
	s.run(t, "commit", builder, "localhost/builder")

	s.run(t, "build", "--pull-never", "--tag", tag,
		"--build-arg", "GO_IMAGE=localhost/builder", "--build-arg", "VERSION="+version,
		"--volume", goroot+":"+goroot+":ro", "--volume", modules+":"+modules, "--volume", cache+":"+cache,
		rig.Root())
}
