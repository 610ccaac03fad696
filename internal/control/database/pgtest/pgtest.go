// Package pgtest runs a real PostgreSQL for a test, on loopback.
package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/logingate/logingate/internal/testing/testenv"
)

// Password is that of the server's one user. No log or error may hold it.
const Password = "pg-s3cret"

// A Server is a cluster in a temporary folder.
type Server struct {
	dir, initdb, pgCtl string
	port               uint16
}

// New makes a cluster, and runs it until the test ends.
func New(t testing.TB) *Server {
	t.Helper()
	s := newServer(t)
	run(t, s.command(s.initdb, "-D", "data", "-U", "logingate", "--pwfile=password", "--auth=scram-sha-256", "-E", "UTF8", "--locale=C", "--no-sync"))
	s.Start(t)
	return s
}

// newServer makes a cluster's folder, and picks its port.
func newServer(t testing.TB) *Server {
	t.Helper()
	s := &Server{
		initdb: testenv.Program(t, "initdb", "/usr/lib/postgresql/*/bin/initdb"),
		pgCtl:  testenv.Program(t, "pg_ctl", "/usr/lib/postgresql/*/bin/pg_ctl"),
	}
	s.port = netip.MustParseAddrPort(testenv.FreeAddr(t)).Port()
	var err error
	s.dir, err = os.MkdirTemp("", "logingate-pg-") // another user cannot enter t.TempDir
	must(t, err)
	t.Cleanup(func() {
		_ = s.command(s.pgCtl, "stop", "-D", "data", "-m", "immediate").Run() // the test may have stopped it
		must(t, os.RemoveAll(s.dir))
	})
	must(t, os.WriteFile(filepath.Join(s.dir, "password"), []byte(Password), 0o644))
	if os.Geteuid() == 0 {
		run(t, exec.Command("chown", "-R", unprivileged, s.dir))
	}
	return s
}

// Start starts the server, and waits until it takes connections.
func (s *Server) Start(t testing.TB) {
	t.Helper()
	options := fmt.Sprintf("-p %d -c listen_addresses=127.0.0.1 -c unix_socket_directories=", s.port)
	run(t, s.command(s.pgCtl, "start", "-D", "data", "-l", "log", "-o", options))
}

// Crash stops the server without a checkpoint, as kill -9 would.
func (s *Server) Crash(t testing.TB) {
	t.Helper()
	run(t, s.command(s.pgCtl, "stop", "-D", "data", "-m", "immediate"))
}

// Standby runs a copy of the server that follows it and takes no writes.
func (s *Server) Standby(t testing.TB) *Server {
	t.Helper()
	standby := newServer(t)
	backup := standby.command(testenv.Program(t, "pg_basebackup", "/usr/lib/postgresql/*/bin/pg_basebackup"),
		"-D", "data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "-d", s.url("postgres"))
	run(t, backup)
	standby.Start(t)
	return standby
}

// Promote makes a standby take writes.
func (s *Server) Promote(t testing.TB) {
	t.Helper()
	run(t, s.command(s.pgCtl, "promote", "-D", "data"))
}

// Addr returns the server's host and port.
func (s *Server) Addr() string { return fmt.Sprint("127.0.0.1:", s.port) }

// Database makes an empty database, and returns its URL.
func (s *Server) Database(t testing.TB) string {
	t.Helper()
	name := "test_" + strings.ToLower(rand.Text())
	conn, err := pgx.Connect(t.Context(), s.url("postgres"))
	must(t, err)
	defer conn.Close(context.Background())
	_, err = conn.Exec(t.Context(), "CREATE DATABASE "+name)
	must(t, err)
	return s.url(name)
}

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://logingate:%s@%s/%s?sslmode=disable", Password, s.Addr(), database)
}

// unprivileged runs PostgreSQL in place of root, which it refuses.
const unprivileged = "nobody"

func (s *Server) command(args ...string) *exec.Cmd {
	if os.Geteuid() == 0 {
		args = append([]string{"setpriv", "--reuid=" + unprivileged, "--regid=65534", "--clear-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = s.dir
	return cmd
}

func run(t testing.TB, cmd *exec.Cmd) {
	t.Helper()
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
