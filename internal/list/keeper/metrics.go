package keeper

import (
	"cmp"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

// causeCache is the cause of failure when the cache was not written, and the list applied.
const causeCache = "cache"

// A gauge is a fact about the snapshot in force.
type gauge struct {
	desc  *prometheus.Desc
	value func(*matcher.Snapshot) float64
}

func newGauge(name, help string, value func(*matcher.Snapshot) float64) gauge {
	return gauge{prometheus.NewDesc(name, help, nil, nil), value}
}

func newFlag(name, help string, holds func(*matcher.Snapshot) bool) gauge {
	return newGauge(name, help, func(s *matcher.Snapshot) float64 { return oneIf(s.Loaded() && holds(s)) })
}

var gauges = []gauge{
	newGauge("logingate_list_blocks", "Enabled blocks in the list.", func(s *matcher.Snapshot) float64 { return float64(s.Len()) }),
	newFlag("logingate_list_loaded", "1 if the gate holds a list.", (*matcher.Snapshot).Loaded),
	newFlag("logingate_list_stale", "1 if the list is older than max_stale.", (*matcher.Snapshot).Stale),
	newFlag("logingate_list_enforced", "1 if the gate holds a list and a login must come from a block.", (*matcher.Snapshot).Enforced),
	newFlag("logingate_list_switch_on", "1 if the source said that the switch is on.", func(s *matcher.Snapshot) bool { return !s.SwitchOff() }),
	newGauge("logingate_sync_last_success_timestamp_seconds", "When the source last confirmed the list; 0 if never.", func(s *matcher.Snapshot) float64 {
		return unixSeconds(s.Terms().ReadAt)
	}),
}

var wideBlocks = prometheus.NewDesc("logingate_list_wide_blocks", "Blocks and grants in force, at any site, that are wider than /8, or /16 in IPv6.", nil, nil)

// A partMetric is a fact about each part but the source.
type partMetric struct {
	desc      *prometheus.Desc
	valueType prometheus.ValueType
	value     func(PartStatus) float64
}

func newPartMetric(name, help string, valueType prometheus.ValueType, value func(PartStatus) float64) partMetric {
	return partMetric{prometheus.NewDesc(name, help, []string{"part"}, nil), valueType, value}
}

var partMetrics = []partMetric{
	newPartMetric("logingate_part_blocks", "Blocks of the part that have not expired.", prometheus.GaugeValue,
		func(p PartStatus) float64 { return float64(p.Size) }),
	newPartMetric("logingate_part_loaded", "1 if the part has answered, or come from the cache.", prometheus.GaugeValue,
		func(p PartStatus) float64 { return oneIf(!p.ReadAt.IsZero()) }),
	newPartMetric("logingate_part_stale", "1 if the part is too old to admit anyone.", prometheus.GaugeValue,
		func(p PartStatus) float64 { return oneIf(p.Stale) }),
	newPartMetric("logingate_part_last_success_timestamp_seconds", "When the part last answered; 0 if never.", prometheus.GaugeValue,
		func(p PartStatus) float64 { return unixSeconds(p.ReadAt) }),
	newPartMetric("logingate_part_failures_total", "Reads of the part that failed in whole or in part.", prometheus.CounterValue,
		func(p PartStatus) float64 { return float64(p.Failures) }),
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func unixSeconds(t time.Time) float64 { return float64(max(t.UnixMilli(), 0)) / 1000 }

// A collector reads the gauges from the keeper at each scrape, so they cannot
// disagree with what the gate does.
type collector struct {
	keeper   atomic.Pointer[Keeper]
	failures *prometheus.CounterVec
}

func registerMetrics(registry prometheus.Registerer, k *Keeper) (*collector, error) {
	c := &collector{failures: prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "logingate_sync_failures_total",
		Help: "Reads of the source that failed in whole or in part, by cause.",
	}, []string{"cause"})}
	// Each cause starts at zero, so that a rule on its increase sees the first failure.
	c.failures.WithLabelValues(causeCache)
	for _, cause := range reader.Causes {
		c.failures.WithLabelValues(string(cause))
	}
	c.keeper.Store(k)
	c, err := observe.Register(registry, c)
	c.keeper.Store(k) // the collector may be an earlier keeper's
	return c, err
}

func (c *collector) fail(cause string) { c.failures.WithLabelValues(cause).Inc() }

func (c *collector) Describe(descs chan<- *prometheus.Desc) {
	for _, g := range gauges {
		descs <- g.desc
	}
	for _, m := range partMetrics {
		descs <- m.desc
	}
	descs <- wideBlocks
	c.failures.Describe(descs)
}

func (c *collector) Collect(values chan<- prometheus.Metric) {
	k := c.keeper.Load()
	snapshot := cmp.Or(k.options.List, &k.common).Load()
	for _, g := range gauges {
		values <- prometheus.MustNewConstMetric(g.desc, prometheus.GaugeValue, g.value(snapshot))
	}
	values <- prometheus.MustNewConstMetric(wideBlocks, prometheus.GaugeValue, float64(len(k.Wide())))
	for _, p := range k.Parts() {
		if p.Source || p.spelled {
			continue
		}
		for _, m := range partMetrics {
			values <- prometheus.MustNewConstMetric(m.desc, m.valueType, m.value(p), strings.ToValidUTF8(p.Name, "?"))
		}
	}
	c.failures.Collect(values)
}
