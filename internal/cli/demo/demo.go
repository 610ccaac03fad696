// Package demo shows the gate at work with no config, account or network.
//
// It runs what "logingate serve" runs for a config with a server and
// self-service, from a temporary folder. Behind that gate stand two tiny apps,
// and beside it a stand-in provider. Before it stands a stage, which plays the
// network and frames the apps' pages with the story.
package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/provider/standin"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/daemon"
)

// UsualAddr is where the demo listens if it is free to.
const UsualAddr = config.DefaultListen

const anyPort = "127.0.0.1:0"

// The hosts that the stage serves, each on a port of its own.
const (
	notebookHost = "notebook.example"
	wikiHost     = "wiki.example"
	serverHost   = "access.example"
	providerHost = "id.example"
)

// configText takes the data folder, and the URLs of the provider and the two apps.
const configText = `listen: ` + anyPort + `
admin_listen: ` + anyPort + `
data_dir: %q
client_ip:
  trusted_proxies: [127.0.0.1]
server:
  host: ` + serverHost + `
  admin_from: [` + deskAddr + `]
  oidc: {issuer: %q, client_id: logingate, secret_file: oidc.secret, second_factor: [mfa]}
  self_service:
    - {who: [staff], for: 12h}
sites:
  notebook:
    hosts: [` + notebookHost + `]
    upstream: %s
    login: {routes: [{path: /login, methods: [POST]}]}
  wiki:
    hosts: [` + wikiHost + `]
    upstream: %s
    login: {routes: [{path: /login, methods: [POST]}]}
`

// Run prints what to try to out, serves until ctx ends, and leaves nothing
// behind. If addr is empty it listens on [UsualAddr], or else on any free port.
func Run(ctx context.Context, addr string, out io.Writer, log *zap.Logger, startServer daemon.StartServer) error {
	notebook, err := listen(addr)
	if err != nil {
		return err
	}
	front, back := ports{notebookHost: notebook}, ports{}
	defer front.close()
	defer back.close()
	if err := errors.Join(front.add(wikiHost, serverHost, providerHost), back.add(notebookHost, wikiHost, providerHost)); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "logingate-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	var l list
	if l.store, err = store.Open(ctx, database.Config{Dir: dir, Create: true}); err != nil {
		return err
	}
	defer l.store.Close()
	if err := l.fill(ctx); err != nil {
		return err
	}
	provider := standin.New("logingate", rand.Text(), standin.Account{Label: traveller, Token: standin.Claims{
		"email": traveller, "email_verified": true, "groups": []string{"staff"}, "amr": []string{"mfa"},
	}})
	text := fmt.Sprintf(configText, dir, front.url(providerHost), back.url(notebookHost), back.url(wikiHost))
	cfg, err := loadConfig(dir, text, provider.Secret)
	if err != nil {
		return err
	}
	if l.gate, err = daemon.Open(ctx, cfg, log, daemon.Options{StartServer: startServer}); err != nil {
		return err
	}
	stage := &stage{list: l, ports: front, providerAddr: back[providerHost].Addr().String()}
	defer stage.transport.CloseIdleConnections()

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return l.gate.Run(ctx) })
	group.Go(func() error { return serve(ctx, back[notebookHost], newApp("Notebook")) })
	group.Go(func() error { return serve(ctx, back[wikiHost], newApp("Wiki")) })
	group.Go(func() error { return serve(ctx, back[providerHost], provider) })
	group.Go(func() error {
		// An early visitor waits in the listener's queue until the gate has its list.
		if err := await(ctx, l.holdsOffice); err != nil && ctx.Err() == nil {
			return err
		}
		for host, listener := range front {
			group.Go(func() error { return serve(ctx, listener, stage.handler(host)) })
		}
		return writeGuide(out, front.url(notebookHost), stage.statusPage(), filepath.Join(dir, "cookies"))
	})
	return group.Wait()
}

// loadConfig ignores the environment, which may hold a real gate's settings.
func loadConfig(dir, text, secret string) (*config.Config, error) {
	file := filepath.Join(dir, "logingate.yaml")
	if err := errors.Join(
		os.WriteFile(file, []byte(text), 0o600),
		os.WriteFile(filepath.Join(dir, "oidc.secret"), []byte(secret), 0o600),
	); err != nil {
		return nil, err
	}
	return config.Load(config.Input{File: file, Serving: true})
}

// serve drains briefly: a browser keeps spare connections open, which must not
// hold up Ctrl-C.
func serve(ctx context.Context, l net.Listener, h http.Handler) error {
	timeouts := server.DefaultTimeouts
	timeouts.Drain = 100 * time.Millisecond
	return server.Serve(ctx, l, server.Config{Handler: h, Timeouts: timeouts})
}

func listen(addr string) (net.Listener, error) {
	if addr == "" {
		if l, err := server.Listen(UsualAddr); err == nil {
			return l, nil
		}
		addr = anyPort
	}
	host, port, err := net.SplitHostPort(addr)
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	if err != nil || !net.ParseIP(host).IsLoopback() {
		return nil, fmt.Errorf("--listen %q is not a loopback address with a port, and the demo is for this machine alone: give one like %s", addr, UsualAddr)
	}
	return server.Listen(net.JoinHostPort(host, port))
}
