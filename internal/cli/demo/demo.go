// Package demo shows the gate at work with no config, account or network.
//
// It runs what "logingate serve" and "logingate api serve" run, from a
// temporary folder. Behind that gate stands a tiny app. Before it stands a
// stage, which plays the network: as a trusted proxy, it says where the visitor
// is. The stage also serves the console, over plain HTTP, so that the browser
// meets no self-made certificate.
package demo

import (
	"context"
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
	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/gate/config"
)

// UsualAddr is where the demo listens if it is free to.
const UsualAddr = config.DefaultListen

const anyPort = "127.0.0.1:0"

// Run prints what to try to out, serves until ctx ends, and leaves nothing
// behind. If addr is empty it listens on [UsualAddr], or else on any free port.
func Run(ctx context.Context, addr string, out io.Writer, log *zap.Logger) (err error) {
	front, err := listen(addr)
	if err != nil {
		return err
	}
	defer front.Close()
	back, err := server.Listen(anyPort)
	if err != nil {
		return err
	}
	defer back.Close()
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
	api, stopAPI, err := startAPI(context.WithoutCancel(ctx), dir, l.store, log) // it outlives the gate, whose last report it takes
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stopAPI()) }()
	if l.gate, err = openGate(ctx, dir, l.store, api, back.Addr(), log); err != nil {
		return err
	}
	stage := newStage(l, console.New(l.store, nil, log))
	defer stage.transport.CloseIdleConnections()

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return l.gate.Run(ctx) })
	group.Go(func() error { return serve(ctx, back, newApp(), nil) })
	group.Go(func() error {
		// An early visitor waits in the listener's queue until the gate has its list.
		if err := l.await(ctx, true); err != nil && ctx.Err() == nil {
			return err
		}
		if err := writeGuide(out, "http://"+front.Addr().String(), stage.statusPage, filepath.Join(dir, "cookies")); err != nil {
			return err
		}
		return serve(ctx, front, stage, nil)
	})
	return group.Wait()
}

// startAPI serves the list to the gate until stop is called.
func startAPI(ctx context.Context, dir string, s *store.Store, log *zap.Logger) (addr net.Addr, stop func() error, err error) {
	api, err := apiserver.New(apiserver.Config{Store: s, Logger: log})
	if err != nil {
		return nil, nil, err
	}
	certFile, keyFile, err := apiserver.SelfSigned(dir, nil, log)
	if err != nil {
		return nil, nil, err
	}
	cert, err := server.LoadCertificate(certFile, keyFile, log)
	if err != nil {
		return nil, nil, err
	}
	listener, err := server.Listen(anyPort)
	if err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	var group errgroup.Group
	group.Go(func() error { api.Run(ctx); return nil })
	group.Go(func() error { return serve(ctx, listener, api, cert) })
	return listener.Addr(), func() error { cancel(); return group.Wait() }, nil
}

// serve drains briefly: a browser keeps spare connections open, which must not
// hold up Ctrl-C.
func serve(ctx context.Context, l net.Listener, h http.Handler, cert *server.Certificate) error {
	timeouts := server.DefaultTimeouts
	timeouts.Drain = 100 * time.Millisecond
	return server.Serve(ctx, l, server.Config{Handler: h, TLS: cert.TLSConfig(), Timeouts: timeouts})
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
