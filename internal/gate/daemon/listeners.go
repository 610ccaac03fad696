package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/gate/handover"
)

// The keys of the listeners.
const (
	keyListen      = "listen"
	keyHTTPListen  = "http_listen"
	keyAdminListen = "admin_listen"
)

// listen takes what listeners it can from old, unless that is nil, and opens the rest.
func (d *Daemon) listen(old *handover.Predecessor) error {
	for _, want := range []struct {
		key, address string
		field        *net.Listener
	}{
		{keyListen, d.startConfig.Listen, &d.public},
		{keyHTTPListen, d.startConfig.HTTPListen, &d.plain},
		{keyAdminListen, d.startConfig.AdminListen, &d.admin},
	} {
		if want.address == "" {
			continue
		}
		l, err := takeOrListen(old, want.key, want.address)
		if err != nil {
			d.closeListeners()
			return d.startConfig.At(want.key, err)
		}
		*want.field = l
		d.listeners = append(d.listeners, handover.Listener{Listener: l, Key: want.key, Address: want.address})
	}
	return nil
}

func takeOrListen(old *handover.Predecessor, key, address string) (net.Listener, error) {
	if l := old.Take(key, address); l != nil {
		return l, nil
	}
	l, err := server.Listen(address)
	switch {
	case errors.Is(err, os.ErrPermission) && !strings.HasPrefix(address, server.UnixScheme):
		err = fmt.Errorf("%w: a port below 1024 needs root, or CAP_NET_BIND_SERVICE as the packaged unit has", err)
	case err != nil && key == keyHTTPListen:
		err = fmt.Errorf("%w: free that port, or set http_listen to off", err)
	}
	return l, err
}

// closeListeners also removes a socket's path, unless that is still the old gate's.
func (d *Daemon) closeListeners() {
	for _, l := range d.listeners {
		l.Close()
	}
}

// Addr returns where visitors are served, with the port that was picked for 0.
func (d *Daemon) Addr() string { return server.Address(d.public) }

// AdminAddr returns the admin listener's address, or "" if there is none.
func (d *Daemon) AdminAddr() string { return addressOf(d.admin) }

func addressOf(l net.Listener) string {
	if l == nil {
		return ""
	}
	return server.Address(l)
}

// serve returns once the last request is done, after ctx has ended or the gate
// has been replaced. All listeners close at once, so that another gate can
// have their addresses.
func (d *Daemon) serve(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	drained, markDrained := context.WithCancel(context.WithoutCancel(ctx))
	leaving := make(chan struct{})
	var secure *tls.Config
	if d.startConfig.TLS.IsOn() {
		secure = d.certs.TLSConfig()
	}

	// Only the gate that accepts can answer the CA's challenges, so only it orders.
	ordering, stopOrdering := context.WithCancel(ctx)
	group.Go(func() error {
		d.certs.Run(ordering)
		return nil
	})
	group.Go(func() error {
		defer markDrained()
		return server.Serve(ctx, d.public, server.Config{
			Handler:       http.HandlerFunc(d.serveVisitor),
			TLS:           secure,
			Trusts:        d.trustsPublicPeer,
			ProxyProtocol: d.startConfig.ClientIP.ProxyProtocol,
			FastPath:      func() bool { return d.current.Load().cfg.FastPath },
			Replaced:      d.replaced,
			Outdated:      d.outdated,
			Logger:        d.log,
			Metrics:       d.registry,
		})
	})
	if d.plain != nil {
		group.Go(func() error {
			return server.Serve(ctx, d.plain, server.Config{
				Handler: http.HandlerFunc(d.servePlain), Replaced: d.replaced, Outdated: d.outdated, Logger: d.log,
				Trusts: d.trusts, ProxyProtocol: d.startConfig.ClientIP.ProxyProtocol, ProxyOptional: true,
			})
		})
	}
	if d.admin != nil {
		group.Go(func() error {
			return server.Serve(drained, d.admin, server.Config{
				Handler: d.adminHandler(), Replaced: leaving, Logger: d.log,
				// A balancer that checks health may send its PROXY header here too.
				Trusts: d.trusts, ProxyProtocol: d.startConfig.ClientIP.ProxyProtocol, ProxyOptional: true,
			})
		})
	}
	d.log.Info("listening", append(describe(d.current.Load().cfg), zap.String("listen", d.Addr()), zap.String("admin_listen", d.AdminAddr()),
		zap.String("http_listen", addressOf(d.plain)), zap.String("version", buildinfo.Version()), zap.Int("pid", os.Getpid()))...)

	select {
	case <-ctx.Done():
		d.stopping.Store(true)
	case <-d.replaced:
	}
	stopOrdering()
	close(leaving)
	if own := d.current.Load().server; own != nil {
		own.Drain()
	}
	d.log.Info("draining")
	return group.Wait()
}

// trustsPublicPeer reports whether a peer of the public listener is a trusted proxy.
// Under the PROXY protocol, one that is not may be a proxy whose name has moved.
// Its requests cannot be read, so nothing else would ask for a fresh look-up.
func (d *Daemon) trustsPublicPeer(peer net.Addr) bool {
	trusted := d.trusts(peer)
	if !trusted && d.startConfig.ClientIP.ProxyProtocol {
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
