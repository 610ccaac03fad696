// Package compose makes the lists out of what their parts have said. It is
// pure: it reads no clock, starts nothing and logs nothing, and the same
// [Input] always gives the same lists.
package compose

import (
	"net/netip"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A Layout says which parts make up which list. It names them by their ids.
type Layout struct {
	Source  string
	Common  []string // what all sites share beside the source, its grants too
	Proxies []string
	Sites   []Site

	AlwaysAllow   []netip.Prefix
	AlwaysEnforce bool
}

// A Site has the common list, its own parts, and the grants that name it.
type Site struct {
	Name    string
	Parts   []string
	OwnList bool // it does not have the common list, nor the switch
}

// An Input is all that the lists depend on.
type Input struct {
	*Layout
	Parts map[string]Holding // by id
	Names map[string]Holding // what DNS said, by host
	Now   time.Time
}

// Lists are the snapshots for one input.
type Lists struct {
	Common *matcher.Snapshot
	Sites  map[string]*matcher.Snapshot

	// Proxies is Loaded once each of its parts and names has answered.
	Proxies *matcher.Snapshot

	// Access is never nil. Its browsers are not taken out as they expire: whoever
	// looks one up checks the time.
	Access *protocol.Access

	// Wide holds the very wide blocks that admit anyone at any site, in order.
	Wide []netip.Prefix

	// Next is when an entry next ends or a part goes stale, or zero for never.
	Next time.Time

	layout  *Layout
	merged  map[group]merged
	awaited map[string]bool // the proxies' parts and names when they were last Loaded
}

// A group is the parts that all sites share, those of one site, or the proxies.
type group struct {
	site    string
	proxies bool
}

// merged is the one tree of a group's short parts, and what it was built from.
type merged struct {
	from [][]matcher.Block
	tree *matcher.Snapshot
}

// ShortList is the most blocks of a file or a feed that are copied into its
// group's tree. A longer one keeps its own, which costs each lookup a search.
const ShortList = 10_000

// empty is a list that is loaded, and has its switch on and no block.
var empty, _ = matcher.NewSnapshot(matcher.List{})

// Compose returns the lists for in. From last, which may be zero, it takes the
// trees that would be built the same, and whether the proxies were Loaded.
func Compose(in Input, last Lists) Lists {
	l := Lists{Sites: map[string]*matcher.Snapshot{}, layout: in.Layout, merged: map[group]merged{}}
	for _, p := range in.AlwaysAllow {
		l.Wide = appendIfWide(l.Wide, p)
	}
	l.Access = new(protocol.Access)
	for _, id := range in.Common {
		if held := in.Parts[id]; held.InForce(in.Now) && held.Access != nil {
			l.Access = held.Access
		}
	}
	users := map[string]int{} // how many sites include each part
	for _, site := range in.Sites {
		for _, id := range site.Parts {
			users[id]++
		}
	}
	trees := map[group][]*matcher.Snapshot{}
	for g, shares := range in.groups {
		trees[g] = l.trees(in, g, shares, users, last.merged[g])
	}
	slices.SortFunc(l.Wide, netip.Prefix.Compare)
	l.Wide = slices.Compact(l.Wide)

	source, base := in.Parts[in.Source], new(matcher.Snapshot)
	if source.Content != nil {
		base = source.Fixed // which knows by its terms when it is stale
	}
	terms := matcher.Terms{AlwaysAllow: in.AlwaysAllow, AlwaysEnforce: in.AlwaysEnforce, ReadAt: source.ReadAt, MaxStale: source.MaxAge}
	common := trees[group{}]
	l.Common = base.With(terms).Including(common...)
	for _, site := range in.Sites {
		switch own := trees[group{site: site.Name}]; {
		case site.OwnList:
			l.Sites[site.Name] = empty.With(matcher.Terms{AlwaysAllow: in.AlwaysAllow}).Including(own...)
		case len(own) > 0:
			l.Sites[site.Name] = l.Common.Including(slices.Concat(common, own)...)
		default:
			l.Sites[site.Name] = l.Common
		}
	}
	l.Proxies = l.proxiesBase(in, last).Including(trees[group{proxies: true}]...)
	return l
}

// A share is what one part gives to a group: its entries for one site, or else
// its fixed blocks and its entries for all sites.
type share struct {
	id, site string
}

// groups yields each group and its shares, the common one first.
func (in Input) groups(yield func(group, []share) bool) {
	whole := func(ids ...string) (shares []share) {
		for _, id := range ids {
			shares = append(shares, share{id, allSites})
		}
		return shares
	}
	var namingSites []string // in practice, the grants
	for _, id := range in.Common {
		if c := in.Parts[id].Content; c != nil && len(c.bySite[allSites]) < len(c.Changing) {
			namingSites = append(namingSites, id)
		}
	}
	naming := func(site string) (shares []share) {
		for _, id := range namingSites {
			shares = append(shares, share{id, site})
		}
		return shares
	}
	common := append(whole(in.Source), whole(in.Common...)...)
	alone := len(in.Sites) == 1 && !in.Sites[0].OwnList // its grants need no tree of their own
	if alone {
		common = append(common, naming(in.Sites[0].Name)...)
	}
	more := yield(group{}, common) && yield(group{proxies: true}, whole(in.Proxies...))
	for _, site := range in.Sites {
		shares := whole(site.Parts...)
		if !alone {
			shares = append(shares, naming(site.Name)...)
		}
		more = more && yield(group{site: site.Name}, shares)
	}
}

// trees returns the trees that hold a group's blocks, but for the source's own.
// It builds one only if its blocks differ from those of last.
func (l *Lists) trees(in Input, g group, shares []share, users map[string]int, last merged) (trees []*matcher.Snapshot) {
	var changing []matcher.Block
	var from [][]matcher.Block
	var wide []netip.Prefix
	for _, s := range shares {
		held := in.Parts[s.id]
		if !held.InForce(in.Now) {
			continue
		}
		l.Next = Earlier(l.Next, held.StaleAt())
		for _, e := range held.bySite[s.site] {
			if e.HoldsAt(in.Now) {
				l.Next = Earlier(l.Next, e.Expires)
				in.expand(*e, g.proxies, func(e Entry, staleAt time.Time) {
					l.Next = Earlier(l.Next, Earlier(e.Expires, staleAt))
					changing, wide = append(changing, matcher.Block{Prefix: e.Block, Comment: e.Comment}), appendIfWide(wide, e.Block)
				})
			}
		}
		if s.site != allSites || held.Fixed.Len() == 0 {
			continue
		}
		wide = append(wide, held.wide...)
		switch {
		case s.id == in.Source:
		case held.Fixed.Len() > ShortList || g.site != "" && users[s.id] > 1:
			trees = append(trees, held.Fixed)
		default:
			from = append(from, held.list())
		}
	}
	if !g.proxies {
		l.Wide = append(l.Wide, wide...)
	}
	if len(changing) > 0 {
		from = append(from, changing)
	}
	if len(from) == 0 {
		return trees
	}
	if !slices.EqualFunc(from, last.from, sameBlocks) {
		last.tree = merge(slices.Concat(from...))
	}
	l.merged[g] = merged{from, last.tree}
	return append(trees, last.tree)
}

// expand yields e if it is a block. For a name, it yields e with each of the
// name's blocks filled in, and when that answer goes stale.
func (in Input) expand(e Entry, ofProxy bool, yield func(_ Entry, staleAt time.Time)) {
	if !e.IsName() {
		yield(e, time.Time{})
		return
	}
	name := in.Names[e.Name.Host]
	if !name.InForce(in.Now) {
		return
	}
	for _, answer := range name.Changing {
		if addr := answer.Block.Addr(); answer.HoldsAt(in.Now) && !IsPlaceholder(addr, ofProxy) {
			found := e
			found.Block, _ = addr.Prefix(min(e.Name.Bits, addr.BitLen())) // a name's length is over 32
			found.Expires = Earlier(e.Expires, answer.Expires)
			yield(found, name.StaleAt())
		}
	}
}

func sameBlocks(a, b []matcher.Block) bool {
	return len(a) == len(b) && (&a[0] == &b[0] || slices.Equal(a, b))
}

// merge builds a tree of valid blocks. Parts may together pass the limit that
// each one keeps.
func merge(blocks []matcher.Block) *matcher.Snapshot {
	var trees []*matcher.Snapshot
	for chunk := range slices.Chunk(blocks, matcher.MaxBlocks) {
		tree, _ := matcher.NewSnapshot(matcher.List{Blocks: chunk})
		trees = append(trees, tree)
	}
	return new(matcher.Snapshot).Including(trees...)
}

// proxiesBase returns a list that is Loaded if every part of the proxies has
// answered. A name that a file gains later does not stop logins, now or after
// a reload.
func (l *Lists) proxiesBase(in Input, last Lists) *matcher.Snapshot {
	l.awaited = map[string]bool{}
	complete := true
	await := func(key string, held Holding) {
		l.awaited[key], complete = true, complete && (held.Content != nil || last.awaited[key])
	}
	for _, id := range in.Proxies {
		await(id, in.Parts[id])
		for _, host := range in.hosts(share{id, allSites}) {
			await("dns:"+host, in.Names[host])
		}
	}
	if complete || last.layout == in.Layout && last.Proxies.Loaded() {
		return empty
	}
	l.awaited = last.awaited
	return new(matcher.Snapshot)
}

// A Use says what a part or a name is used for.
type Use struct {
	List, Proxies bool
	Sites         []string // whose lists have it, in order, unless all do
}

func (u Use) and(site string, proxies bool) Use {
	at, has := slices.BinarySearch(u.Sites, site)
	switch everywhere := u.List && u.Sites == nil; {
	case proxies:
		u.Proxies = true
	case site == allSites:
		u.List, u.Sites = true, nil
	case !everywhere && !has:
		u.List, u.Sites = true, slices.Insert(u.Sites, at, site)
	}
	return u
}

// Uses returns the use of each part by its id, and of each name by its host.
// Those are the names that must be looked up.
func (in Input) Uses() (parts, names map[string]Use) {
	parts, names = map[string]Use{}, map[string]Use{}
	for g, shares := range in.groups {
		for _, s := range shares {
			site := s.site
			if site == allSites {
				site = g.site
			}
			parts[s.id] = parts[s.id].and(site, g.proxies)
			for _, host := range in.hosts(s) {
				names[host] = names[host].and(site, g.proxies)
			}
		}
	}
	return parts, names
}

// hosts returns the hosts that a share names, in entries that have not expired.
func (in Input) hosts(s share) (hosts []string) {
	if c := in.Parts[s.id].Content; c != nil && c.HasNames {
		for _, e := range c.bySite[s.site] {
			if e.IsName() && e.HoldsAt(in.Now) {
				hosts = append(hosts, e.Name.Host)
			}
		}
	}
	return hosts
}

// A Match is an entry that holds an address.
type Match struct {
	matcher.Block
	Part    string
	Name    string    // as in "dns:home.example", if the entry is a name
	Expires time.Time // zero is never
	Sites   []string  // empty is all
}

func matchOf(id string, e Entry) Match {
	m := Match{Block: matcher.Block{Prefix: e.Block, Comment: e.Comment}, Part: id, Expires: e.Expires, Sites: e.Sites}
	if e.IsName() {
		m.Name = e.Name.String()
	}
	return m
}

// Find returns the entries that admit addr at a site, and those that would if they
// had not expired or were not for other sites. It skips stale parts, and
// looks at neither the switch nor always_allow.
func (in Input) Find(siteName string, addr netip.Addr) (admit, nearMisses []Match) {
	var site Site
	if i := slices.IndexFunc(in.Sites, func(s Site) bool { return s.Name == siteName }); i >= 0 {
		site = in.Sites[i]
	}
	addr = addr.Unmap().WithZone("")
	for _, id := range slices.Concat([]string{in.Source}, in.Common, site.Parts) {
		held, applies := in.Parts[id], !site.OwnList || slices.Contains(site.Parts, id)
		if !held.InForce(in.Now) {
			continue
		}
		if block, ok := held.Fixed.Lookup(addr); ok && applies {
			admit = append(admit, Match{Block: block, Part: id})
		}
		for _, e := range held.Changing {
			in.expand(e, false, func(e Entry, _ time.Time) {
				switch {
				case !e.Block.Contains(addr), len(e.Sites) == 0 && !applies:
				case e.HoldsAt(in.Now) && (len(e.Sites) == 0 || siteName != allSites && slices.Contains(e.Sites, siteName)):
					admit = append(admit, matchOf(id, e))
				default:
					nearMisses = append(nearMisses, matchOf(id, e))
				}
			})
		}
	}
	return admit, nearMisses
}
