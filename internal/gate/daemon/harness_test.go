package daemon_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/daemon"
	"github.com/logingate/logingate/internal/testing/cases"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(st.BothPaths{M: m}) }

const (
	onList  = "198.51.100.7"
	offList = "203.0.113.9"

	// Parts of configs. The tests are the trusted proxy, and so can be any client.
	behindProxy = "client_ip: {trusted_proxies: [127.0.0.1]}\n"
	guardsLogin = "login: {routes: [/login]}\n"
	fixedList   = "allowlist: {always_allow: [198.51.100.0/24]}\n"
)

// A gate is a real daemon, with its config in a folder of its own.
type gate struct {
	*daemon.Daemon
	t    testing.TB
	dir  string
	log  st.Log
	stop func()
}

func newGate(t testing.TB) *gate { return &gate{t: t, dir: t.TempDir()} }

func start(t testing.TB, yaml string) *gate {
	t.Helper()
	g := newGate(t)
	st.Must(t, g.start(yaml))
	return g
}

func (g *gate) write(name, text string) string {
	path := filepath.Join(g.dir, name)
	st.Must(g.t, os.WriteFile(path+".new", []byte(text), 0o600))
	st.Must(g.t, os.Rename(path+".new", path))
	return path
}

func (g *gate) input(yaml string) config.Input {
	return config.Input{File: g.write("gate.yaml", yaml), Serving: true, Environ: []string{
		"LOGINGATE_LISTEN=127.0.0.1:0", "LOGINGATE_ADMIN_LISTEN=127.0.0.1:0", fmt.Sprint("LOGINGATE_FAST_PATH=", st.FastPath),
	}}
}

func (g *gate) start(yaml string) error { return g.startWith(g.input(yaml)) }

func (g *gate) startWith(in config.Input) error {
	cfg, err := config.Load(in)
	if err != nil {
		return err
	}
	if g.Daemon, err = daemon.Open(g.t.Context(), cfg, g.log.Logger(), daemon.Options{}); err != nil {
		return err
	}
	g.stop = st.Run(g.t, g.Run)
	return nil
}

func (g *gate) tryReload(yaml string) error { return g.Reload(g.t.Context(), g.input(yaml)) }

func (g *gate) reload(yaml string) {
	g.t.Helper()
	st.Must(g.t, g.tryReload(yaml))
}

func (g *gate) send(r cases.Request) cases.Reply {
	g.t.Helper()
	reply, err := r.Send(g.Addr(), "127.0.0.1")
	st.Must(g.t, err)
	return reply
}

func (g *gate) status(client, target string) int {
	g.t.Helper()
	return g.get(client, target).Status
}

// get sends a request for target, which may start with a host, as in "a.example/login".
func (g *gate) get(client, target string, header ...string) cases.Reply {
	g.t.Helper()
	host, path, _ := strings.Cut(target, "/")
	r := cases.Request{Method: "GET", Target: "/" + path, Header: header}
	return g.send(r.With("Host: "+cmp.Or(host, cases.Host), "X-Forwarded-For: "+client))
}

func (g *gate) want(client, target string, status int) {
	g.t.Helper()
	if got := g.status(client, target); got != status {
		g.t.Errorf("%s from %s: got %d, want %d", target, client, got, status)
	}
}

func (g *gate) admin(path string) cases.Reply {
	g.t.Helper()
	reply, err := cases.Request{Method: "GET", Target: path}.With("Host: localhost").Send(g.AdminAddr(), "127.0.0.1")
	st.Must(g.t, err)
	return reply
}

// An echo is a request as the upstream got it.
type echo struct {
	Method, Target, Host string
	Header               http.Header
	Body                 []byte
	App, Peer            string // the two ends of its connection
}

// upstream starts an app, and returns the line of config that names it.
func upstream(t testing.TB) string { return "upstream: http://" + app(t) + "\n" }

// app starts an app, and returns its address. It answers with an echo, but for
// /tunnel, where it upgrades and echoes bytes.
func app(t testing.TB) string {
	l, err := server.Listen("127.0.0.1:0")
	st.Must(t, err)
	addr := server.Address(l)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/tunnel" {
			c, _, _ := http.NewResponseController(w).Hijack()
			defer c.Close()
			_, _ = io.WriteString(c, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
			_, _ = io.Copy(c, c)
			return
		}
		body, _ := io.ReadAll(r.Body)
		_ = json.NewEncoder(w).Encode(echo{r.Method, r.RequestURI, r.Host, r.Header, body, addr, r.RemoteAddr})
	})
	st.Run(t, func(ctx context.Context) error { return server.Serve(ctx, l, server.Config{Handler: handler}) })
	return addr
}

func echoed(t *testing.T, reply cases.Reply) (e echo) {
	t.Helper()
	if err := json.Unmarshal([]byte(reply.Body), &e); reply.Status != http.StatusOK || err != nil {
		t.Errorf("no echo: %+v", reply)
	}
	return e
}

// tunnel opens an upgraded connection, and returns a check that it still works.
func (g *gate) tunnel() (c *st.Conn, alive func()) {
	c = st.Dial(g.t, g.Addr()).Send("GET /tunnel HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n")
	if got := c.Reply().Status; got != http.StatusSwitchingProtocols {
		g.t.Fatalf("the upgrade got %d", got)
	}
	return c, func() {
		g.t.Helper()
		if got := c.Send("ping\n").Line(); got != "ping\n" {
			g.t.Errorf("the tunnel gave %q", got)
		}
	}
}
