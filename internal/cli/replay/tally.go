package replay

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"

	"github.com/logingate/logingate/internal/decide"
)

// MaxNetworks is the most networks that a replay tells apart. Refusals from
// further ones are counted together, and the report says so.
const MaxNetworks = 50_000

func (r *Replay) count(e entry, v verdict) {
	switch {
	case e.kind == gateRefusal:
		r.report.OtherRefusals++
	case v.Reason == decide.BadRequest:
		r.report.Malformed++
	case !v.Login:
	case v.Outcome == decide.Allowed:
		r.used[v.Block.Prefix] = true
		if !v.unsure {
			r.report.Allowed++
		}
	case !v.Client.IsValid():
		if !v.unsure {
			r.report.UnknownClient++
		}
	case v.unsure:
		r.report.Unsure++
		r.refuse(e, v)
	default:
		r.report.Refused++
		r.refuse(e, v)
	}
}

// networkOf returns the /24 or /64 around client: about one office or home.
func networkOf(client netip.Addr) netip.Prefix {
	if client.Is4() {
		return netip.PrefixFrom(client, 24).Masked()
	}
	return netip.PrefixFrom(client, 64).Masked()
}

func (r *Replay) refuse(e entry, v verdict) {
	prefix := networkOf(v.Client)
	n := r.refused[prefix]
	if n == nil {
		if len(r.refused) == MaxNetworks {
			r.report.Ungrouped++
			return
		}
		n = &Network{Network: prefix, Block: prefix} // an IPv6 host changes its address daily, within its /64
		if v.Client.Is4() {
			n.Block = netip.PrefixFrom(v.Client, 32)
		}
		r.refused[prefix] = n
	}
	for !n.Block.Contains(v.Client) {
		n.Block = netip.PrefixFrom(n.Block.Addr(), n.Block.Bits()-1).Masked()
	}
	n.add(e.time)
	if !slices.Contains(n.Sites, v.site) {
		n.Sites = append(n.Sites, v.site)
	}
	if v.unsure {
		n.Unsure++
		return
	}
	n.Logins++
	if e.method == http.MethodPost && (e.status == http.StatusFound || e.status == http.StatusSeeOther) {
		n.Redirected++
	}
}

// networks returns the refused networks, the busiest first.
func (r *Replay) networks() []Network {
	networks := make([]Network, 0, len(r.refused))
	for _, n := range r.refused {
		network := *n
		if proxy, ok := r.proxies.Overlapping(n.Block); ok {
			network.Block, network.TrustedProxy = netip.Prefix{}, proxy
		}
		networks = append(networks, network)
	}
	slices.SortFunc(networks, func(a, b Network) int {
		return cmp.Or(b.Logins-a.Logins, b.Unsure-a.Unsure, a.Network.Compare(b.Network))
	})
	return networks
}

// unused returns the blocks that admitted no login.
func (r *Replay) unused() []Block {
	unused := []Block{}
	breakGlass := r.list.Terms().AlwaysAllow
	for _, prefix := range breakGlass {
		if !r.used[prefix] {
			unused = append(unused, Block{prefix, "always_allow"})
		}
	}
	for b := range r.list.Blocks() {
		if !r.used[b.Prefix] && !slices.Contains(breakGlass, b.Prefix) {
			unused = append(unused, Block{b.Prefix, b.Comment})
		}
	}
	return unused
}
