package daemon

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/list/spare"
)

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
	if err != nil && ctx.Err() != nil { // the gate is stopping, which is no fault of the config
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
	if keys := needRestart(d.started, next); len(keys) > 0 {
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
