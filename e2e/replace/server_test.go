package replace

import (
	"database/sql"
	"encoding/pem"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/pgtest"
)

const (
	admin    = "192.0.2.200"
	onSQLite = "data_dir: data\nserver: {host: access.example, admin_from: " + admin + "}\n"
)

// run runs a command with nothing but the gate's config, and returns what it printed.
func (g *gate) run(args ...string) string {
	g.t.Helper()
	return rig.Run(g.t, exec.Command(rig.Binary(), append(args, "--config", g.path("gate.yaml"))...))
}

func (g *gate) awaitStatus(client string, want int) {
	g.t.Helper()
	rig.Eventually(g.t, fmt.Sprintf("a login from %s gets %d", client, want), func() bool { return g.status(client) == want })
}

// visit asks for a URL's path at its host, as a proxy in front does that was sent its scheme.
func (g *gate) visit(client, link string) st.Reply {
	u, err := url.Parse(link)
	st.Must(g.t, err)
	c := st.Dial(g.t, g.listen)
	defer c.Close()
	return c.Send(fmt.Sprintf("GET %s HTTP/1.1\r\nHost: %s\r\nX-Forwarded-Proto: %s\r\nX-Forwarded-For: %s\r\n\r\n", u.RequestURI(), u.Host, u.Scheme, client)).Reply()
}

func (g *gate) wantVisit(client, link string, want int) {
	g.t.Helper()
	if got := g.visit(client, link); got.Status != want {
		g.t.Errorf("%s from %s: got %d, want %d: %.200s", link, client, got.Status, want, got.Body)
	}
}

func TestOwnServerFromItsFirstStartThroughAReplacement(t *testing.T) {
	for _, kind := range []string{"sqlite", "postgresql"} {
		t.Run(kind, func(t *testing.T) {
			config := onSQLite
			if kind == "postgresql" {
				config = fmt.Sprintf("server: {host: access.example, admin_from: %s, database: %q}\n", admin, pgtest.New(t).Database(t)+"&gssencmode=disable&keepalives_idle=30")
			}
			g := newGate(t).start(config)
			g.WaitFor(t, "logingate api link admin --config "+g.path("gate.yaml"))
			g.awaitStatus(onList, 403)

			link := g.run("api", "link", "ann")
			g.wantVisit(admin, link, 200)
			g.wantVisit(offList, link, 403)
			g.wantVisit(admin, strings.Replace(link, "https", "http", 1), 403)
			g.wantVisit(admin, "https://access.example/", 303)
			g.wantVisit(admin, "https://access.example/logingate/v1/grants", 401)

			g.run("grant", "add", "192.0.2.7")
			g.awaitStatus("192.0.2.7", 200)
			g.run("allowlist", "add", onList)
			g.awaitStatus(onList, 200)
			g.wantGuarded()
			rig.Eventually(t, "the refusal is reported", func() bool { return strings.Contains(g.run("refusals"), offList) })
			if trail := g.run("api", "audit"); !strings.Contains(trail, "local:") {
				t.Errorf("the audit trail is\n%s", trail)
			}

			stopLoad, held := g.load(), g.hold()
			g.configure(strings.NewReplacer(admin, offList, "access.", "console.").Replace(config))
			g.signal(g.pid(), syscall.SIGHUP)
			g.await("config reloaded", 1)
			link = g.run("api", "link", "ann")
			g.wantVisit(offList, link, 200)
			g.wantVisit(admin, link, 403)

			g.replace()
			stopLoad()
			g.run("grant", "revoke", "1")
			rig.Eventually(t, "both gates have heard", func() bool { return strings.Count(g.Output(), `"removed_blocks":["192.0.2.7/32"]`) == 2 })
			if got := held.Send(login("192.0.2.7")).Reply().Status; got != 403 {
				t.Errorf("at the replaced gate, a revoked grant got %d", got)
			}
			g.wantVisit(offList, link, 200)
		})
	}
}

func TestOwnServerComesAndGoesByReload(t *testing.T) {
	g := newGate(t).start(fixedList)
	for i, step := range []struct {
		config         string
		login, console int
	}{{onSQLite, 403, 303}, {fixedList, 200, 200}, {onSQLite + fixedList, 200, 303}} {
		g.configure(step.config)
		g.signal(g.pid(), syscall.SIGHUP)
		g.await("config reloaded", i+1)
		g.awaitStatus(onList, step.login)
		g.wantVisit(admin, "https://access.example/", step.console)
	}
}

