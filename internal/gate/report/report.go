// Package report tells logingate's own server of a gate's logins and refusals.
//
// A request only adds to a bounded queue in memory. A goroutine sends the queue
// in numbered reports, one at a time, and repeats a report until the server has
// acknowledged it. The server counts each number once, so totals stay exact.
package report

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/gate/hints"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	// interval is the pause between reports, unless more is waiting.
	interval = time.Second

	// idleInterval is the pause when there is nothing new to say.
	idleInterval = 20 * time.Second

	// maxRetryPause is the longest pause after a failure.
	maxRetryPause = 5 * time.Second

	// flushTimeout is how long a gate that stops goes on sending.
	flushTimeout = 2 * time.Second
)

// Config says what a [Reporter] calls the gate, and where it reports.
type Config struct {
	// Name tells the gate from others. See [Name].
	Name string

	// Server returns the client of the gate's source, and the revision in force.
	// The client is nil until an API has answered. Nothing is sent unless the
	// revision shows that the API takes reports.
	Server func() (*akamai.Client, protocol.Revision)

	// Sites, if set, returns the names of the sites in force.
	Sites func() []string

	Logger *zap.Logger
}

// Name returns the name of the gate that listens on addr, as in
// "wiki on web1 (127.0.0.1:8080)". site is its site_name, or "".
func Name(site, addr string) string {
	host, _ := os.Hostname() // the address alone will do
	name := fmt.Sprintf("%.64s (%.64s)", words.Printable(host), words.Printable(addr))
	if site != "" && site != "default" {
		name = site + " on " + name
	}
	return strings.TrimSpace(fmt.Sprintf("%.200s", name))
}

// A Reporter gathers and sends one gate's reports. It is safe for concurrent
// use, and outlives a reload.
type Reporter struct {
	config Config
	queue  queue

	// unwanted is set while the source is an API that takes no reports.
	unwanted atomic.Bool

	// The rest belongs to Run.
	report  protocol.Report // the last one made
	unsent  bool
	sentAt  time.Time
	failing bool
	named   map[string]time.Time // when a report last named each site
}

// New returns a reporter, which sends nothing until [Reporter.Run].
func New(config Config) *Reporter {
	config.Logger = cmp.Or(config.Logger, zap.NewNop())
	return &Reporter{config: config, named: map[string]time.Time{}, report: protocol.Report{Instance: rand.Text(), Name: config.Name, Version: buildinfo.Version()}}
}

// Record counts a site's decision. What report mode would have refused was let
// through, so it is no refusal. A mere doubt is no login, or a block would seem
// to be needed for every upload from it.
func (r *Reporter) Record(site string, d decide.Decision) {
	switch {
	case d.Outcome == decide.Denied:
		r.Refusal(site, d.Client, d.Reference, d.Reason)
	case d.Login && d.Doubt == "":
		r.Login(site, d.Client)
	}
}

// Login counts a login that was let through. It never waits for the network.
func (r *Reporter) Login(site string, client netip.Addr) {
	if !r.unwanted.Load() {
		r.queue.addLogin(event{site: site, client: client.WithZone(""), at: time.Now().UnixMilli()})
	}
}

// Refusal counts a refusal. It never waits for the network.
func (r *Reporter) Refusal(site string, client netip.Addr, reference string, reason decide.Reason) {
	if reason == decide.NotListed {
		reason = "" // the usual one takes no room
	}
	if !r.unwanted.Load() {
		r.queue.addRefusal(event{site: site, client: client.WithZone(""), at: time.Now().UnixMilli()}, reference, reason)
	}
}

// Hint counts a request that drew h, or says that a rule now covers h. It never
// waits for the network.
func (r *Reporter) Hint(h hints.Hint, covered bool) {
	if !r.unwanted.Load() {
		request := fmt.Sprintf("%s %s with %s", h.Method, h.Path, h.Sign)
		r.queue.addHint(protocol.Hint{Site: h.Site, Rule: h.Rule, Request: request, Last: h.Last.UTC(), Covered: covered})
	}
}

// Run sends reports until ctx ends, and then what it still can within two seconds.
func (r *Reporter) Run(ctx context.Context) {
	failures := 0
	for wait.Sleep(ctx, wait.Jitter(r.pause(failures))) {
		if failures++; r.send(ctx) {
			failures = 0
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), flushTimeout)
	defer cancel()
	if r.unsent || r.queue.len() > 0 {
		r.send(ctx)
	}
}

func (r *Reporter) pause(failures int) time.Duration {
	if r.report.Sequence == 0 && !r.unwanted.Load() {
		return interval / 4 // a gate that has just started shows up at once
	}
	return wait.Backoff(interval, failures, maxRetryPause)
}

// send sends all that is waiting, and returns false if the server failed.
func (r *Reporter) send(ctx context.Context) bool {
	for {
		client, revision := r.config.Server()
		if client == nil || revision.Grants == "" {
			// Once a server has taken reports, this is an older replica beside it.
			r.unwanted.Store(client != nil && r.report.Sequence == 0)
			return true
		}
		r.unwanted.Store(false)
		if !r.unsent {
			if r.report.Sites = r.takeSites(); len(r.report.Sites) == 0 && r.queue.len() == 0 && revision == r.report.Revision && time.Since(r.sentAt) < idleInterval {
				return true
			}
			r.report.Sequence++
			r.report.Counts, r.report.References = r.queue.take()
			r.report.Hints = r.queue.takeHints()
		}
		r.report.Revision = revision
		full := len(r.report.Counts)+len(r.report.References) == reportRows
		repeated := r.unsent
		if !r.deliver(ctx, client) {
			return false
		}
		if !full && !repeated {
			return true
		}
	}
}

// takeSites returns sites that no report has named within an hour.
func (r *Reporter) takeSites() (sites []string) {
	if r.config.Sites == nil {
		return nil
	}
	for _, site := range r.config.Sites() {
		if len(sites) < reportSites && time.Since(r.named[site]) > time.Hour {
			sites, r.named[site] = append(sites, site), time.Now()
		}
	}
	return sites
}

// deliver sends r.report, and logs the first of a run of failures.
func (r *Reporter) deliver(ctx context.Context, client *akamai.Client) bool {
	err := client.Report(ctx, r.report)
	failure, _ := errors.AsType[*akamai.Error](err)
	// A report that the server has read and refused would hold back all others.
	r.unsent = err != nil && (failure == nil || failure.Type != protocol.TypeInvalid)
	switch {
	case ctx.Err() != nil:
		return false
	case err != nil && !r.failing:
		r.config.Logger.Warn("reports are not reaching the server", zap.Error(err))
	case err == nil && r.failing:
		r.config.Logger.Info("reports are reaching the server again")
	}
	r.failing, r.sentAt = err != nil, time.Now()
	return err == nil
}
