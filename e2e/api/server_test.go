package api_test

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func checkCount(t *testing.T, s site, edgerc string, want int) {
	t.Helper()
	list, err := s.client(t, edgerc).List(t.Context(), false)
	check(t, err)
	if len(list) != want {
		t.Errorf("the list has %d blocks, want %d", len(list), want)
	}
}

func TestKillLosesNoWriteAndNoNonce(t *testing.T) {
	s, addr := site{dir: t.TempDir()}, testenv.FreeAddr(t)
	edgerc, server := s.edgerc(t, "admin", addr), s.serve(t, addr)
	add(t, s.client(t, edgerc), rig.OnList)
	write := signedEnable(t, edgerc)
	write(s, addr, http.StatusNoContent)
	server.Signal(syscall.SIGKILL)
	server.Stop()

	s.serve(t, addr)
	write(s, addr, http.StatusUnauthorized)
	checkCount(t, s, edgerc, 1)
}

// A limit on the size of files fails SQLite's writes as a full disk does.
func TestFullDiskGivesNoFalseSuccess(t *testing.T) {
	s, addr := site{dir: t.TempDir()}, testenv.FreeAddr(t)
	edgerc := s.edgerc(t, "admin", addr)
	limited := append([]string{"-c", `ulimit -f 1000 && exec "$@"`, "sh"}, s.command("serve", "--listen", addr).Args...)
	server := rig.Start(t, exec.Command("sh", limited...))
	server.WaitFor(t, "serving the API")

	client, acknowledged := s.client(t, edgerc), 0
	var err error
	for ; acknowledged < 250; acknowledged++ {
		if _, err = client.Create(t.Context(), enabled(fmt.Sprint("198.51.100.", acknowledged))); err != nil {
			break
		}
	}
	if acknowledged == 0 || err == nil || !strings.Contains(err.Error(), "cannot use its database") {
		t.Fatalf("after %d writes: %v", acknowledged, err)
	}
	checkCount(t, s, edgerc, acknowledged)
	server.Stop()
	s.serve(t, addr)
	checkCount(t, s, edgerc, acknowledged)
}

func TestCertificateIsRenewedWithoutRestart(t *testing.T) {
	s, renewed, addr := site{dir: t.TempDir()}, site{dir: t.TempDir()}, testenv.FreeAddr(t)
	s.serve(t, addr)
	renewed.serve(t, testenv.FreeAddr(t)).Stop()
	trustsNew := renewed.https(t)
	reaches := func() bool {
		resp, err := trustsNew.Get("https://" + addr + "/healthz")
		if err == nil {
			resp.Body.Close()
		}
		return err == nil
	}
	if reaches() {
		t.Fatal("the two certificates are one")
	}
	for _, name := range []string{"tls.key", "tls.crt"} {
		check(t, os.Rename(filepath.Join(renewed.dir, name), filepath.Join(s.dir, name)))
	}
	rig.Eventually(t, "the new certificate is served", reaches)
}

func TestBackupAndRestore(t *testing.T) {
	sqlite := testenv.Program(t, "sqlite3")
	s, addr, admin := site{dir: t.TempDir()}, testenv.FreeAddr(t), testenv.FreeAddr(t)
	edgerc, server := s.edgerc(t, "admin", addr), s.serve(t, addr)
	client, file, backup := s.client(t, edgerc), filepath.Join(s.dir, database.FileName), filepath.Join(t.TempDir(), "backup.db")
	add(t, client, rig.OnList)
	check(t, client.Enable(t.Context()))
	rig.Run(t, s.command("link", "ann", "--host", addr))
	rig.Run(t, s.command("link", "bob", "--helpdesk", "--host", addr))
	rig.Run(t, exec.Command(sqlite, file, ".timeout 10000", ".backup "+backup))
	add(t, client, rig.OffList)
	g := s.gate(t, edgerc, rig.App(t), "1h")
	await(t, rig.OffList, http.StatusOK, g)

	server.Stop()
	rig.Run(t, exec.Command(sqlite, file, ".restore "+backup))
	manual, err := os.ReadFile("../../docs/api-server.md")
	check(t, err)
	rig.Run(t, exec.Command(sqlite, file, string(regexp.MustCompile(`DELETE FROM sign_ins.*`).Find(manual))))
	said, _ := s.command("signout", "ann").CombinedOutput() // which fails, and names those who have a link
	contains(t, string(said), "nor is anyone else")
	s.serve(t, addr, "--admin-listen", admin)
	await(t, rig.OffList, http.StatusForbidden, g)
	if m := rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+admin+"/metrics", ""); !strings.Contains(m.Body, "logingate_api_blocks 1\n") {
		t.Errorf("the metrics are:\n%s", m.Body)
	}
}