func TestLockedOrRemovedDatabaseFailsNoRequest(t *testing.T) {
	g, config := newGate(t), onSQLite+"allowlist: {cache_file: cache}\n"
	g.configure(config)
	g.run("allowlist", "add", onList)
	g.start(config).awaitStatus(onList, 200)
	g.Stop()

	db, err := sql.Open("sqlite", "file:"+g.path("data/"+database.FileName)+"?_txlock=exclusive&_pragma=locking_mode(EXCLUSIVE)")
	st.Must(t, err)
	defer db.Close()
	lock, err := db.Begin()
	st.Must(t, err)
	g.start(config)
	rig.WaitReady(t, g.admin)
	g.wantGuarded() // by the cache
	if len(g.lines("the database is open")) > 0 {
		t.Fatal("the lock did not keep the gate out")
	}
	stopLoad := g.load()
	st.Must(t, lock.Rollback())
	st.Must(t, db.Close())
	g.await("the database is open", 1)

	st.Must(t, os.RemoveAll(g.path("data")))
	g.await("the database is gone", 1)
	g.wantVisit(admin, "https://access.example/console/", 503)
	g.wantGuarded()
	stopLoad()

	g.run("grant", "add", offList) // which makes a new one, with the switch on
	g.awaitStatus(offList, 200)
	g.awaitStatus(onList, 403)
}

func TestGateStartsWhilePostgreSQLIsDown(t *testing.T) {
	pg := pgtest.New(t)
	g, config := newGate(t), fmt.Sprintf("server: {host: access.example, database: %q}\n", pg.Database(t))
	g.configure(config)
	g.run("allowlist", "add", onList)
	pg.Crash(t)
	g.start(config)
	rig.WaitReady(t, g.admin)
	g.wantVisit(offList, "https://app.example/inbox", 200)
	g.awaitStatus(onList, 503)
	pg.Start(t)
	g.awaitStatus(onList, 200)
	g.wantGuarded()
}

func TestAnotherGateFollowsAServerAlone(t *testing.T) {
	server := newGate(t)
	front := httptest.NewTLSServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetXForwarded()
		r.Out.URL.Scheme, r.Out.URL.Host = "http", server.listen
	}})
	t.Cleanup(front.Close)
	server.write("gate.yaml", fmt.Sprintf("listen: %s\ndata_dir: data\nclient_ip: {trusted_proxies: 127.0.0.1}\nserver: {host: %q}\n", server.listen, front.Listener.Addr()))
	process := rig.Listening(t, exec.Command(rig.Binary(), "serve", "--config", server.path("gate.yaml")), server.listen)
	server.run("allowlist", "add", onList)

	g := newGate(t)
	g.write("edgerc", server.run("api", "client", "add", "gates", "--read-only"))
	g.write("ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw})))
	g.start("allowlist: {interval: 1h, akamai: {edgerc: edgerc, ca_file: ca.pem}}\n").awaitStatus(onList, 200)
	server.run("grant", "add", offList)
	g.awaitStatus(offList, 200)
	server.wantVisit(onList, "https://app.example/", http.StatusMisdirectedRequest)

	if process.Stop(); !strings.Contains(process.Output(), `"msg":"stopped"`) {
		t.Error("the gate's long poll held up the server's drain")
	}
}

func TestRootLeavesTheDatabaseToTheFoldersOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can make another user's files")
	}
	const nobody = 65534
	g := newGate(t)
	st.Must(t, os.Chown(g.dir, nobody, nobody))
	g.start(onSQLite).run("allowlist", "add", onList) // the running gate keeps SQLite's side files
	g.awaitStatus(onList, 200)
	st.Must(t, filepath.Walk(g.path("data"), func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Sys().(*syscall.Stat_t).Uid != nobody {
			t.Errorf("%s is root's", path)
		}
		return err
	}))
}

func TestRootGivesANewFolderToTheConfigsOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can make another user's files")
	}
	const nobody = 65534
	g := newGate(t)
	g.configure("data_dir: srv/data\nserver: {host: access.example}\n")
	st.Must(t, os.Chown(g.path("gate.yaml"), nobody, nobody))
	g.run("allowlist", "add", onList)
	for _, name := range []string{"srv", "srv/data", "srv/data/" + database.FileName} {
		if info, err := os.Stat(g.path(name)); err != nil || info.Sys().(*syscall.Stat_t).Uid != nobody {
			t.Errorf("%s is root's, or %v", name, err)
		}
	}
}

// Had the gate queued the first refusal, it would send it along with the second.
func TestAGateWhoseSourceIsAFileQueuesNoReports(t *testing.T) {
	const later = "203.0.113.77"
	g := newGate(t)
	g.write("list.txt", onList+"\n")
	g.start("allowlist: {file: list.txt}\n").awaitStatus(offList, 403)
	g.configure(onSQLite)
	g.signal(g.pid(), syscall.SIGHUP)
	g.await("config reloaded", 1)
	g.awaitStatus(later, 403)
	rig.Eventually(t, "the later refusal is reported", func() bool { return strings.Contains(g.run("refusals"), later) })
	if got := g.run("refusals"); strings.Contains(got, offList) {
		t.Errorf("the refusal from before was kept:\n%s", got)
	}
}
