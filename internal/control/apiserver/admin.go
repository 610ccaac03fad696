package apiserver

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/control/webhook"
)

// meters are the metrics that are counted. The others are read at each scrape.
type meters struct {
	requests *prometheus.CounterVec
	polls    prometheus.Gauge
}

func newMeters() meters {
	return meters{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "logingate_api_requests_total", Help: "Requests to the API, by operation and status code.",
		}, []string{"operation", "code"}),
		polls: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "logingate_api_open_polls", Help: "Long polls that gates hold open at this replica.",
		}),
	}
}

// Describe implements [prometheus.Collector]. It names no metric, since some come and go.
func (s *Server) Describe(chan<- *prometheus.Desc) {}

// Collect gives the server's own metrics. If it cannot read the database, it says
// nothing of the list, since zeros would pass for an empty one.
func (s *Server) Collect(samples chan<- prometheus.Metric) {
	s.metrics.requests.Collect(samples)
	s.metrics.polls.Collect(samples)
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	var state store.State
	var hooks []webhook.Status
	err := s.store.Look(ctx, func(t database.Tx) { state, hooks = store.ReadState(t), webhook.Statuses(t) })
	if samples <- truth(upDesc, err == nil); err != nil {
		return
	}
	samples <- prometheus.MustNewConstMetric(blocksDesc, prometheus.GaugeValue, float64(state.Blocks))
	samples <- truth(switchDesc, state.SwitchOn)
	for _, hook := range hooks {
		samples <- truth(hookDesc, hook.Failure == "", strconv.Itoa(hook.Position))
	}
}

// truth returns a gauge that is 1 or 0.
func truth(desc *prometheus.Desc, is bool, labels ...string) prometheus.Metric {
	var value float64
	if is {
		value = 1
	}
	return prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

// DatabaseDown is the one metric of a server whose database is not open.
func DatabaseDown() prometheus.Metric { return truth(upDesc, false) }

// scrapeTimeout keeps a database that hangs from costing a gate its other metrics.
const scrapeTimeout = 2 * time.Second

var (
	upDesc     = prometheus.NewDesc("logingate_api_database_up", "Whether the database can be read.", nil, nil)
	blocksDesc = prometheus.NewDesc("logingate_api_blocks", "Blocks in the list, enabled or not.", nil, nil)
	switchDesc = prometheus.NewDesc("logingate_api_switch_on", "Whether the switch is on.", nil, nil)
	hookDesc   = prometheus.NewDesc("logingate_webhook_up", "Whether a webhook took the last event that it was sent, by its place in server.webhooks.", []string{"webhook"}, nil)
)

// Admin returns the handler of /healthz, /readyz and /metrics. It answers anyone,
// and is for a listener of their own.
func (s *Server) Admin() http.Handler { return s.admin }

func (s *Server) newAdmin() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(s, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	ok := reply{http.StatusOK, "text/plain; charset=utf-8", []byte("ok\n")}
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", ok)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if err := s.store.Ready(r.Context()); err != nil {
			s.warn.Warn("not ready", zap.Error(err))
			Unavailable(w, r)
			return
		}
		ok.ServeHTTP(w, r)
	})
	return mux
}

// Unavailable answers as a server does that cannot use its database.
func Unavailable(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Retry-After", "1")
	unavailable.reply().ServeHTTP(w, r)
}
