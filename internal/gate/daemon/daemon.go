// Package daemon is a running gate. It joins a config's sites to the lists and
// the upstreams, serves them beside the admin listener, swaps them on a reload,
// and hands its listeners to the process that replaces it.
package daemon

import (
	"context"
	"net"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/gate/certs"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/handover"
	"github.com/logingate/logingate/internal/gate/report"
	"github.com/logingate/logingate/internal/gate/statuspage"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A Daemon holds what outlives a reload: the listeners, the lists and the metrics.
type Daemon struct {
	startConfig *config.Config // the listeners keep to it, whatever a reload says
	log         *zap.Logger
	registry    *prometheus.Registry
	startServer StartServer
	lists       *keeper.Keeper
	reporter    *report.Reporter
	history     statuspage.History
	translation translationWatch
	certs       *certs.Manager

	listeners    []handover.Listener // all of those below
	public       net.Listener
	plain, admin net.Listener // nil without http_listen, and admin_listen

	current    atomic.Pointer[generation]
	reloading  sync.Mutex
	lastReload atomic.Pointer[reloadOutcome]

	ready    atomic.Bool // once set, it stays so
	stopping atomic.Bool
	replaced chan struct{} // closed once another process accepts on the listeners
	outdated chan struct{} // closed once a replaced gate may have missed a reload
}

// Options are what a gate is given beside its config.
type Options struct {
	StartServer StartServer // only a config with a server needs it

	// A gate that has a process to itself also has these.
	old  *handover.Predecessor // whose listeners it takes
	logs *observe.Queue
}

// Open builds the gate that cfg describes, and listens. It reads the list files,
// but waits for nothing on the network. The caller must go on to [Daemon.Run].
func Open(ctx context.Context, cfg *config.Config, log *zap.Logger, with Options) (d *Daemon, err error) {
	d = &Daemon{startConfig: cfg, log: log, startServer: with.StartServer, replaced: make(chan struct{}), outdated: make(chan struct{})}
	d.lastReload.Store(new(reloadOutcome))
	d.registry = d.newRegistry(with.logs)
	d.translation.gateways = defaultGateways(os.DirFS("/"))
	d.lists, err = keeper.New(keeper.Options{Logger: log, Metrics: d.registry, FreeMemory: debug.FreeOSMemory, SpareDescriptors: true})
	if err != nil {
		return nil, err
	}
	next, err := d.prepare(ctx, cfg, &generation{})
	if err != nil {
		return nil, err
	}
	if err := d.listen(with.old); err != nil {
		next.close(&generation{})
		return nil, err
	}
	d.certs = certs.New(d.public, d.plain, log)
	d.registry.MustRegister(d.certs)
	name := ""
	if !cfg.HasSites {
		name = cfg.Sites[0].Name
	}
	d.reporter = report.New(report.Config{Name: report.Name(name, d.Addr()), Server: d.reportServer, Sites: d.siteNames, Logger: log})
	d.commit(next)
	return d, nil
}

func (d *Daemon) siteNames() (names []string) {
	for _, s := range d.current.Load().cfg.Sites {
		names = append(names, s.Name)
	}
	return names
}

// sendsReports says whether cfg has a source that may take reports, and allows them.
func sendsReports(cfg *config.Config) bool {
	return cfg.Allowlist.Report && cfg.HasAPI() && len(cfg.Sites) > 0
}

func (d *Daemon) reportServer() (*akamai.Client, protocol.Revision) {
	if !sendsReports(d.current.Load().cfg) {
		return nil, protocol.Revision{}
	}
	return d.lists.Server()
}

// List returns what the lists of all sites have in common.
func (d *Daemon) List() *matcher.Snapshot { return d.lists.List("").Load() }

// Access returns what the gate knows of self-service.
func (d *Daemon) Access() *protocol.Access { return d.lists.Access() }

// Run serves until ctx ends, and then drains.
func (d *Daemon) Run(ctx context.Context) error {
	defer d.startBackground(ctx)()
	return d.serve(ctx)
}

// startBackground keeps the lists up to date, and sends reports, until stop is called.
// The end of ctx stops neither, since a draining gate still decides.
func (d *Daemon) startBackground(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { d.lists.Run(ctx) })
	running.Go(func() { d.reporter.Run(ctx) })
	return func() {
		cancel()
		running.Wait()
		d.current.Load().close(&generation{})
		d.log.Info("stopped")
	}
}

// describe gives the log what a reader would first want to know of cfg.
func describe(cfg *config.Config) []zap.Field {
	reporting := 0
	for _, site := range cfg.Sites {
		if site.ReportOnly {
			reporting++
		}
	}
	mode := "mixed"
	switch reporting {
	case 0:
		mode = "enforce"
	case len(cfg.Sites):
		mode = "report"
	}
	fields := []zap.Field{zap.String("mode", mode)}
	if cfg.HasSites {
		fields = append(fields, zap.Int("sites", len(cfg.Sites)))
	}
	if cfg.HasServer() {
		fields = append(fields, zap.String("server", cfg.Server.Host))
	}
	if cfg.ForwardAuth != "" {
		fields = append(fields, zap.String("forward_auth", string(cfg.ForwardAuth)))
	} else if !cfg.HasSites {
		fields = append(fields, zap.Stringer("upstream", cfg.Sites[0].Upstream))
	}
	return fields
}
