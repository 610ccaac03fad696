package apiserver

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/control/webhook"
)

type meters struct {
	requests *prometheus.CounterVec
	polls    prometheus.Gauge
	handler  http.Handler
}

func newMeters(s *store.Store) *meters {
	registry := prometheus.NewRegistry()
	m := &meters{
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "logingate_api_requests_total", Help: "Requests to the API, by operation and status code.",
		}, []string{"operation", "code"}),
		polls: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "logingate_api_open_polls", Help: "Long polls that gates hold open at this replica.",
		}),
		handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
	}
	registry.MustRegister(m.requests, m.polls, stateCollector{s},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Collect gives the server's own metrics, for a process that has a registry already.
func (s *Server) Collect(samples chan<- prometheus.Metric) {
	s.metrics.requests.Collect(samples)
	s.metrics.polls.Collect(samples)
	stateCollector{s.store}.Collect(samples)
}

// DatabaseDown is the one metric of a server whose database is not open.
func DatabaseDown() prometheus.Metric {
	return prometheus.MustNewConstMetric(upDesc, prometheus.GaugeValue, 0)
}

// scrapeTimeout keeps a database that hangs from costing a gate its other metrics.
const scrapeTimeout = 2 * time.Second

var (
	upDesc     = prometheus.NewDesc("logingate_api_database_up", "Whether the database can be read.", nil, nil)
	blocksDesc = prometheus.NewDesc("logingate_api_blocks", "Blocks in the list, enabled or not.", nil, nil)
	switchDesc = prometheus.NewDesc("logingate_api_switch_on", "Whether the switch is on.", nil, nil)
	hookDesc   = prometheus.NewDesc("logingate_webhook_up", "Whether a webhook took the last event that it was sent, by its place in server.webhooks.", []string{"webhook"}, nil)
)

// A stateCollector reads the database at each scrape. If it cannot, it says
// nothing of the list, since zeros would pass for an empty one.
type stateCollector struct{ store *store.Store }

func (stateCollector) Describe(descs chan<- *prometheus.Desc) {
	descs <- upDesc
	descs <- blocksDesc
	descs <- switchDesc
	descs <- hookDesc
}

func (c stateCollector) Collect(samples chan<- prometheus.Metric) {
	gauge := func(desc *prometheus.Desc, value float64) {
		samples <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value)
	}
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	state, err := c.store.State(ctx)
	if err != nil {
		gauge(upDesc, 0)
		return
	}
	gauge(upDesc, 1)
	gauge(blocksDesc, float64(state.Blocks))
	if state.SwitchOn {
		gauge(switchDesc, 1)
	} else {
		gauge(switchDesc, 0)
	}
	hooks, _ := database.View(ctx, c.store.DB, database.Timeout, webhook.Statuses) // the next scrape tells of a database that has just gone
	for _, hook := range hooks {
		var up float64
		if hook.Failure == "" {
			up = 1
		}
		samples <- prometheus.MustNewConstMetric(hookDesc, prometheus.GaugeValue, up, strconv.Itoa(hook.Position))
	}
}
