package keeper

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/internal/list/cache"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/dnsname"
	"github.com/logingate/logingate/internal/list/reader"
)

// A layout is a spec as parts.
type layout struct {
	compose.Layout
	spec   Spec
	parts  []*part // each once, the source first; names are the keeper's
	lookup reader.Lookup
	cached cache.File // at a start, until the commit
}

// newLayout describes the parts of spec. They have no followers yet.
func newLayout(spec Spec, lookup reader.Lookup) (*layout, error) {
	l := &layout{spec: spec, lookup: lookup}
	l.AlwaysAllow, l.AlwaysEnforce = slices.Clone(spec.AlwaysAllow), spec.AlwaysEnforce
	if lookup == nil {
		l.lookup = dnsname.New(spec.Resolver).Lookup
	}
	byID := map[string]*part{}
	add := func(parts ...reader.Part) (ids []string) {
		for _, p := range parts {
			if byID[p.ID] == nil {
				byID[p.ID] = &part{Part: p}
				l.parts = append(l.parts, byID[p.ID])
			} else if p.Period < byID[p.ID].Period { // one that is named twice gets the quicker pace
				byID[p.ID].Part = p
			}
			if !slices.Contains(ids, p.ID) {
				ids = append(ids, p.ID)
			}
		}
		return ids
	}
	source, firstErr := spec.sourcePart()
	include := func(key string, includes []reader.Include) []string {
		parts, err := reader.IncludeParts(key, includes, spec.interval(), spec.MaxStale)
		firstErr = cmp.Or(firstErr, err)
		return add(parts...)
	}

	l.Source = add(source)[0]
	if source.Grants != nil {
		l.Common = add(*source.Grants)
	}
	l.Common = append(l.Common, include("allowlist.include", spec.Include)...)
	l.Proxies = include("client_ip.trusted_proxies", spec.Proxies)
	for _, s := range spec.Sites {
		l.Sites = append(l.Sites, compose.Site{Name: s.Name, OwnList: s.OwnList, Parts: include("sites."+s.Name+".include", s.Include)})
	}
	if len(l.Sites) == 0 {
		l.Sites = []compose.Site{{Name: DefaultSite}}
	}
	return l, firstErr
}

func (s Spec) sourcePart() (reader.Part, error) {
	if s.Source != nil {
		return reader.SourcePart(s.Source).Every(s.interval(), s.MaxStale), nil
	}
	p, err := reader.NoSourcePart(s.AlwaysAllow)
	return p.Every(s.interval(), 0), err
}

func (l *layout) source() *part { return l.parts[0] }

func (l *layout) namePart(host string, use compose.Use) reader.Part {
	return reader.NamePart(host, l.lookup, use.Proxies, l.spec.interval(), l.spec.MaxStale)
}

// newPart returns a part with a new follower, which starts from what is cached.
func (k *Keeper) newPart(described reader.Part, cached cache.File) *part {
	f := &follower{}
	if described.Spelled != nil {
		f.reading.Content, f.reading.ReadAt = described.Spelled, time.Now()
	} else if held, ok := cached.Parts[cacheID(described)]; ok && !isFuture(held, described) {
		f.reading.Holding, f.fromCache = held, true
	}
	if described.Grants != nil {
		f.grants = k.newPart(*described.Grants, cached).follower
		f.reading.Grants = new(f.grants.reading)
	}
	send := func(r reader.Reading) { k.call(func() { k.take(f, r, described.Source) }) }
	f.poller = reader.NewPoller(described, f.reading, reader.Output{Send: send, Log: k.log, FreeMemory: k.options.FreeMemory})
	return &part{described, f}
}

// A Plan is a spec that is ready to be put in force. To drop one, forget it.
type Plan struct {
	keeper *Keeper
	layout *layout
	names  map[string]*part // new ones, which Prepare has looked up
	fresh  []*part          // the parts that the last layout lacks

	cacheIgnored error
}

