package stress

import (
	"errors"
	"io"
	"testing"
)

func TestATallyFailsOnOneFailureOrNoTry(t *testing.T) {
	var row tally
	if row.report(io.Discard) == nil {
		t.Error("a row with no try passed")
	}
	row.do(func() error { return nil })
	if err := row.report(io.Discard); err != nil {
		t.Error(err)
	}
	row.do(func() error { return io.EOF })
	row.do(func() error { return nil })
	if err := row.report(io.Discard); !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want the failure", err)
	}
}

func TestGrowthFailsAndWarmingUpDoesNot(t *testing.T) {
	const samples = 4 * minSamples
	sample := func(at func(second int) int) use {
		u := make(use, len(gauges))
		for i := range u {
			for second := range samples {
				u[i] = append(u[i], float64(at(second)))
			}
		}
		return u
	}
	if err := sample(func(s int) int { return 100 + min(s, samples/4) }).report(io.Discard); err != nil {
		t.Errorf("warming up: %v", err)
	}
	if sample(func(s int) int { return 100 + s/3 }).report(io.Discard) == nil {
		t.Error("a leak passed")
	}
}
