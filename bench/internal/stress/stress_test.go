package stress

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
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

func TestAPostThatComesTwiceFails(t *testing.T) {
	var logins, posts tally
	u := newUpstream(hastyIdle, &logins, &posts)
	defer u.Close()
	for _, key := range []string{"1", "2", "1"} {
		r := httptest.NewRequest(http.MethodPost, "/wiki", nil)
		r.Header.Set(keyHeader, key)
		u.servePage(httptest.NewRecorder(), r)
	}
	if posts.tries != 3 || posts.failed != 1 {
		t.Errorf("%d of %d failed, want 1 of 3", posts.failed, posts.tries)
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
