package explain

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/matcher"
)

// ConfigWarnings returns a sentence for each thing in cfg that is legal but unwise.
func ConfigWarnings(cfg *config.Config) []string {
	w := append(warnings{}, cfg.Warnings...)
	w.about("client_ip.trusted_proxies covers everyone, or nearly, with %s: any visitor can claim an address on the list. Name only your own proxies.",
		widestIfEveryone(cfg.ClientIP.TrustedProxies))
	w.about("allowlist.always_allow admits everyone, or nearly, with %s. Name only your own networks.", widestIfEveryone(cfg.Allowlist.AlwaysAllow))
	if cfg.ForwardAuth == "" || cfg.ForwardAuthBody != 0 {
		return w
	}
	for _, site := range cfg.Sites {
		for _, warning := range forwardauth.Warnings(cfg.ForwardAuth, site.Policy.Rules) {
			if cfg.HasSites {
				warning = "sites." + site.Name + ": " + warning
			}
			w = append(w, words.Printable(warning))
		}
	}
	return w
}

// missingUpstreams warns of what stops a gate, and no other command.
func missingUpstreams(cfg *config.Config) (warnings []string) {
	for _, site := range cfg.Sites {
		if missing := cfg.MissingUpstream(site); missing != nil {
			warnings = append(warnings, "serve would not start: "+missing.Error())
		}
	}
	return warnings
}

// Warnings returns the [ConfigWarnings], and then those about the list that all
// sites share and about the lists of sites.
func (e Explainer) Warnings(sites ...*config.Site) []string {
	w := warnings(ConfigWarnings(e.Config))
	list, proxies := e.Lists.List("").Load(), NewProxies(e.Lists.Proxies().Load())
	w.aboutBlocks(list, proxies)
	empty := list.Len() == 0
	for _, site := range e.Config.Sites {
		own := e.Lists.List(site.Name).Load()
		if empty = empty && own.Len() == 0; (site.OwnList || own.Len() != list.Len()) && slices.Contains(sites, site) {
			w.aboutBlocks(own, proxies)
		}
		if site.OwnList && len(site.Include)+len(e.Config.Allowlist.AlwaysAllow) == 0 && !e.Config.HasAPI() { // and so no grant
			w.about("The site %s has own_list and no include, so no one may log in there.", site.Name)
		}
	}
	said := slices.ContainsFunc(w, func(text string) bool { return strings.Contains(text, "admits everyone") })
	if wide := e.Lists.Wide(); len(wide) > 0 && !said {
		w.about("The block %s is very wide, and admits strangers. Check the number after the slash.", wide[0].String())
	}
	if !list.Enforced() {
		w = append(w, `The switch is off, so anyone may log in. Run "logingate allowlist enable", or set allowlist.always_enforce.`)
	} else if list.Loaded() && empty && len(list.Terms().AlwaysAllow) == 0 {
		w = append(w, "The list has no enabled block, so no one may log in.")
	}
	return w
}

// aboutBlocks warns of the blocks that admit more people than they seem to.
func (w *warnings) aboutBlocks(list *matcher.Snapshot, proxies Proxies) {
	alwaysAllow := list.Terms().AlwaysAllow
	var wide []netip.Prefix
	var proxy, loopback string // the first of each
	look := func(block netip.Prefix) {
		if p, ok := proxies.Overlapping(block); ok && proxy == "" {
			proxy = fmt.Sprintf("%s overlaps the trusted proxy %s", block, p)
		} else if !ok && loopback == "" && (block.Addr().IsLoopback() || block.Contains(localhost) || block.Contains(netip.IPv6Loopback())) {
			loopback = block.String()
		}
	}
	for _, block := range alwaysAllow {
		look(block)
	}
	for b := range list.Blocks() {
		if look(b.Prefix); b.Prefix.Bits() < 10 && !slices.Contains(alwaysAllow, b.Prefix) {
			wide = append(wide, b.Prefix)
		}
	}
	if names := widestIfEveryone(wide); names != "" || widestIfEveryone(alwaysAllow) != "" {
		w.about("The list admits everyone, or nearly, with %s. Name only your own networks.", names)
		return // which says all that the others would
	}
	w.about("The list's block %s. If that proxy ever names no client but itself, everyone behind it may log in. Keep proxies off the list.", proxy)
	w.about("The list holds loopback, with %s. If a proxy or a tunnel on this machine is not in client_ip.trusted_proxies, everyone behind it may log in.", loopback)
}

var localhost = netip.AddrFrom4([4]byte{127, 0, 0, 1})

type warnings []string

// about adds a warning, unless its subject is empty or it has been given.
func (w *warnings) about(format, subject string) {
	if text := fmt.Sprintf(format, subject); subject != "" && !slices.Contains(*w, text) {
		*w = append(*w, text)
	}
}

// widestIfEveryone names the widest of prefixes if together they span a quarter or more
// of IPv4, or as much as all public IPv6. So 0.0.0.0/1 and 128.0.0.0/1, the
// usual way around a ban on 0.0.0.0/0, are found too.
func widestIfEveryone(prefixes []netip.Prefix) string {
	var names []string
	var share float64
	for _, p := range prefixes {
		bits := p.Bits() - 2
		if p.Addr().Is6() {
			bits = p.Bits() - 3
		}
		if bits > 6 {
			continue
		}
		share += math.Ldexp(1, -bits)
		if len(names) < 4 {
			names = append(names, p.String())
		}
	}
	if share < 1 {
		return ""
	}
	return strings.Join(names, ", ")
}

// Proxies are the trusted proxies at one moment.
type Proxies struct {
	Blocks   []netip.Prefix // sorted by address
	snapshot *matcher.Snapshot
}

// NewProxies returns the proxies that snapshot holds.
func NewProxies(snapshot *matcher.Snapshot) Proxies {
	p := Proxies{snapshot: snapshot}
	for b := range snapshot.Blocks() {
		p.Blocks = append(p.Blocks, b.Prefix)
	}
	return p
}

// Overlapping returns a proxy that shares an address with block. Two blocks
// overlap only if one holds the other's first address.
func (p Proxies) Overlapping(block netip.Prefix) (netip.Prefix, bool) {
	if b, ok := p.snapshot.Lookup(block.Addr()); ok {
		return b.Prefix, true
	}
	i, _ := slices.BinarySearchFunc(p.Blocks, block.Addr(), func(proxy netip.Prefix, first netip.Addr) int { return proxy.Addr().Compare(first) })
	if i < len(p.Blocks) && block.Contains(p.Blocks[i].Addr()) {
		return p.Blocks[i], true
	}
	return netip.Prefix{}, false
}
