// Package keeper keeps a gate's lists up to date: one for each site, and one of
// trusted proxies. They are made of parts: the source, its grants, files, feeds,
// names, and the blocks that the config spells out.
//
// Package reader reads each part by itself, and sends the keeper its readings.
// The keeper has package compose make lists of them, and swaps those into its
// matchers, so a request takes no lock.
//
// One goroutine owns the keeper's state, and others reach it by posting it a
// function. It never waits for a reader, the log or the disk, so a removal or
// an expiry is in force on time whatever else hangs.
package keeper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/serial"
	"github.com/logingate/logingate/internal/list/cache"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/internal/list/spare"
	"github.com/logingate/logingate/matcher"
)

// Options are what no reload changes. All are optional.
type Options struct {
	Logger  *zap.Logger // may block: lines then wait in a queue, or are dropped
	Metrics prometheus.Registerer

	// FreeMemory is called after a long list was read beside the one in force.
	FreeMemory func()

	// SpareDescriptors has Run hold file descriptors back for its reads.
	SpareDescriptors bool

	// List is a program's own matcher, to fill as that of [DefaultSite]. The list
	// that it holds stays until the source gives another, and the first Prepare
	// reads nothing.
	List *matcher.Matcher

	// These stand in for DNS and the disk in tests.
	lookup reader.Lookup
	write  func(cache.File, string) error
}

// A Keeper is the one writer of its matchers. Its methods are safe for
// concurrent use, but those that say what it holds need a first [Plan.Commit].
type Keeper struct {
	options      Options
	log          *zap.Logger // never blocks
	metrics      *collector
	inbox, lines serial.Queue

	// Requests read these, and so never wait for the keeper's goroutine.
	common, proxies matcher.Matcher
	source          atomic.Pointer[part] // a copy
	access          atomic.Pointer[protocol.Access]
	starting        atomic.Pointer[starting]
	lookedAgain     atomic.Pointer[time.Time]

	runTurn chan struct{} // held by Run
	running sync.WaitGroup

	state
}

// New returns a keeper that holds nothing until a plan is committed.
func New(options Options) (*Keeper, error) {
	k := &Keeper{options: options, runTurn: make(chan struct{}, 1)}
	k.inbox.After = k.publish
	k.log = observe.Unblocked(cmp.Or(options.Logger, zap.NewNop()), &k.lines)
	k.names, k.sites = map[string]*part{}, map[string]*site{}
	if options.List != nil {
		k.sites[DefaultSite] = &site{list: options.List}
	}
	if options.write == nil {
		k.options.write = cache.File.Write
	}
	var err error
	k.metrics, err = registerMetrics(options.Metrics, k)
	return k, err
}

// call runs f on the keeper's goroutine, and returns once what f changed is in force.
func (k *Keeper) call(f func()) {
	done := make(chan struct{})
	k.inbox.Post(func() {
		f()
		k.waiters = append(k.waiters, func() bool { close(done); return true })
	})
	<-done
}

// until reports whether the state came to pass a test before ctx ended.
func (k *Keeper) until(ctx context.Context, test func() bool) bool {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var passed atomic.Bool
	k.call(func() {
		k.waiters = append(k.waiters, func() bool {
			if test() {
				passed.Store(true)
				stop()
			}
			return ctx.Err() != nil
		})
	})
	<-ctx.Done()
	return passed.Load()
}

// List returns the matcher of a site, which is the same across reloads. That of
// "" holds what all sites share.
func (k *Keeper) List(name string) (list *matcher.Matcher) {
	if name == "" {
		return &k.common
	}
	k.call(func() { list = k.site(name).list })
	return list
}

// Access returns the browser grants, and what else the server has said of
// self-service. It never waits.
func (k *Keeper) Access() *protocol.Access { return k.access.Load() }

// Proxies returns the matcher of the trusted proxies. It holds those that are
// known so far, and is Loaded once every part has answered or come from the cache.
func (k *Keeper) Proxies() *matcher.Matcher { return &k.proxies }

