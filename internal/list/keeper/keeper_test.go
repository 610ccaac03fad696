package keeper

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

var (
	errDown    = errors.New("down")
	breakGlass = []netip.Prefix{netip.MustParsePrefix(home)}
)

func TestCheckReportsAllProblems(t *testing.T) {
	for _, tt := range []struct {
		config Spec
		says   []string
	}{
		{Spec{Interval: -1, MaxStale: -1}, []string{"no source", "interval is", "max_stale is"}},
		{Spec{Source: constant(listOf(), nil), MaxStale: 10 * time.Second, AlwaysAllow: []netip.Prefix{{}}}, []string{"interval (30s)", "block 1 of always_allow"}},
		{Spec{Source: reader.File("list.txt"), CacheFile: "./list.txt"}, []string{"would overwrite it"}},
		{Spec{Include: []reader.Include{{File: "vpn.txt"}}, CacheFile: "vpn.txt", Resolver: "192.0.2.53"}, []string{"would overwrite it", "HOST:PORT"}},
		{Spec{Include: slices.Repeat([]reader.Include{{Name: listfile.Name{Host: "a"}}}, 1001)}, []string{"1,001 names, over the limit of 1,000"}},
	} {
		err := tt.config.Check()
		for _, says := range tt.says {
			if err == nil || !strings.Contains(err.Error(), says) {
				t.Errorf("got %v, want %q", err, says)
			}
		}
	}
}

func TestAlwaysAllow(t *testing.T) {
	alone := newHarness(t, Spec{AlwaysAllow: breakGlass, MaxStale: time.Nanosecond})
	alone.expect(home)
	alone.expectMetric("logingate_list_stale", 0)
	must(t, alone.Wait(t.Context()))

	early := newHarness(t, Spec{Source: constant(listOf(), errDown), AlwaysAllow: breakGlass})
	early.expect("none")
	if _, ok := early.list.Load().AlwaysAllows(breakGlass[0].Addr()); !ok {
		t.Error("always_allow is not in force before the first list")
	}
}

func TestOwnSourceCannotHurt(t *testing.T) {
	for name, tt := range map[string]struct {
		fetch       sourceFunc
		cause, says string
	}{
		"fails":     {constant(matcher.List{SwitchOff: true}, errDown), "source", "down"},
		"panics":    {func(context.Context) (matcher.List, error) { panic("bug") }, "source", "panicked: bug"},
		"exits":     {func(context.Context) (matcher.List, error) { runtime.Goexit(); return listOf(), nil }, "source", "ended its goroutine"},
		"hangs":     {func(context.Context) (matcher.List, error) { time.Sleep(time.Hour); return listOf("0.0.0.0/0"), nil }, "timeout", "no list within"},
		"is empty":  {constant(matcher.List{}, nil), "empty", "no block"},
		"is broken": {constant(matcher.List{Blocks: make([]matcher.Block, 1)}, nil), "source", "block 1"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var fetch atomic.Value
				fetch.Store(constant(listOf(office), nil))
				h := newHarness(t, Spec{Source: sourceFunc(func(ctx context.Context) (matcher.List, error) { return fetch.Load().(sourceFunc)(ctx) })})
				h.syncTo(office)

				fetch.Store(tt.fetch)
				if err := h.Sync(t.Context()); err == nil || !strings.Contains(err.Error(), tt.says) {
					t.Errorf("got %v, want %q", err, tt.says)
				}
				h.expect(office)
				h.expectMetric(tt.cause, 1)

				fetch.Store(constant(matcher.List{Blocks: []matcher.Block{}}, nil))
				h.syncTo("")
				time.Sleep(2 * time.Hour)
				h.expect("") // and not what a hung call returned in the end
			})
		})
	}
}

func TestHungReadsAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		release := make(chan struct{})
		h := newHarness(t, Spec{Source: sourceFunc(func(context.Context) (matcher.List, error) {
			calls.Add(1)
			<-release
			return listOf(office), nil
		})}).run()
		time.Sleep(24 * time.Hour)
		if calls.Load() != 8 {
			t.Errorf("%d calls hang", calls.Load())
		}
		close(release)
		must(t, h.Wait(t.Context()))
	})
}

func TestRunPacesItsReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		reads := make(chan time.Time, 100)
		h := newHarness(t, Spec{Source: sourceFunc(func(context.Context) (matcher.List, error) {
			reads <- time.Now()
			if down.Load() {
				return matcher.List{}, errDown
			}
			return listOf(office), nil
		})})
		h.syncTo(office)
		h.run()

		last, gaps := <-reads, map[time.Duration]bool{}
		for i, seconds := range []time.Duration{30, 30, 30, 1, 2, 4, 8, 16, 32, 60, 60, 30} {
			down.Store(i >= 2 && i < 10)
			read := <-reads
			synctest.Wait()
			gap, want := read.Sub(last), seconds*time.Second
			if gap > want || gap < want*4/5 {
				t.Errorf("read %d came after %s, want up to %s", i, gap, want)
			}
			last, gaps[gap] = read, true
		}
		if len(gaps) < 11 {
			t.Errorf("the gaps are not jittered: %v", gaps)
		}
	})
}

func TestWaitSaysWhyThereIsNoList(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := newHarness(t, Spec{Source: constant(listOf(), errDown)}).run()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := h.Wait(ctx); !errors.Is(err, errDown) || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
		h.expectMetric("logingate_list_loaded", 0)
		h.expectMetric("logingate_sync_last_success_timestamp_seconds", 0)
	})
}

func TestChangesAreLoggedInBriefAndCounted(t *testing.T) {
	list := listOf(home, office)
	h := newHarness(t, Spec{AlwaysEnforce: true, Source: sourceFunc(func(context.Context) (matcher.List, error) { return list, nil })})
	h.syncTo(home + " " + office)
	built := h.source.Load().reading.Content
	list = listOf(office, home)
	h.syncTo(home + " " + office)
	if h.source.Load().reading.Content != built || h.logs.Len() != 1 {
		t.Errorf("an unchanged list was rebuilt, or logged:\n%s", h.logText())
	}

	list = listOf(office)
	list.SwitchOff = true
	for i := range 100 {
		list.Blocks = append(list.Blocks, listOf(fmt.Sprintf("203.0.113.%d/32", i)).Blocks...)
	}
	must(t, h.Sync(t.Context()))
	h.expectLog("list changed", "added:100", "203.0.113.9/32]", "removed:1 removed_blocks:["+home+"]")
	h.expectMetric("logingate_list_blocks", 101)
	h.expectMetric("logingate_list_switch_on", 0)
	h.expectMetric("logingate_list_enforced", 1)
}
