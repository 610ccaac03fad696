package daemon

import (
	"errors"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/hints"
	"github.com/logingate/logingate/internal/gate/proxy"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/matcher"
)

// A site is a [config.Site] at work.
type site struct {
	name        string
	log         *zap.Logger
	gate        *decide.Gate
	watcher     *hints.Watcher
	selfService *selfservice.Site // nil unless the list comes from an API
	handler     http.Handler      // the gate, and then the upstream; nil under forward auth

	// Each site has a registry of its own, so that its series come and go with it.
	registry *prometheus.Registry
	metrics  prometheus.Registerer // registry, with the site's label
}

// addSites gives next its sites. One that last has too goes on counting.
func (d *Daemon) addSites(next, last *generation) error {
	before := map[string]*site{}
	for _, s := range last.sites {
		before[s.name] = s
	}
	var errs []error
	for _, spec := range next.cfg.Sites {
		s := &site{name: spec.Name, log: d.log.With(zap.String("site", spec.Name)), registry: prometheus.NewRegistry()}
		s.watcher = &hints.Watcher{Site: s.name, Log: s.log, Book: new(hints.Book), AllowsBasic: spec.Login.IgnorePresetBasicAuth}
		if old := before[s.name]; old != nil {
			if s.watcher.Book = old.watcher.Book; last.cfg.HasSites == next.cfg.HasSites { // or else the labels differ
				s.registry = old.registry
			}
		}
		// To Prometheus, a label that is left out is an empty one.
		if s.metrics = s.registry; next.cfg.HasSites {
			s.metrics = prometheus.WrapRegistererWith(prometheus.Labels{"site": s.name}, s.registry)
		}
		err := d.addGate(s, spec, next.cfg)
		if err == nil && next.cfg.ForwardAuth == "" {
			err = next.addProxy(s, spec, last)
		}
		next.sites, errs = append(next.sites, s), append(errs, err, s.watcher.Register(s.metrics))
	}
	return errors.Join(errs...)
}

// addGate gives s the gate that decides, with all that is told of its decisions.
func (d *Daemon) addGate(s *site, spec *config.Site, cfg *config.Config) (err error) {
	reports, clients := sendsReports(cfg), spec.ClientsFrom(d.lists)
	s.watcher.Report = func(h hints.Hint, covered bool) {
		if reports {
			d.reporter.Hint(h, covered)
		}
	}
	hooks := decide.Hooks{
		Logger: s.log, Metrics: s.metrics, Deny: spec.Denial.Write,
		Confirmed: func() (*matcher.Snapshot, <-chan struct{}) { return d.lists.Confirmed(s.name) },
		OnDecision: func(r *http.Request, decision decide.Decision) {
			if d.admin != nil {
				d.history.Record(s.name, r, decision)
			}
			if reports {
				d.reporter.Record(s.name, decision)
			}
			d.translation.observe(decision, s.log)
		},
	}
	if cfg.ForwardAuth == "" || spec.ReportOnly { // forward auth does not show how the app answered
		hooks.OnUnmatched = s.watcher.Watch
	}
	if cfg.HasAPI() {
		s.selfService = &selfservice.Site{Name: s.name, OwnList: spec.OwnList, Denial: spec.Denial, Clients: clients, Log: observe.Throttled(s.log), Access: d.lists.Access}
		hooks.Browsers, hooks.Deny = s.selfService.Person, s.selfService.Deny
		if cfg.ForwardAuth != "" {
			s.selfService.OutOfReach = forwardauth.HidesPages
		}
	}
	s.gate, err = decide.NewGate(spec.Policy, d.lists.List(s.name), clients, hooks)
	s.watcher.Gate = s.gate
	return err
}

func (n *generation) addProxy(s *site, spec *config.Site, last *generation) error {
	pool, err := n.poolFor(spec, last)
	if err != nil {
		return err
	}
	cfg := proxy.Config{Pool: pool, Host: spec.UpstreamHost, KeepHeaders: spec.UpstreamKeepHeaders, Clients: s.gate.Clients, Logger: s.log}
	if s.selfService != nil {
		cfg.OwnCookie = selfservice.CookieName
	}
	upstream, err := proxy.New(cfg)
	if err != nil {
		return spec.At("upstream_keep_headers", err)
	}
	if s.handler = s.gate.Handler(upstream); s.selfService != nil {
		s.handler = s.selfService.Handler(s.handler)
	}
	return nil
}

// hints returns those of the site of that name.
func (n *generation) hints(name string) []hints.Hint {
	i := slices.IndexFunc(n.sites, func(s *site) bool { return s.name == name })
	return n.sites[i].watcher.Book.Hints()
}
