package daemon

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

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
	registries, books := map[string]*prometheus.Registry{}, map[string]*hints.Book{}
	for _, s := range last.sites {
		books[s.name] = s.watcher.Book
		if last.cfg.HasSites == next.cfg.HasSites {
			registries[s.name] = s.registry
		}
	}
	var errs []error
	for _, spec := range next.cfg.Sites {
		s := &site{name: spec.Name, log: d.log.With(zap.String("site", spec.Name)), registry: registries[spec.Name]}
		if s.registry == nil {
			s.registry = prometheus.NewRegistry()
		}
		// To Prometheus, a label that is left out is an empty one.
		if s.metrics = s.registry; next.cfg.HasSites {
			s.metrics = prometheus.WrapRegistererWith(prometheus.Labels{"site": s.name}, s.registry)
		}
		s.watcher = &hints.Watcher{
			Site: s.name, Log: s.log, Book: cmp.Or(books[s.name], new(hints.Book)), AllowsBasic: spec.Login.IgnorePresetBasicAuth,
			Report: func(h hints.Hint, covered bool) {
				if reports(next.cfg) {
					d.reporter.Hint(h, covered)
				}
			},
		}
		hooks := decide.Hooks{
			Logger: s.log, Metrics: s.metrics, Deny: spec.Denial.Write,
			Confirmed:  func() (*matcher.Snapshot, <-chan struct{}) { return d.lists.Confirmed(s.name) },
			OnDecision: d.onDecision(s, reports(next.cfg)),
		}
		if next.cfg.ForwardAuth == "" || spec.ReportOnly { // forward auth does not show how the app answered
			hooks.OnUnmatched = s.watcher.Watch
		}
		clients := spec.ClientsFrom(d.lists)
		if next.cfg.Allowlist.UseAkamai || next.cfg.HasServer() {
			s.selfService = &selfservice.Site{Name: s.name, OwnList: spec.OwnList, Denial: spec.Denial, Clients: clients, Access: d.lists.Access}
			hooks.Browsers, hooks.Deny = s.selfService.Person, s.selfService.Deny
			if next.cfg.ForwardAuth != "" {
				s.selfService.OutOfReach = forwardauth.HidesPages
			}
		}
		var err error
		s.gate, err = decide.NewGate(spec.Policy, d.lists.List(s.name), clients, hooks)
		s.watcher.Gate = s.gate
		if err == nil && next.cfg.ForwardAuth == "" {
			err = next.addProxy(s, spec, last)
		}
		next.sites, errs = append(next.sites, s), append(errs, err, s.watcher.Register(s.metrics))
	}
	return errors.Join(errs...)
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

// onDecision returns the hook that is told of a site's logins and refusals.
func (d *Daemon) onDecision(s *site, reports bool) func(*http.Request, decide.Decision) {
	return func(r *http.Request, decision decide.Decision) {
		if d.admin != nil {
			d.history.Record(s.name, r, decision)
		}
		if reports {
			d.reporter.Hook(s.name)(r, decision)
		}
		d.translation.observe(decision, s.log)
	}
}

// siteMetrics collects the metrics of the sites and the server that are in force.
type siteMetrics struct{ *Daemon }

// Describe describes none, since they change with the config.
func (siteMetrics) Describe(chan<- *prometheus.Desc) {}

func (m siteMetrics) Collect(metrics chan<- prometheus.Metric) {
	now := m.current.Load()
	for _, s := range now.sites {
		s.registry.Collect(metrics)
	}
	if now.server != nil {
		now.server.Collect(metrics)
	}
}
