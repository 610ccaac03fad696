// Package container builds the Dockerfile with buildah, and runs the image.
package container

import (
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func init() { testenv.Offline(testenv.GoHosts()...) }

const (
	tag     = "localhost/logingate"
	maxSize = 30_000_000
)

type imageConfig struct {
	User                 string
	Env, Entrypoint, Cmd []string
	Healthcheck          struct{ Test []string }
}

func TestImage(t *testing.T) {
	s := newStore(t)
	s.build(t, tag, "v1.2.3")
	var image struct{ Docker struct{ Config imageConfig } }
	if err := json.Unmarshal([]byte(s.run(t, "inspect", "--type", "image", tag)), &image); err != nil {
		t.Fatal(err)
	}
	config := image.Docker.Config
	container := s.run(t, "from", "--pull-never", tag)
	root := s.run(t, "mount", container)
	inContainer := func(env []string, args ...string) *exec.Cmd {
		run := []string{"run"}
		for _, variable := range env {
			run = append(run, "--env", variable)
		}
		return s.command(slices.Concat(run, []string{container}, args)...)
	}
	serve := slices.Concat(config.Entrypoint, config.Cmd)

	t.Run("holds the binary and CA roots, and no more", func(t *testing.T) { checkFiles(t, root) })

	t.Run("has a user that Kubernetes can tell is not root", func(t *testing.T) {
		if !regexp.MustCompile(`^[1-9]\d*:[1-9]\d*$`).MatchString(config.User) {
			t.Errorf("the user is %q", config.User)
		}
	})

	t.Run("knows its version", func(t *testing.T) {
		if out := rig.Run(t, inContainer(nil, "logingate", "version")); !strings.Contains(out, "v1.2.3") {
			t.Errorf("version printed %q", out)
		}
	})

	t.Run("guards an app and checks its own health", func(t *testing.T) {
		if len(config.Healthcheck.Test) < 2 || config.Healthcheck.Test[0] != "CMD" {
			t.Fatalf("the health check is %q, want one that needs no shell", config.Healthcheck.Test)
		}
		healthcheck := config.Healthcheck.Test[1:]
		env, listen, admin := gateEnv(t)
		if inContainer(env, healthcheck...).Run() == nil {
			t.Error("the health check passes with no gate")
		}
		rig.Start(t, inContainer(env, serve...))
		rig.WaitReady(t, admin)
		rig.CheckGuarded(t, listen)
		rig.Run(t, inContainer(env, healthcheck...))
	})

	t.Run("serves the API and checks its own health", func(t *testing.T) {
		listen, admin := testenv.FreeAddr(t), testenv.FreeAddr(t)
		env := []string{"LOGINGATE_ADMIN_LISTEN=" + admin}
		rig.Start(t, inContainer(env, "logingate", "api", "serve", "--data", "/var/lib/logingate", "--listen", listen))
		rig.WaitReady(t, admin)
		rig.Run(t, inContainer(env, config.Healthcheck.Test[1:]...))
	})

	t.Run("runs on a read-only root", func(t *testing.T) {
		env, listen, admin := gateEnv(t)
		rig.Start(t, config.readOnly(root, t.TempDir(), env, serve...))
		rig.WaitReady(t, admin)
		rig.CheckGuarded(t, listen)
	})

	t.Run("keeps certificates and 30,000 refusals in its volume", func(t *testing.T) {
		volume, listen, plain := t.TempDir(), testenv.FreeAddr(t), testenv.FreeAddr(t)
		ca := testca.Start(t, testca.Config{HTTP: plain, HTTPS: listen})
		storeRefusals(t, volume, 30_000)
		rig.Run(t, exec.Command("cp", ca.CAFile, filepath.Join(rig.Root(), "deploy/compose/config/logingate.yaml"), volume))
		rig.Run(t, exec.Command("chown", "-R", config.User, volume))
		env := append(ca.Environ(), "LOGINGATE_TLS_ACME_CA_FILE=/var/lib/logingate/ca.pem", "LOGINGATE_CONFIG=/var/lib/logingate/logingate.yaml",
			"LOGINGATE_LISTEN="+listen, "LOGINGATE_HTTP_LISTEN="+plain, "LOGINGATE_ADMIN_LISTEN="+testenv.FreeAddr(t), "LOGINGATE_SERVER_ADMIN_FROM="+rig.OnList)

		rig.Start(t, config.readOnly(root, volume, env, serve...))
		ca.Await(t, "access.example")
		link := rig.Run(t, config.readOnly(root, volume, env, "logingate", "api", "link", "admin"))
		if page := rig.OpenConsole(t, ca.Transport(rig.OnList), link, "/console/refusals"); !strings.Contains(page, "2001:db8:") {
			t.Errorf("the page has no refusal:\n%s", page)
		}
		if stored, _ := filepath.Glob(volume + "/certificates/v1/*/access.example.pem"); len(stored) != 1 {
			t.Error("the certificate is not in the volume")
		}
	})
}

// readOnly runs a command in the image at root, in which only the volume can be
// written. buildah cannot do that, so this mounts them by itself.
func (c imageConfig) readOnly(root, volume string, env []string, args ...string) *exec.Cmd {
	const script = `mount --bind -o ro "$0" "$0" && mount --bind "$1" "$0/var/lib/logingate" && shift && exec chroot "$@"`
	cmd := exec.Command("unshare", "--mount", "sh", "-c", script, root, volume, "--userspec", c.User, root)
	cmd.Args = append(cmd.Args, args...)
	cmd.Env = slices.Concat(c.Env, env, []string{"PATH=/usr/local/bin:/usr/sbin:/usr/bin:/bin", "HTTPS_PROXY=" + testenv.DeadProxy})
	return cmd
}

// storeRefusals makes a database in dir with n refusals, each of another client.
func storeRefusals(t *testing.T, dir string, n int) {
	s, err := store.Open(t.Context(), database.Config{Dir: dir, Create: true})
	st.Must(t, err)
	defer s.Close()
	recorder := reports.NewRecorder(s.DB)
	for sequence := int64(1); n > 0; sequence++ {
		report := protocol.Report{Instance: "one", Sequence: sequence, Name: "gate", Version: "v1", Revision: protocol.Revision{Blocks: "1", Grants: "1"}}
		for ; n > 0 && len(report.References) < 400; n-- {
			report.References = append(report.References, protocol.Reference{
				Reference: fmt.Sprintf("%012x", n), Client: fmt.Sprintf("2001:db8:%x::1", n), Site: "app", Time: time.Now(),
			})
		}
		st.Must(t, recorder.Record(t.Context(), report))
	}
}

// gateEnv returns the whole config of a gate before a new app, and its addresses.
func gateEnv(t *testing.T) (env []string, listen, admin string) {
	listen, admin = testenv.FreeAddr(t), testenv.FreeAddr(t)
	return []string{
		"LOGINGATE_LISTEN=" + listen,
		"LOGINGATE_ADMIN_LISTEN=" + admin,
		"LOGINGATE_UPSTREAM=http://" + rig.App(t),
		"LOGINGATE_LOGIN_ROUTES=/login",
		"LOGINGATE_ALLOWLIST_ALWAYS_ALLOW=" + rig.OnList,
	}, listen, admin
}

func checkFiles(t *testing.T, root string) {
	var files []string
	var size int64
	err := fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			files, size = append(files, path), size+info.Size()
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	const roots = "etc/ssl/certs/ca-certificates.crt"
	if want := []string{roots, "usr/local/bin/logingate"}; !slices.Equal(files, want) {
		t.Errorf("the image holds %q, want %q", files, want)
	}
	if pem, err := os.ReadFile(filepath.Join(root, roots)); err != nil || !x509.NewCertPool().AppendCertsFromPEM(pem) {
		t.Errorf("%s holds no certificate (%v)", roots, err)
	}
	t.Logf("the image holds %.1f MB", float64(size)/1e6)
	if size > maxSize {
		t.Errorf("the image holds %d bytes, want at most %d", size, maxSize)
	}
}
