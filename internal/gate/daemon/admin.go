package daemon

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/pprof"
	"runtime"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/server"
)

func (d *Daemon) newRegistry(logs *observe.Queue) *prometheus.Registry {
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name:        "logingate_build_info",
		Help:        "Always 1. The labels name the build.",
		ConstLabels: prometheus.Labels{"version": buildinfo.Version(), "goversion": runtime.Version()},
	})
	build.Set(1)
	reloadOK := prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "logingate_config_last_reload_successful",
		Help: "0 if the last reload failed, so that an older config is in force, and otherwise 1.",
	}, func() float64 {
		if d.lastReload.Load().err != nil {
			return 0
		}
		return 1
	})
	registry := prometheus.NewRegistry()
	registry.MustRegister(build, reloadOK, siteMetrics{d}, observe.DroppedLines(logs),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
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

func (d *Daemon) adminHandler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { d.current.Load().status.ServeHTTP(w, r) })
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET "+readyPath, d.serveReady)
	mux.Handle("GET /metrics", promhttp.HandlerFor(d.registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("/debug/pprof/", d.serveProfile)
	return mux
}

func (d *Daemon) serveProfile(w http.ResponseWriter, r *http.Request) {
	if !d.current.Load().cfg.Pprof {
		http.NotFound(w, r)
		return
	}
	switch strings.TrimPrefix(r.URL.Path, "/debug/pprof/") {
	case "profile":
		pprof.Profile(w, r)
	case "trace":
		pprof.Trace(w, r)
	default: // not the command line, which may hold a feed's secret
		pprof.Index(w, r)
	}
}

// isReady reports whether the gate has had a list, or may serve without one.
func (d *Daemon) isReady() bool {
	if d.List().Loaded() {
		d.ready.Store(true)
	}
	return d.ready.Load()
}

// serveReady never takes back a yes for the list's sake, since a gate that is
// not ready is taken out of service, and that cuts off whoever is logged in.
func (d *Daemon) serveReady(w http.ResponseWriter, _ *http.Request) {
	switch {
	case d.stopping.Load():
		http.Error(w, "stopping", http.StatusServiceUnavailable)
	case !d.isReady():
		http.Error(w, "no list yet", http.StatusServiceUnavailable)
	default:
		fmt.Fprintln(w, "ok")
	}
}

const (
	readyPath    = "/readyz"
	readyTimeout = 3 * time.Second
)

// CheckReady asks the gate or API server whose admin listener is given whether it is ready.
func CheckReady(ctx context.Context, adminListen string) error {
	network, addr, err := server.SplitAddress(adminListen)
	if err != nil {
		return err
	}
	// A dialer takes ":9090" and "0.0.0.0:9090" to mean this machine.
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, addr)
	}
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://localhost"+readyPath, nil)
	if err != nil {
		return err
	}
	res, err := (&http.Transport{DialContext: dial, DisableKeepAlives: true}).RoundTrip(req)
	if err != nil {
		return fmt.Errorf("nothing answers on %s: %w", adminListen, err)
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(res.Body, 100))
		return fmt.Errorf("%s is not ready: %q", adminListen, strings.TrimSpace(string(reason)))
	}
	return nil
}
