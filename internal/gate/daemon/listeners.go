package daemon

import (
	"context"
	"net"
	"net/http"
	"os"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/gate/handover"
)

// The keys of the listeners.
const (
	keyListen      = "listen"
	keyAdminListen = "admin_listen"
)

// listen takes what listeners it can from old, unless that is nil, and opens the rest.
func (d *Daemon) listen(old *handover.Predecessor) (err error) {
	listen := func(key, address string) (net.Listener, error) {
		if old != nil {
			if l := old.Take(key, address); l != nil {
				return l, nil
			}
		}
		l, err := server.Listen(address)
		return l, d.started.At(key, err)
	}
	if d.public, err = listen(keyListen, d.started.Listen); err != nil || d.started.AdminListen == "" {
		return err
	}
	if d.admin, err = listen(keyAdminListen, d.started.AdminListen); err != nil {
		d.public.Close()
	}
	return err
}

// Addr returns where visitors are served, with the port that was picked for 0.
func (d *Daemon) Addr() string { return server.Address(d.public) }

// AdminAddr returns the admin listener's address, or "" if there is none.
func (d *Daemon) AdminAddr() string {
	if d.admin == nil {
		return ""
	}
	return server.Address(d.admin)
}

// serve returns once the last request is done, after ctx has ended or the gate
// has been replaced. Both listeners close at once, so that another gate can
// have their addresses.
func (d *Daemon) serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	drained, markDrained := context.WithCancel(context.WithoutCancel(ctx))
	leaving := make(chan struct{})

	group.Go(func() error {
		defer markDrained()
		return server.Serve(ctx, d.public, server.Config{
			Handler:       http.HandlerFunc(d.serveVisitor),
			TLS:           d.certificate.TLSConfig(),
			Trusts:        d.trustsVisitor,
			ProxyProtocol: d.started.ClientIP.ProxyProtocol,
			FastPath:      func() bool { return d.current.Load().cfg.FastPath },
			Replaced:      d.replaced,
			Outdated:      d.outdated,
			Logger:        d.log,
			Metrics:       d.registry,
		})
	})
	if d.admin != nil {
		group.Go(func() error {
			return server.Serve(drained, d.admin, server.Config{
				Handler: d.adminHandler(), Replaced: leaving, Logger: d.log,
				// A balancer that checks health may send its PROXY header here too.
				Trusts: d.trusts, ProxyProtocol: d.started.ClientIP.ProxyProtocol, ProxyOptional: true,
			})
		})
	}
	d.log.Info("listening", append(describe(d.current.Load().cfg), zap.String("listen", d.Addr()), zap.String("admin_listen", d.AdminAddr()),
		zap.String("version", buildinfo.Version()), zap.Int("pid", os.Getpid()))...)

	select {
	case <-ctx.Done():
		d.stopping.Store(true)
	case <-d.replaced:
	}
	close(leaving)
	d.log.Info("draining")
	return group.Wait()
}

func (d *Daemon) serveVisitor(w http.ResponseWriter, r *http.Request) {
	if d.isOutdated.Load() {
		// It came as its connection was being closed. The client sends it again,
		// as after any idle close, and reaches the gate that listens now.
		panic(http.ErrAbortHandler)
	}
	d.current.Load().public.ServeHTTP(w, r)
}

// trustsVisitor reports whether a peer of the public listener is a trusted proxy.
// Under the PROXY protocol, one that is not may be a proxy whose name has moved.
// Its requests cannot be read, so nothing else would ask for a fresh look-up.
func (d *Daemon) trustsVisitor(peer net.Addr) bool {
	trusted := d.trusts(peer)
	if !trusted && d.started.ClientIP.ProxyProtocol {
		d.lists.LookAgain()
	}
	return trusted
}

// trusts reports whether peer is a trusted proxy. All sites trust the same.
func (d *Daemon) trusts(peer net.Addr) bool {
	now := d.current.Load()
	switch peer := peer.(type) {
	case *net.TCPAddr:
		return now.clients.Trusts(peer.AddrPort().Addr().WithZone(""))
	case *net.UnixAddr:
		return now.cfg.ClientIP.TrustUnix
	}
	return false
}
