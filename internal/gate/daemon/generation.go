package daemon

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/certs"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/gate/statuspage"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/internal/list/spare"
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

	server         Server         // nil without one
	databaseConfig *config.Config // the one that server was started with
	commitServer   func()         // nil unless server is the last generation's

	certificates certs.Spec
	plan         *keeper.Plan // nil once it is in force
}

// prepare does all that can fail of a start or a reload, and changes nothing
// that is in force. It takes from last what has not changed.
func (d *Daemon) prepare(ctx context.Context, cfg *config.Config, last *generation) (_ *generation, err error) {
	for _, warning := range explain.ConfigWarnings(cfg) {
		d.log.Warn("the config has a flaw", zap.String("flaw", warning))
	}
	next := &generation{cfg: cfg, databaseConfig: cfg, clients: cfg.ClientsFrom(d.lists), pools: map[upstream.Address][]*upstream.Pool{}}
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
	if d.startConfig.TLS.IsOn() && next.cfg.TLS.IsOn() { // only a restart turns it on or off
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

// A reloadOutcome is zero until the first reload.
type reloadOutcome struct {
	at  time.Time
	err error
}

// reloaded returns the time and the error of the latest reload.
func (d *Daemon) reloaded() (time.Time, error) {
	last := d.lastReload.Load()
	return last.at, last.err
}

// Reload puts the config that in gives in force, and drops no request. If any of
// it is wrong, all of the old one stays. The log, the metrics and the status
// page tell which.
func (d *Daemon) Reload(ctx context.Context, in config.Input) error {
	d.reloading.Lock()
	defer d.reloading.Unlock()

	var next *generation
	// Visitors who use up the descriptors must not keep a removal from applying.
	err := spare.Retry(func() error {
		cfg, err := config.Load(in)
		if err == nil {
			next, err = d.prepare(ctx, cfg, d.current.Load())
		}
		return err
	})
	if errors.Is(err, context.Canceled) && errors.Is(context.Cause(ctx), errOvertaken) {
		err = errOvertaken
	} else if err != nil && ctx.Err() != nil { // the gate is stopping, which is no fault of the config
		return err
	}
	if err != nil {
		d.lastReload.Store(&reloadOutcome{time.Now(), err})
		d.log.Error("reload failed, so the old config stays in force", zap.Error(err))
		return err
	}
	d.commit(next)
	d.lists.ReadFiles(ctx) // so that "reloaded" covers them too
	d.lastReload.Store(&reloadOutcome{at: time.Now()})
	if keys := needRestart(d.startConfig, next); len(keys) > 0 {
		d.log.Warn("these keys change only at a restart", zap.Strings("keys", keys))
	}
	d.log.Info("config reloaded", describe(next.cfg)...)
	return nil
}

// needRestart names the keys that shape a listener or place the database, and differ.
func needRestart(started *config.Config, now *generation) []string {
	cfg := now.cfg
	var keys []string
	note := func(differs bool, names ...string) {
		if differs {
			keys = append(keys, names...)
		}
	}
	note(started.Listen != cfg.Listen, keyListen)
	note(started.HTTPListen != cfg.HTTPListen, keyHTTPListen)
	note(started.AdminListen != cfg.AdminListen, keyAdminListen)
	if started.TLS.IsOn() != cfg.TLS.IsOn() {
		note(len(started.TLS.CertFiles)+len(cfg.TLS.CertFiles) > 0, "tls.cert_file", "tls.key_file")
		note(started.TLS.HasACME() || cfg.TLS.HasACME(), "tls.acme")
	}
	note(started.ClientIP.ProxyProtocol != cfg.ClientIP.ProxyProtocol, "client_ip.proxy_protocol")
	note(now.movedDatabase() != "", now.movedDatabase())
	return keys
}
