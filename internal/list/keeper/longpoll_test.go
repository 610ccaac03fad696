package keeper

import (
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/list/protocol"
)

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
		api.handle(statusPath, reply(200, `{"enabled":true}`, protocol.RevisionHeader, "r"))
		api.handle(changesPath, changes)
		h := newHarness(t, Spec{Source: api.source(t, patient), Interval: time.Hour}).run()
		h.eventually("a long poll", func() bool { return slices.Contains(api.takeCalls(), protocol.ChangesPath) })
		apis[name] = api
	}
	time.Sleep(3 * time.Second)
	for name, api := range apis {
		// A few quick rounds of three calls, and then under one a second.
		if calls, limit := len(api.takeCalls()), 3*(5+int(time.Since(began).Seconds())); calls > limit {
			t.Errorf("%s: %d calls, want at most %d", name, calls, limit)
		}
	}
}

func TestServerThatComesBackIsHeardBeforeThePoll(t *testing.T) {
	t.Parallel()
	api := newStandIn(t)
	api.handle(statusPath, reply(200, `{"enabled":true}`, protocol.RevisionHeader, "1"))
	api.handle(changesPath, reply(503, ""))
	h := newHarness(t, Spec{Source: api.source(t, patient), Interval: time.Hour}).run()
	h.eventually("a long poll", func() bool { return slices.Contains(api.takeCalls(), protocol.ChangesPath) })
	api.serve(true, home)
	api.handle(changesPath, reply(200, `{"revision":"2"}`))
	h.awaitList(home)
}

func TestBackoffDoesNotHoldUpTheLongPoll(t *testing.T) {
	t.Parallel()
	api := newStandIn(t)
	api.handle(statusPath, reply(200, `{"enabled":true}`, protocol.RevisionHeader, "1"))
	api.handle(changesPath, reply(200, `{"revision":"2"}`))
	h := newHarness(t, Spec{Source: api.source(t, patient), Interval: time.Hour})
	h.syncTo(office)
	api.handle(statusPath, reply(503, "", "Retry-After", "1"))
	for range 12 { // after which the next poll is half an hour away
		if h.Sync(t.Context()) == nil {
			t.Fatal("a 503 was taken for a list")
		}
	}
	api.serve(true, home)
	h.run().awaitList(home)
}