// Run follows every part until ctx ends. It reads each at once, unless that was
// just done, then at its interval and whenever it says that it has changed.
func (k *Keeper) Run(ctx context.Context) {
	select {
	case k.runTurn <- struct{}{}:
		defer func() { <-k.runTurn }()
	case <-ctx.Done():
		return
	}
	if k.options.SpareDescriptors {
		defer spare.Hold()()
	}
	k.call(func() { k.runCtx, k.cacheTrustedAt, k.dirty = ctx, time.Now().Add(firstReadWait), true })
	<-ctx.Done()
	k.call(func() {
		k.runCtx = nil
		for _, p := range k.parts() {
			p.unfollow()
		}
	})
	k.running.Wait()
	k.flush(context.WithoutCancel(ctx))
}

// Sync reads every part once, now. It logs and counts failures as well as
// returning them.
func (k *Keeper) Sync(ctx context.Context) error {
	defer k.flush(ctx)
	var parts, names []*part
	k.call(func() { parts = k.layout.parts })
	errs := k.read(ctx, parts)
	k.call(func() { names = k.sortedNames() }) // only now are they known
	if errs = append(errs, k.read(ctx, names)...); len(errs) == 1 {
		return errs[0]
	}
	return errors.Join(errs...)
}

// ReadFiles reads the list files now, but waits for no file that is busy or
// hangs. The log tells of failures.
func (k *Keeper) ReadFiles(ctx context.Context) {
	var parts []*part
	k.call(func() { parts = k.layout.parts })
	k.readBriefly(ctx, files(parts))
}

// files returns the parts that are on this machine, and so are usually read at once.
func files(parts []*part) []*part {
	return slices.DeleteFunc(slices.Clone(parts), func(p *part) bool { return p.Path == "" })
}

// read reads parts side by side. An error names its part, unless that is the source.
func (k *Keeper) read(ctx context.Context, parts []*part) []error {
	errs := make([]error, len(parts))
	var all sync.WaitGroup
	for i, p := range parts {
		if p.poller != nil {
			all.Go(func() {
				if errs[i] = p.poller.Read(ctx); errs[i] != nil && !p.Source {
					errs[i] = fmt.Errorf("%s: %w", p.Name, errs[i])
				}
			})
		}
	}
	all.Wait()
	return slices.DeleteFunc(errs, func(err error) bool { return err == nil })
}

// maxWait is the longest that a start, a reload or a stop waits for a part, the
// log or the disk.
const maxWait = 2 * time.Second

// readBriefly reads parts, and counts no failure against one that is slow.
func (k *Keeper) readBriefly(ctx context.Context, parts []*part) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer time.AfterFunc(maxWait, cancel).Stop()
	k.read(ctx, parts)
	k.lines.Drain(ctx)
}

// flush lets the cache and the log catch up, for a caller that may exit next.
func (k *Keeper) flush(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	k.call(k.saver.hurry)
	k.until(ctx, k.saver.idle)
	k.lines.Drain(ctx)
}

// Wait returns once the source's list is held, however old. With no source, it
// returns once each other part is held or has failed. If ctx ends first, the
// error says why there is no list.
func (k *Keeper) Wait(ctx context.Context) error {
	untried := func(p *part) bool { return p.poller != nil && p.reading.Content == nil && p.reading.TriedAt.IsZero() }
	hasList := func() bool {
		return k.common.Load().Loaded() && (k.layout.spec.Source != nil || !slices.ContainsFunc(k.parts(), untried))
	}
	if k.until(ctx, hasList) {
		return nil
	}
	source := k.Source()
	if source.Err != nil {
		return fmt.Errorf("no list yet (%w): %w", ctx.Err(), source.Err)
	}
	return fmt.Errorf("no list yet from %s: %w", source.Name, ctx.Err())
}

// LookAgain has the trusted proxies' names and feeds read now, unless they just
// were. It never waits.
func (k *Keeper) LookAgain() {
	now, last := time.Now(), k.lookedAgain.Load()
	if last != nil && now.Sub(*last) < time.Second || !k.lookedAgain.CompareAndSwap(last, new(now)) {
		return
	}
	k.inbox.Post(func() {
		for _, p := range k.parts() {
			if p.use.Proxies && p.poller != nil {
				p.poller.LookAgain(p.reading.TriedAt)
			}
		}
	})
}