// plan gives each part of spec the follower that old has for it, or a new one.
func (k *Keeper) plan(spec Spec, old *layout) (*Plan, error) {
	if err := spec.Check(); err != nil {
		return nil, err
	}
	l, err := newLayout(spec, k.options.lookup)
	if err != nil {
		return nil, err
	}
	plan, kept := &Plan{keeper: k, layout: l, names: map[string]*part{}}, map[string]*follower{}
	if old == nil {
		l.cached, plan.cacheIgnored = k.restore(l)
	} else {
		for _, p := range old.parts {
			kept[p.Key] = p.follower
		}
		delete(kept, "") // the key of a part that always starts anew
	}
	for _, p := range l.parts {
		if p.follower = kept[p.Key]; p.follower == nil {
			p.follower = k.newPart(p.Part, l.cached).follower
			plan.fresh = append(plan.fresh, p)
		}
		if p.Grants != nil {
			kept[p.Grants.Key] = p.grants
		}
	}
	return plan, nil
}

// Prepare does all that can fail of a start or a reload, and changes nothing.
// Only the latest plan may be committed.
//
// A start loads the cache and reads the list files, and leaves the network to
// [Keeper.Run]. At a reload, a source that has not changed may be down: that is
// when always_allow is needed. A new one must answer. Other new parts are read
// for up to maxWait, so that the reload refuses no one whom they admit.
func (k *Keeper) Prepare(ctx context.Context, spec Spec) (*Plan, error) {
	var old *layout
	k.call(func() { old = k.layout })
	plan, err := k.plan(spec, old)
	if err != nil {
		return nil, err
	}
	l, fresh := plan.layout, plan.fresh
	if old == nil {
		k.tidyCache(l)
		if k.options.List != nil {
			return plan, nil
		}
		fresh = files(fresh)
	}
	if len(fresh) > 0 && fresh[0].Source {
		_, hasCache := l.cached.Parts[cache.SourceID]
		switch err := fresh[0].poller.Read(ctx); {
		case err != nil && old != nil:
			return nil, fmt.Errorf("the new source cannot be read: %w", err)
		case err != nil && !hasCache && !spec.StartWithoutList:
			k.flush(ctx)
			return nil, setting.Errorf("allowlist.file", "%w\nfix the list, or set allowlist.start_without_list to start and refuse logins until then", err)
		}
		fresh = fresh[1:]
	}
	if old != nil {
		k.call(func() {
			_, hosts := k.input(l, time.Now()).Uses()
			for host, use := range hosts {
				if k.names[host] == nil {
					plan.names[host] = k.newPart(l.namePart(host, use), cache.File{})
					plan.names[host].use = use
				}
			}
		})
	}
	k.readBriefly(ctx, slices.AppendSeq(slices.Clone(fresh), maps.Values(plan.names)))
	return plan, nil
}

// Commit puts the plan in force. The parts that it shares with the last one go
// on as they were, in mid-read too.
func (p *Plan) Commit() {
	k, l := p.keeper, p.layout
	var old *layout
	k.call(func() {
		old, k.layout = k.layout, l
		if old == nil {
			k.cacheTrustedAt = time.Now().Add(firstReadWait)
		} else {
			k.carryOver(old)
		}
		for host, name := range p.names {
			k.names[host] = cmp.Or(k.names[host], name)
		}
		if old != nil || slices.ContainsFunc(l.parts, func(p *part) bool { return !p.reading.TriedAt.IsZero() && p.reading.Err == nil }) {
			k.saver.want(true, true, 0)
		}
		k.compose(time.Now())
		l.cached = cache.File{}
	})
	if old == nil {
		k.flush(context.Background())
	}
}

// carryOver has the followers that old shares with the new layout go on by the
// new one's terms, and ends the rest.
func (k *Keeper) carryOver(old *layout) {
	next := map[*follower]*part{}
	for _, p := range k.layout.parts {
		next[p.follower] = p
	}
	for _, p := range old.parts {
		if kept := next[p.follower]; kept == nil {
			p.unfollow()
		} else if p.poller != nil {
			p.poller.Renew(kept.Part, p.reading.Err != nil)
		}
	}
	for host, p := range k.names {
		k.renewName(host, p.use)
	}
}
