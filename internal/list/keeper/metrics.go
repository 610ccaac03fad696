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

// listMetrics returns the facts about the snapshot in force.
func listMetrics(s *matcher.Snapshot, wide int) []prometheus.Metric {
	gauge := func(name, help string, value float64) prometheus.Metric {
		return prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, nil), prometheus.GaugeValue, value)
	}
	return []prometheus.Metric{
		gauge("logingate_list_blocks", "Enabled blocks in the list.", float64(s.Len())),
		gauge("logingate_list_loaded", "1 if the gate holds a list.", oneIf(s.Loaded())),
		gauge("logingate_list_stale", "1 if the list is older than max_stale.", oneIf(s.Loaded() && s.Stale())),
		gauge("logingate_list_enforced", "1 if the gate holds a list and a login must come from a block.", oneIf(s.Loaded() && s.Enforced())),
		gauge("logingate_list_switch_on", "1 if the source said that the switch is on.", oneIf(s.Loaded() && !s.SwitchOff())),
		gauge("logingate_list_wide_blocks", "Blocks and grants in force, at any site, that are wider than /8, or /16 in IPv6.", float64(wide)),
		gauge("logingate_sync_last_success_timestamp_seconds", "When the source last confirmed the list; 0 if never.", unixSeconds(s.Terms().ReadAt)),
	}
}

// partMetrics returns the facts about a part that is not the source.
func partMetrics(p PartStatus) []prometheus.Metric {
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	metric := func(kind prometheus.ValueType, name, help string, value float64) prometheus.Metric {
		return prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, []string{"part"}, nil), kind, value, strings.ToValidUTF8(p.Name, "?"))
	}
	return []prometheus.Metric{
		metric(gauge, "logingate_part_blocks", "Blocks of the part that have not expired.", float64(p.Size)),
		metric(gauge, "logingate_part_loaded", "1 if the part has answered, or come from the cache.", oneIf(!p.ReadAt.IsZero())),
		metric(gauge, "logingate_part_stale", "1 if the part is too old to admit anyone.", oneIf(p.Stale)),
		metric(gauge, "logingate_part_last_success_timestamp_seconds", "When the part last answered; 0 if never.", unixSeconds(p.ReadAt)),
		metric(counter, "logingate_part_failures_total", "Reads of the part that failed in whole or in part.", float64(p.Failures)),
	}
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
	for _, m := range append(listMetrics(new(matcher.Snapshot), 0), partMetrics(PartStatus{})...) {
		descs <- m.Desc()
	}
	c.failures.Describe(descs)
}

func (c *collector) Collect(values chan<- prometheus.Metric) {
	k := c.keeper.Load()
	all := listMetrics(cmp.Or(k.options.List, &k.common).Load(), len(k.Wide()))
	for _, p := range k.Parts() {
		if !p.Source && !p.spelled {
			all = append(all, partMetrics(p)...)
		}
	}
	for _, m := range all {
		values <- m
	}
	c.failures.Collect(values)
}
