package compose

import (
	"net/netip"
	"slices"
	"time"

	"github.com/logingate/logingate/matcher"
)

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
