package api_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// pgbouncer starts a pooler that gives each transaction the next connection to
// pg, and returns its address.
func pgbouncer(t *testing.T, pg *pgtest.Server) string {
	t.Helper()
	addr := testenv.FreeAddr(t)
	_, port, _ := net.SplitHostPort(addr)
	_, pgPort, _ := net.SplitHostPort(pg.Addr())
	config := rig.WriteFile(t, filepath.Join(t.TempDir(), "pgbouncer.ini"), fmt.Sprintf(`
[databases]
* = host=127.0.0.1 port=%s user=logingate password=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_round_robin = 1
`, pgPort, pgtest.Password, port))
	cmd := exec.Command(testenv.Program(t, "pgbouncer", "/usr/sbin/pgbouncer"), config)
	if os.Geteuid() == 0 { // which it refuses
		cmd.Args = append(cmd.Args, "--user", "nobody")
	}
	rig.Listening(t, cmd, addr)
	return addr
}

func TestBehindPgBouncer(t *testing.T) {
	pg := pgtest.New(t)
	s := site{dir: t.TempDir(), database: strings.Replace(pg.Database(t), pg.Addr(), pgbouncer(t, pg), 1)}
	first, second := testenv.FreeAddr(t), testenv.FreeAddr(t)
	replicas := []*rig.Process{s.serve(t, first), s.serve(t, second)}
	admin := s.client(t, s.edgerc(t, "admin", first))
	g := s.gate(t, s.edgerc(t, "gate", second, "--read-only"), rig.App(t), "1h")

	add(t, admin, rig.OnList)
	check(t, admin.Enable(t.Context()))
	await(t, rig.OffList, http.StatusForbidden, g)
	rig.Eventually(t, "the refusal is reported", func() bool {
		rows, err := admin.Refusals(t.Context(), protocol.RefusalQuery{Since: time.Now().Add(-time.Hour)})
		check(t, err)
		return len(rows) == 1
	})
	id := grant(t, admin, rig.OffList)
	await(t, rig.OffList, http.StatusOK, g)
	_, err := admin.RevokeGrant(t.Context(), id)
	check(t, err)
	await(t, rig.OffList, http.StatusForbidden, g)
	for _, p := range replicas {
		p.WaitFor(t, "behind a pooler")
		if strings.Contains(p.Output(), `"level":"error"`) {
			t.Error("a replica logged an error")
		}
	}
}

func TestStandby(t *testing.T) {
	primary := pgtest.New(t)
	s := site{dir: t.TempDir(), database: primary.Database(t)}
	alone, either := testenv.FreeAddr(t), testenv.FreeAddr(t)
	viaAlone, viaEither := s.edgerc(t, "alone", alone), s.edgerc(t, "either", either)
	standby := primary.Standby(t)
	at := func(hosts string) site {
		return site{dir: s.dir, database: strings.Replace(s.database, primary.Addr(), hosts, 1)}
	}
	ready := func(addr string) bool {
		resp, err := s.https(t).Get("https://" + addr + "/readyz")
		check(t, err)
		defer resp.Body.Close()
		return resp.StatusCode == http.StatusOK
	}

	t.Log("a replica on a standby serves the list, is not ready, and logs why")
	onStandby := at(standby.Addr()).serve(t, alone)
	if ready(alone) {
		t.Error("the replica is ready")
	}
	onStandby.WaitFor(t, "the database is a standby")
	checkCount(t, s, viaAlone, 0)
	if _, err := s.client(t, viaAlone).Create(t.Context(), enabled(rig.OffList)); err == nil {
		t.Error("a standby took a write")
	}

	t.Log("of several hosts, the one that takes writes is used")
	at(standby.Addr()+","+primary.Addr()).serve(t, either)
	if !ready(either) {
		t.Error("the replica is not ready")
	}
	add(t, s.client(t, viaEither), rig.OnList)
	rig.Eventually(t, "the standby has the block", func() bool {
		return strings.Contains(s.call(t, viaAlone, "allowlist", "list"), rig.OnList)
	})

	t.Log("after a failover, both go on with no restart")
	primary.Crash(t)
	standby.Promote(t)
	rig.Eventually(t, "both replicas are ready", func() bool { return ready(alone) && ready(either) })
	rig.Eventually(t, "a write is taken", func() bool {
		_, err := s.client(t, viaEither).Create(t.Context(), enabled(rig.OffList))
		return err == nil
	})
	checkCount(t, s, viaAlone, 2)
}
