package stress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

const (
	// minSamples, at one a second, are enough to tell growth from warming up.
	minSamples = 50

	// maxGrowth is what may pass for flat, from a run's second quarter to its last.
	maxGrowth = 1.15
)

// A gauge is a resource that the gate must not use ever more of.
type gauge struct {
	title, metric string
	unit          float64
}

var gauges = []gauge{
	{"Resident MiB", "process_resident_memory_bytes", 1 << 20},
	{"Goroutines", "go_goroutines", 1},
	{"Open files", "process_open_fds", 1},
}

// A use holds the samples of each of gauges.
type use [][]float64

// watchUse samples the gauges until the trial's end.
func (t *trial) watchUse(ctx context.Context) use {
	u := make(use, len(gauges))
	var names []string
	for _, g := range gauges {
		names = append(names, g.metric)
	}
	t.repeat(ctx, t.tally("Scrapes of the metrics"), every(time.Second), func() error {
		values, err := t.gate.metrics(ctx, names...)
		for i, value := range values {
			u[i] = append(u[i], value/gauges[i].unit)
		}
		return err
	})
	return u
}

// report prints the median of each quarter, and fails if a gauge has grown.
func (u use) report(out io.Writer) error {
	if len(u[0]) < minSamples {
		fmt.Fprintln(out, "The run was too short to judge growth: that takes a minute.")
		return nil
	}
	var problems []error
	fmt.Fprint(out, "| Median in each quarter | 1 | 2 | 3 | 4 |\n|---|--:|--:|--:|--:|\n")
	for i, g := range gauges {
		var medians [4]float64
		for q := range medians {
			quarter := slices.Sorted(slices.Values(u[i][q*len(u[i])/4 : (q+1)*len(u[i])/4]))
			medians[q] = quarter[len(quarter)/2]
		}
		fmt.Fprintf(out, "| %s | %.0f | %.0f | %.0f | %.0f |\n", g.title, medians[0], medians[1], medians[2], medians[3])
		if medians[3] > maxGrowth*medians[1] {
			problems = append(problems, fmt.Errorf("%s: grew from %.0f to %.0f", g.title, medians[1], medians[3]))
		}
	}
	return errors.Join(problems...)
}
