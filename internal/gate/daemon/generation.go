package daemon

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/certs"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/statuspage"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/keeper"
)

// A generation is all that one config gives. A request stays with the
// generation in which it began, so a reload cuts none.
type generation struct {
	cfg     *config.Config
	sites   []*site            // in the config's order
	clients *clientip.Resolver // for what belongs to no site
	pools   map[upstream.Address][]*upstream.Pool
	public  http.Handler
	status  http.Handler

	server        Server         // nil without one
	serverStarted *config.Config // whose database the server still uses
	commitServer  func()         // nil unless server is the last generation's

	certificates certs.Spec
	plan         *keeper.Plan // nil once it is in force
}

// prepare does all that can fail of a start or a reload, and changes nothing
// that is in force. It takes from last what has not changed.
func (d *Daemon) prepare(ctx context.Context, cfg *config.Config, last *generation) (_ *generation, err error) {
	for _, warning := range explain.ConfigWarnings(cfg) {
		d.log.Warn("the config has a flaw", zap.String("flaw", warning))
	}
	next := &generation{cfg: cfg, serverStarted: cfg, clients: cfg.ClientsFrom(d.lists), pools: map[upstream.Address][]*upstream.Pool{}}
	sitesErr := d.addSites(next, last)
	tlsErr := d.readCertificates(next, last)
	serverErr := d.addServer(next, last)
	defer func() {
		if err != nil {
			next.close(last)
		}
	}()
	if serverErr != nil {
		return nil, errors.Join(sitesErr, tlsErr, serverErr)
	}
	if next.server != nil {
		cfg = cfg.WithServerList(next.server.Source())
	}
	spec, err := cfg.List()
	if err := errors.Join(sitesErr, tlsErr, err); err != nil {
		return nil, err
	}
	if next.public, err = d.publicHandler(next); err != nil {
		return nil, err
	}
	next.status = statuspage.New(statuspage.Inputs{Config: cfg, Keeper: d.lists, History: &d.history, Hints: next.hints, LastReload: d.reloaded,
		Certificates: func() []certs.Status { return d.certs.Status() }})
	if next.plan, err = d.lists.Prepare(ctx, spec); err != nil {
		return nil, cfg.Locate("allowlist", err)
	}
	return next, nil
}

// readCertificates keeps the files of last if their paths are the same, so that
// a pair that is half renewed fails no reload.
func (d *Daemon) readCertificates(next, last *generation) error {
	var filesErr, acmeErr error
	if tls := next.cfg.TLS; last.cfg != nil && slices.Equal(last.cfg.TLS.CertFiles, tls.CertFiles) && slices.Equal(last.cfg.TLS.KeyFiles, tls.KeyFiles) {
		next.certificates.Files = last.certificates.Files
	} else {
		next.certificates.Files, filesErr = next.cfg.Certificate(d.log)
	}
	next.certificates.ACME, acmeErr = next.cfg.ACME()
	return errors.Join(filesErr, acmeErr)
}

// commit puts next in force. It cannot fail.
func (d *Daemon) commit(next *generation) {
	next.plan.Commit()
	next.plan = nil
	if d.started.TLS.IsOn() && next.cfg.TLS.IsOn() { // only a restart turns it on or off
		d.certs.Set(next.certificates)
	}
	if next.commitServer != nil {
		next.commitServer()
	}
	if next.cfg.Allowlist.StartWithoutList || next.server != nil {
		d.ready.Store(true)
	}
	if last := d.current.Swap(next); last != nil {
		last.close(next)
	}
	for _, s := range next.sites {
		s.watcher.ForgetCovered()
	}
}

// publicHandler returns what answers visitors, or the front proxy.
func (d *Daemon) publicHandler(n *generation) (http.Handler, error) {
	cfg := n.cfg
	switch {
	case cfg.ForwardAuth != "":
		return d.authHandler(n)
	case !cfg.HasSites && !cfg.HasServer() && len(cfg.Sites[0].Hosts) == 0:
		return n.sites[0].handler, nil
	}
	warn := observe.Throttled(d.log)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if site := cfg.SiteFor(r.Host); site != nil {
			n.sites[site.Index].handler.ServeHTTP(w, r)
			return
		}
		if cfg.IsServer(r.Host) {
			n.server.ServeHTTP(w, r)
			return
		}
		warn.Warn("a request's host belongs to no site", zap.String("host", r.Host[:min(len(r.Host), 100)]),
			zap.String("fix", "if the host is yours, add it to the hosts of a site"))
		refuseUnknownHost(w)
	}), nil
}

func refuseUnknownHost(w http.ResponseWriter) {
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, "The gate does not know this site.", http.StatusMisdirectedRequest)
}

func (d *Daemon) authHandler(n *generation) (http.Handler, error) {
	cfg := n.cfg
	auth := forwardauth.Config{Front: cfg.ForwardAuth, Prefix: cfg.ForwardAuthPrefix, MaxBody: cfg.ForwardAuthBody, Logger: d.log}
	for _, s := range n.sites {
		auth.Sites = append(auth.Sites, forwardauth.Site{Name: s.name, Gate: s.gate, SelfService: s.selfService, Logger: s.log, Metrics: s.metrics})
	}
	if cfg.HasSites {
		auth.ByHost = func(host string) (int, bool) {
			if site := cfg.SiteFor(host); site != nil {
				return site.Index, true
			}
			return 0, false
		}
	}
	return forwardauth.NewHandler(auth)
}

// poolFor returns the pool for the upstream of s: one that n or last has
// already, or else a new one.
func (n *generation) poolFor(s *config.Site, last *generation) (*upstream.Pool, error) {
	pool, err := s.Pool()
	if err != nil {
		return nil, err
	}
	own, older := n.pools[s.Upstream], last.pools[s.Upstream]
	if i := slices.IndexFunc(own, pool.Same); i >= 0 {
		return own[i], nil
	}
	if i := slices.IndexFunc(older, pool.Same); i >= 0 {
		pool = older[i]
	}
	n.pools[s.Upstream] = append(own, pool)
	return pool, nil
}

// close closes what next does not share. That cuts no site's request.
func (n *generation) close(next *generation) {
	if n.server != nil && n.server != next.server {
		n.server.Close()
	}
	for upstream, pools := range n.pools {
		for _, pool := range pools {
			if !slices.Contains(next.pools[upstream], pool) {
				pool.Close()
			}
		}
	}
}
