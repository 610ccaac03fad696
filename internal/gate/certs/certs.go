// Package certs picks the certificate for each TLS handshake: from the config's
// files, or else one that it orders and renews by ACME. No handshake waits for
// the CA, and none causes an order.
package certs

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/caddyserver/certmagic"
	"github.com/mholt/acmez/v3"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/server"
)

// A Spec says where certificates come from.
type Spec struct {
	Files *server.Certificate // nil if there are none
	ACME  *ACME               // nil if none is ordered
}

// ACME says which certificates to order, and where to keep them.
type ACME struct {
	Email     string
	Directory string         // the CA's URL
	Roots     *x509.CertPool // that the CA's own HTTPS is checked against, or nil for the system's
	Hosts     []string       // exact names, in lower case
	DataDir   string
}

// A Manager holds a gate's certificates, through its reloads.
type Manager struct {
	log         *zap.Logger
	https, http net.Listener

	current atomic.Pointer[state]
	changed chan struct{} // tells Run of a new state
}

// A state is what one [Spec] gives. It never changes.
type state struct {
	files  *server.Certificate
	issuer *certmagic.ACMEIssuer // nil without ACME
	hosts  map[string]*host
}

// New returns a manager with no certificates. The listeners are those on which
// the caller answers the CA's challenges: https by [Manager.TLSConfig], and
// http, unless it is nil, by [AnswerChallenge].
func New(https, http net.Listener, log *zap.Logger) *Manager {
	m := &Manager{log: log, https: https, http: http, changed: make(chan struct{}, 1)}
	m.current.Store(new(state))
	return m
}

// Set puts spec in force, with the certificates that are stored for it. Calls
// must not overlap.
func (m *Manager) Set(spec Spec) {
	last, next := m.current.Load(), &state{files: spec.Files, hosts: map[string]*host{}}
	if acme := spec.ACME; acme != nil {
		next.issuer = m.newIssuer(acme)
		for _, name := range acme.Hosts {
			h, file := last.hosts[name], storedAt(acme.DataDir, next.issuer, name)
			if h == nil || h.file != file {
				h = newHost(name, file, h, m.log)
			}
			next.hosts[name] = h
		}
	}
	m.current.Store(next)
	signal(m.changed)
}

// Run orders and renews certificates until ctx ends, which calls off the orders
// under way. Those that are held are still served.
func (m *Manager) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	stops := map[*host]context.CancelFunc{}
	for {
		hosts := m.current.Load().hosts
		for h, stop := range stops {
			if hosts[h.name] == h {
				signal(h.reloaded)
			} else {
				stop()
				delete(stops, h)
			}
		}
		for _, h := range hosts {
			if stops[h] == nil {
				ctx, stop := context.WithCancel(ctx)
				stops[h] = stop
				running.Go(func() { h.maintain(ctx, m.current.Load) })
			}
		}
		select {
		case <-m.changed:
		case <-ctx.Done():
			return
		}
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default: // one is waiting already
	}
}

// TLSConfig returns a config that serves the certificates, and answers the TLS challenge.
func (m *Manager) TLSConfig() *tls.Config {
	return &tls.Config{GetCertificate: m.get, NextProtos: []string{acmez.ACMETLS1Protocol}}
}

func (m *Manager) get(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	name := strings.ToLower(hello.ServerName)
	if slices.Equal(hello.SupportedProtos, []string{acmez.ACMETLS1Protocol}) {
		return challengeCertificate(name)
	}
	if name == "" && hello.Conn != nil { // a client sends no name for an IP address
		name, _, _ = net.SplitHostPort(hello.Conn.LocalAddr().String())
	}
	now := m.current.Load()
	switch h := now.hosts[name]; {
	case h != nil && !now.files.Covers(name):
		if cert := h.cert.Load(); cert != nil {
			return cert, nil
		}
		return nil, fmt.Errorf("there is no certificate for %s yet", name)
	case now.files != nil:
		return now.files.Get(hello)
	}
	return nil, fmt.Errorf("%.100q is no host of the config, so it has no certificate", name)
}
