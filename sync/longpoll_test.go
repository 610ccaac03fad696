package sync

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/akamai"
	"github.com/logingate/logingate/internal/apiserver"
	"github.com/logingate/logingate/internal/apiserver/apitest"
	"github.com/logingate/logingate/matcher"
)

// ownServer starts logingate's server, whose list holds the office and is on.
func ownServer(t testing.TB) (AkamaiConfig, *akamai.Client) {
	server := apitest.Start(t, apiserver.Config{AdminFrom: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}})
	admin, err := akamai.New(akamai.Config{Edgerc: server.Edgerc, CAFile: server.CAFile})
	must(t, err)
	t.Cleanup(admin.CloseIdle)
	_, err = admin.Create(t.Context(), akamai.BlockWrite{CIDR: office, Enabled: new(true)})
	must(t, err)
	must(t, admin.Enable(t.Context()))
	return AkamaiConfig{Edgerc: server.Edgerc, Section: "reader", CAFile: server.CAFile}, admin
}

func TestOwnServerIsFollowedWhateverTheInterval(t *testing.T) {
	t.Parallel()
	config, admin := ownServer(t)
	source, err := Akamai(config)
	must(t, err)
	h := newHarness(t, Config{Source: source, Interval: time.Hour}).run()
	h.awaitList(office)
	for range freeAlarms {
		block, err := admin.Create(t.Context(), akamai.BlockWrite{CIDR: home, Enabled: new(true)})
		must(t, err)
		h.awaitList(home + " " + office)
		must(t, admin.Delete(t.Context(), block.ID))
		h.awaitList(office)
	}
	if alarms := source.(*apiSource).alarms.Load(); alarms != 0 {
		t.Errorf("%d true changes count against the server", alarms)
	}
}

func TestNoReplyMakesTheLongPollSpin(t *testing.T) {
	t.Parallel()
	var n atomic.Int64
	replies := map[string]http.HandlerFunc{
		"always new": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, `{"revision":"%d"}`, n.Add(1)) },
		"never new":  reply(200, `{"revision":"r"}`),
		"no member":  reply(200, `{}`),
		"not JSON":   reply(200, "<html>"),
		"not found":  reply(404, ""),
		"failing":    reply(503, "", "Retry-After", "0"),
		"dropped":    func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	}
	began, apis := time.Now(), map[string]*standIn{}
	for name, changes := range replies {
		api := newStandIn(t)
		api.handle(statusPath, reply(200, `{"enabled":true}`, akamai.RevisionHeader, "r"))
		api.handle(changesPath, changes)
		h := newHarness(t, Config{Source: api.source(t, patient), Interval: time.Hour}).run()
		h.eventually("a long poll", func() bool { return slices.Contains(api.takeCalls(), akamai.ChangesPath) })
		apis[name] = api
	}
	time.Sleep(3 * time.Second)
	for name, api := range apis {
		// A few quick rounds of three calls, and then under one a second.
		if calls, limit := len(api.takeCalls()), 3*(freeAlarms+2+int(time.Since(began).Seconds())); calls > limit {
			t.Errorf("%s: %d calls, want at most %d", name, calls, limit)
		}
	}
}

func TestServerThatComesBackIsHeardBeforeThePoll(t *testing.T) {
	t.Parallel()
	api := newStandIn(t)
	api.handle(statusPath, reply(200, `{"enabled":true}`, akamai.RevisionHeader, "1"))
	api.handle(changesPath, reply(503, ""))
	h := newHarness(t, Config{Source: api.source(t, patient), Interval: time.Hour}).run()
	h.eventually("a long poll", func() bool { return slices.Contains(api.takeCalls(), akamai.ChangesPath) })
	api.serve(true, home)
	api.handle(changesPath, reply(200, `{"revision":"2"}`))
	h.awaitList(home)
}

// BenchmarkRevocation reports the worst time from an acknowledged removal until
// 20 syncers have applied it, as a share of the poll interval. Each removal
// comes on the heels of another change, which is the slow case.
func BenchmarkRevocation(b *testing.B) {
	config, admin := ownServer(b)
	lists := make([]matcher.Matcher, 20)
	for i := range lists {
		source, err := Akamai(config)
		must(b, err)
		syncer, err := New(&lists[i], Config{Source: source})
		must(b, err)
		go syncer.Run(b.Context())
	}
	awaitLen := func(n int) {
		for i := range lists {
			for lists[i].Load().Len() != n {
				time.Sleep(time.Millisecond)
			}
		}
	}
	var worst time.Duration
	for b.Loop() {
		block, err := admin.Create(b.Context(), akamai.BlockWrite{CIDR: home, Enabled: new(true)})
		must(b, err)
		awaitLen(2)
		must(b, admin.Delete(b.Context(), block.ID))
		acknowledged := time.Now()
		awaitLen(1)
		worst = max(worst, time.Since(acknowledged))
	}
	b.ReportMetric(float64(worst.Milliseconds()), "worst-ms")
	b.ReportMetric(float64(defaultInterval)/float64(worst), "interval/worst")
}
