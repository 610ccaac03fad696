// Package api_test runs "logingate api" with Akamai's own clients, real gates
// and a real PostgreSQL.
package api_test

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// A site is one list: a data folder and, unless it is on SQLite, a database.
type site struct {
	dir, database string

	// binary runs the commands and the gates. It is this logingate unless set.
	binary string
}

// onBoth runs test on each database. newSite gives a place that holds nothing yet.
func onBoth[T interface {
	testing.TB
	Run(name string, f func(T)) bool
}](t T, test func(t T, newSite func() site)) {
	t.Run("sqlite", func(t T) {
		test(t, func() site { return site{dir: t.TempDir()} })
	})
	t.Run("postgresql", func(t T) {
		pg := pgtest.New(t)
		test(t, func() site { return site{dir: t.TempDir(), database: pg.Database(t)} })
	})
}

func (s site) logingate(args ...string) *exec.Cmd {
	return exec.Command(cmp.Or(s.binary, rig.Binary()), args...)
}

// released returns the site as the first release runs it.
func (s site) released(t testing.TB) site {
	s.binary = rig.Released(t)
	return s
}

func (s site) command(args ...string) *exec.Cmd {
	args = slices.Concat([]string{"api"}, args, []string{"--data", s.dir})
	if s.database != "" {
		args = append(args, "--database", s.database)
	}
	return s.logingate(args...)
}

func (s site) caFile() string { return filepath.Join(s.dir, "tls.crt") }

// serve starts a replica that loopback may manage.
func (s site) serve(t testing.TB, addr string, flags ...string) *rig.Process {
	t.Helper()
	p := rig.Start(t, s.command(append([]string{"serve", "--listen", addr, "--admin-from", "127.0.0.1"}, flags...)...))
	p.WaitFor(t, "serving the API")
	return p
}

// edgerc adds a client, and returns the path of its credentials.
func (s site) edgerc(t testing.TB, name, host string, flags ...string) string {
	t.Helper()
	section := rig.Run(t, s.command(append([]string{"client", "add", name, "--host", host}, flags...)...))
	return rig.WriteFile(t, filepath.Join(t.TempDir(), "edgerc"), section)
}

// call runs a command that calls the API, and returns what it printed.
func (s site) call(t testing.TB, edgerc string, args ...string) string {
	t.Helper()
	return rig.Run(t, s.logingate(append(args, "--edgerc", edgerc, "--ca-file", s.caFile())...))
}

// client returns logingate's own client, for a server that has started.
func (s site) client(t testing.TB, edgerc string) *akamai.Client {
	t.Helper()
	c, err := akamai.New(akamai.Config{Edgerc: edgerc, CAFile: s.caFile()})
	check(t, err)
	t.Cleanup(c.CloseIdle)
	return c
}

// https returns a client that trusts only the site's certificate as it is now.
func (s site) https(t testing.TB) *http.Client {
	t.Helper()
	pem, err := os.ReadFile(s.caFile())
	check(t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(pem)
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}}
}

// A gate follows a site's list.
type gate struct {
	*rig.Process
	addr string
}

// gate starts one. more holds further lines of its config, after allowlist's own.
func (s site) gate(t testing.TB, edgerc, app, interval string, more ...string) gate {
	t.Helper()
	addr := testenv.FreeAddr(t)
	config := rig.WriteFile(t, filepath.Join(t.TempDir(), "gate.yaml"), fmt.Sprintf(`
listen: %s
upstream: http://%s
login: {routes: [{path: /login}]}
allowlist:
  akamai: {edgerc: %s, ca_file: %s}
  interval: %s
`, addr, app, edgerc, s.caFile(), interval)+strings.Join(more, "\n"))
	return gate{rig.Listening(t, s.logingate("serve", "--config", config), addr), addr}
}

func (g gate) login(t testing.TB, from string) int {
	t.Helper()
	return rig.Send(t, from, http.MethodPost, "http://"+g.addr+"/login", "").Status
}

// await waits until each gate answers a login from that address with status.
func await(t testing.TB, from string, status int, gates ...gate) {
	t.Helper()
	for _, g := range gates {
		rig.Eventually(t, fmt.Sprintf("the gate on %s answers %s with %d", g.addr, from, status), func() bool { return g.login(t, from) == status })
	}
}

func enabled(cidr string) akamai.BlockWrite { return akamai.BlockWrite{CIDR: cidr, Enabled: new(true)} }

// add creates an enabled block, and returns its id.
func add(t testing.TB, c *akamai.Client, cidr string) int64 {
	t.Helper()
	b, err := c.Create(t.Context(), enabled(cidr))
	check(t, err)
	return b.ID
}

// grant adds a grant that never ends, and returns its id.
func grant(t testing.TB, c *akamai.Client, entry string) int64 {
	t.Helper()
	g, err := c.AddGrant(t.Context(), protocol.GrantWrite{Entry: entry})
	check(t, err)
	return g.ID
}

// contains checks that text holds each of the parts.
func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
