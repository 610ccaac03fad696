package keeper

import (
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

// state is what only the keeper's goroutine touches.
type state struct {
	layout *layout          // nil before the first commit
	names  map[string]*part // by host
	sites  map[string]*site // also those that a reload has dropped
	runCtx context.Context  // nil unless Run is running
	saver  saver

	lists      compose.Lists // in force
	composedAt time.Time
	dirty      bool // they must be composed again
	warning    string

	cacheTrustedAt time.Time // when logins stop waiting for first reads
	timer          *time.Timer
	waiters        []func() (done bool)
}

// A part is one thing that gives addresses, as one layout describes it. Only its
// follower changes.
type part struct {
	reader.Part
	*follower
}

// A follower is the state of a part. It outlives every reload that keeps the part.
type follower struct {
	poller *reader.Poller // never changes; nil if the part is not read by itself
	grants *follower      // never changes

	reading   reader.Reading
	use       compose.Use
	fromCache bool               // and no read has ended since
	composed  *compose.Content   // what it held when the lists were last composed
	wasStale  bool               // at that time
	stop      context.CancelFunc // nil unless the poller is running
}

func (p *part) held() compose.Holding {
	held := p.reading.Holding
	held.MaxAge = p.MaxAge
	return held
}

func (f *follower) unfollow() {
	if f.stop != nil {
		f.stop()
		f.stop = nil
	}
}

type site struct {
	list    *matcher.Matcher
	last    *matcher.Snapshot // stored in list
	ownList bool
}

func (k *Keeper) site(name string) *site {
	if k.sites[name] == nil {
		k.sites[name] = &site{list: new(matcher.Matcher)}
	}
	return k.sites[name]
}

// parts returns the layout's parts, and then the names.
func (k *Keeper) parts() []*part {
	if k.layout == nil {
		return nil
	}
	return slices.AppendSeq(slices.Clone(k.layout.parts), maps.Values(k.names))
}

func (k *Keeper) sortedNames() (names []*part) {
	for _, host := range slices.Sorted(maps.Keys(k.names)) {
		names = append(names, k.names[host])
	}
	return names
}

// take stores a reading in its follower, and asks for the lists to be composed
// and the cache to be written if they need it.
func (k *Keeper) take(f *follower, r reader.Reading, isSource bool) {
	if f.grants != nil {
		k.take(f.grants, *r.Grants, false)
	}
	old := f.reading
	changed, renewed := r.Content != old.Content, !r.ReadAt.Equal(old.ReadAt)
	// Most readings only confirm a part, and the lists stand as they are.
	k.dirty = k.dirty || changed || f.fromCache || renewed && (isSource || f.wasStale)
	f.reading, f.fromCache = r, false
	if isSource && r.Cause != "" {
		k.metrics.fail(r.Cause)
	}
	if k.layout != nil && (changed || renewed) {
		k.saver.want(isSource && k.layout.spec.Source != nil, changed, k.layout.source().Period)
	}
}

// clockCheck is how often a running keeper looks whether an entry has ended. A
// timer alone would miss a clock that is set, or a machine that slept.
const clockCheck = 500 * time.Millisecond

// publish follows each batch of posted functions. It puts the readings in force,
// wakes those who wait, and sets the timer for when something is next due.
func (k *Keeper) publish() {
	var next time.Time
	if k.layout != nil {
		now, due := time.Now(), k.due()
		if k.dirty || !due.IsZero() && !now.Before(due) && !k.isReplaced() {
			k.compose(now)
		}
		source := k.layout.source()
		k.source.Store(&part{source.Part, new(*source.follower)})
		if !k.isReplaced() {
			next = compose.Earlier(k.due(), k.save())
		}
	}
	k.waiters = slices.DeleteFunc(k.waiters, func(done func() bool) bool { return done() })

	if k.timer != nil {
		k.timer.Stop()
	}
	if delay := time.Until(next); !next.IsZero() {
		if k.runCtx != nil {
			delay = min(delay, clockCheck)
		}
		k.timer = time.AfterFunc(delay, func() { k.inbox.Post(func() {}) })
	}
}

// due returns when the lists next change by themselves, or zero for never.
func (k *Keeper) due() time.Time {
	if k.starting.Load() != nil {
		return compose.Earlier(k.lists.Next, k.cacheTrustedAt)
	}
	return k.lists.Next
}

// isReplaced reports whether a program's next syncer has taken over its matcher.
func (k *Keeper) isReplaced() bool {
	own := k.sites[DefaultSite]
	return k.options.List != nil && own.list.Load() != own.last
}

// input returns what the parts of l and the names hold.
func (k *Keeper) input(l *layout, now time.Time) compose.Input {
	in := compose.Input{Layout: &l.Layout, Now: now, Parts: map[string]compose.Holding{}, Names: map[string]compose.Holding{}}
	for _, p := range l.parts {
		in.Parts[p.ID] = p.held()
	}
	for host, p := range k.names {
		in.Names[host] = p.held()
	}
	return in
}

// compose stores a snapshot in every matcher, for what the parts hold now.
func (k *Keeper) compose(now time.Time) {
	k.follow(now)
	last := k.lists
	k.lists = compose.Compose(k.input(k.layout, now), last)
	for _, s := range k.layout.Sites {
		k.site(s.Name).ownList = s.OwnList
	}
	for name, s := range k.sites {
		// A site that a reload has dropped may still be judging a request.
		if s.last = k.lists.Sites[name]; s.last == nil && s.ownList {
			s.last = new(matcher.Snapshot).With(k.lists.Common.Terms())
		} else if s.last == nil {
			s.last = k.lists.Common.Including()
		}
		s.list.Store(s.last)
	}
	k.common.Store(k.lists.Common)
	k.access.Store(k.lists.Access)
	k.proxies.Store(k.lists.Proxies)
	k.publishConfirmed(now)
	k.logEnds(now)
	k.warn(last.Wide)
	k.composedAt, k.dirty = now, false
}

// follow gives each name that a part holds a part of its own, ends those of
// names that none holds any more, and starts the pollers if Run is running.
func (k *Keeper) follow(now time.Time) {
	l := k.layout
	uses, hosts := k.input(l, now).Uses()
	for _, p := range l.parts {
		p.use = uses[p.ID]
	}
	for host, p := range k.names {
		if _, wanted := hosts[host]; !wanted {
			p.unfollow()
			delete(k.names, host)
		}
	}
	for host, use := range hosts {
		if p := k.names[host]; p == nil || p.use.Proxies != use.Proxies {
			k.renewName(host, use)
		}
		k.names[host].use = use
	}
	for _, p := range k.parts() {
		if k.runCtx != nil && p.poller != nil && p.stop == nil {
			var ctx context.Context
			ctx, p.stop = context.WithCancel(k.runCtx)
			k.running.Go(func() { p.poller.Run(ctx) })
		}
	}
}

// renewName gives a name a part on the layout's terms, with any reading that it has.
func (k *Keeper) renewName(host string, use compose.Use) {
	described := k.layout.namePart(host, use)
	if old := k.names[host]; old != nil {
		k.names[host] = &part{described, old.follower}
		old.poller.Renew(described, false)
	} else {
		k.names[host] = k.newPart(described, k.layout.cached)
	}
}

// logEnds logs the entries that have expired, and the parts gone stale, since
// the lists were last composed.
func (k *Keeper) logEnds(now time.Time) {
	for _, p := range k.parts() {
		held, wasStale := p.held(), p.wasStale
		if p.wasStale = held.Stale(now); p.wasStale && !wasStale && !p.Source && held.Len(now) > 0 {
			k.log.Warn("part is stale, and admits no one", p.Field(), reader.AgeField(held))
		}
		var ended reader.Sample
		if held.InForce(now) && held.Content == p.composed {
			for _, e := range held.Changing {
				if e.HoldsAt(k.composedAt) && !e.HoldsAt(now) {
					ended.Add(e)
				}
			}
		}
		p.composed = held.Content
		if ended.Count > 0 {
			k.log.Info("entries expired", append(ended.Fields("removed"), p.Field())...)
		}
	}
}

// warn logs it when the list comes to admit everyone, no one, or very many.
func (k *Keeper) warn(wasWide []netip.Prefix) {
	source, list, warning := k.layout.source(), k.lists.Common, ""
	switch {
	case source.reading.TriedAt.IsZero() || source.reading.Content == nil:
	case !list.Enforced():
		warning = `the switch is off, so every address may log in: run "logingate allowlist enable", or set always_enforce`
	case list.Len() == 0 && len(k.names) == 0 && k.layout.spec.Source != nil:
		warning = "no block is enabled, so only always_allow may log in"
	}
	if warning != "" && warning != k.warning {
		k.log.Warn(warning, source.Field())
	}
	k.warning = warning

	var wide reader.Sample
	for _, block := range k.lists.Wide {
		if _, known := slices.BinarySearchFunc(wasWide, block, netip.Prefix.Compare); !known {
			wide.Add(compose.Entry{Block: block})
		}
	}
	if wide.Count > 0 {
		k.log.Warn("a very wide block is on the list, and admits strangers: narrow it to your own network", wide.Fields("wide")...)
	}
}
