package keeper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A PartStatus says how one part is doing.
type PartStatus struct {
	// Name holds no secret, and is no other part's.
	Name   string
	Source bool
	compose.Use

	// Size counts the blocks and names that have not expired. For a name, it
	// counts the addresses.
	Size int

	// ReadAt is when the part last answered, or zero. A stale part admits no one.
	ReadAt time.Time
	Stale  bool

	// Err is what went wrong with the latest read, at ErrAt. The source's is set
	// only if its read failed whole.
	Err      error
	ErrAt    time.Time
	Failures int // since the start

	spelled bool
}

func (p *part) status(now time.Time) PartStatus {
	r := p.reading
	s := PartStatus{
		Name: p.Name, Source: p.Source, Use: p.use, spelled: p.Spelled != nil,
		ReadAt: r.ReadAt, Stale: p.held().Stale(now), Err: r.Err, Failures: r.Failures,
	}
	if !s.Source {
		s.Err = cmp.Or(r.Err, r.Problem)
		if s.spelled {
			s.ReadAt = now // it cannot be out of date
		}
	}
	if s.Err != nil {
		s.ErrAt = r.TriedAt
	}
	return s
}

// Source returns the source's status, without its size. It never waits.
func (k *Keeper) Source() PartStatus { return k.source.Load().status(time.Now()) }

// Server returns the source's client and the revision that is in force. The
// client is nil unless the source is an API, and has answered. It never waits.
func (k *Keeper) Server() (*akamai.Client, protocol.Revision) {
	if source := k.source.Load(); source != nil && source.reading.Client != nil {
		return source.reading.Client, source.reading.Revision
	}
	return nil, protocol.Revision{}
}

// Parts returns the status of the source, then of the other parts in the
// config's order, and last of the names.
func (k *Keeper) Parts() (all []PartStatus) {
	now, seen := time.Now(), map[string]int{}
	k.call(func() {
		if k.layout == nil {
			return
		}
		for _, p := range slices.Concat(k.layout.parts, k.sortedNames()) {
			s := p.status(now)
			if s.Size = p.reading.Len(now); s.spelled { // its names are shown by themselves
				s.Size = p.Spelled.Fixed.Len()
			}
			if p.Optional && s.Size == 0 && s.Failures == 0 || s.spelled && s.Proxies {
				continue
			}
			if seen[p.Name]++; seen[p.Name] > 1 { // two feeds may differ only in what is not shown
				s.Name = fmt.Sprintf("%s (%d)", p.Name, seen[p.Name])
			}
			all = append(all, s)
		}
	})
	return all
}

// Wide returns the very wide blocks that are in force at any site.
func (k *Keeper) Wide() (blocks []netip.Prefix) {
	k.call(func() { blocks = k.lists.Wide })
	return blocks
}

// A Match is an entry that holds an address. Its Part is that part's name.
type Match = compose.Match

// Find returns the narrowest entry of a site's list that holds addr, and of
// those the one that lasts longest. It skips stale parts, looks at neither the
// switch nor always_allow, and is too slow for a request.
func (k *Keeper) Find(site string, addr netip.Addr) (best Match, found bool) {
	admit, _ := k.find(site, addr)
	for _, m := range admit {
		outlasts := !compose.Earlier(m.Expires, best.Expires).Equal(m.Expires)
		if !found || m.Prefix.Bits() > best.Prefix.Bits() || m.Prefix.Bits() == best.Prefix.Bits() && outlasts {
			best, found = m, true
		}
	}
	return best, found
}

// NearMisses returns the entries that hold addr, and do not admit it at a site
// because they have expired or are for other sites.
func (k *Keeper) NearMisses(site string, addr netip.Addr) []Match {
	_, nearMisses := k.find(site, addr)
	return nearMisses
}

func (k *Keeper) find(site string, addr netip.Addr) (admit, nearMisses []Match) {
	var l *layout
	var in compose.Input
	k.call(func() { l, in = k.layout, k.input(k.layout, time.Now()) })
	admit, nearMisses = in.Find(site, addr)
	for _, matches := range [][]Match{admit, nearMisses} {
		for i, m := range matches {
			p := l.parts[slices.IndexFunc(l.parts, func(p *part) bool { return p.ID == m.Part })]
			if matches[i].Part = p.Name; p.Spelled != nil && m.Name != "" {
				matches[i].Part, _, _ = strings.Cut(m.Name, "/")
			}
		}
	}
	return admit, nearMisses
}

// handoverID stands for a part in [Keeper.Answered]. A gate that replaces one
// with a list needs a list, even if its source is another.
func (p *part) handoverID() string {
	if p.Source {
		return "source"
	}
	return p.ID
}

// Answered returns an id for each part that is in force, to give to
// [Keeper.Lacks] in the process that is to replace this one.
func (k *Keeper) Answered() (ids []string) {
	k.call(func() {
		now := time.Now()
		for _, p := range k.parts() {
			if held := p.held(); held.InForce(now) && (p.Source || !p.Optional || held.Len(now) > 0) {
				ids = append(ids, p.handoverID())
			}
		}
	})
	return ids
}

// Lacks returns the names of the parts that another keeper has answered for,
// that this one has too, and that are not yet in force here.
func (k *Keeper) Lacks(answered []string) (names []string) {
	k.call(func() {
		for _, p := range k.parts() {
			if !p.held().InForce(time.Now()) && slices.Contains(answered, p.handoverID()) {
				names = append(names, p.Name)
			}
		}
	})
	return names
}

// ReadOnce reads every part once, for a command that asks what a gate would do.
// It reads the cache file but never writes it, since a running gate may own it.
// It fails only if neither the source nor the cache gives a list, and tells of
// all else that went wrong in warnings.
func ReadOnce(ctx context.Context, spec Spec) (k *Keeper, warnings []string, err error) {
	if k, err = New(Options{}); err != nil {
		return nil, nil, err
	}
	k.LeaveCache()
	began := time.Now()
	plan, err := k.plan(spec, nil)
	if err != nil {
		return nil, nil, err
	}
	plan.Commit()
	_ = k.Sync(ctx) // each part's status has its error

	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	source := k.source.Load().reading
	switch {
	case errors.Is(ctx.Err(), context.Canceled):
		return nil, nil, ctx.Err()
	case source.Err != nil && source.Content == nil:
		return nil, nil, source.Err
	case source.Err != nil:
		warn("The source failed, so this goes by the cached list, read %s ago: %v", words.Age(time.Since(source.ReadAt)), source.Err)
	case plan.cacheIgnored != nil:
		warn("cache ignored: %v", plan.cacheIgnored)
	}
	if source.Problem != nil {
		warn("unreadable blocks skipped: %v", source.Problem)
	}
	for _, p := range k.Parts() {
		switch {
		case p.Err == nil || p.Source:
		case p.ReadAt.IsZero() || p.Stale:
			warn("%s failed, so this goes without it: %v", p.Name, p.Err)
		case p.ReadAt.Before(began):
			warn("%s failed, so this goes by the cache, read %s ago: %v", p.Name, words.Age(time.Since(p.ReadAt)), p.Err)
		default:
			warn("%s: %v", p.Name, p.Err)
		}
	}
	return k, warnings, nil
}
