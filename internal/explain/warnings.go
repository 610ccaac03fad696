package explain

import (
	"fmt"
	"iter"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/words"
)

// Warnings returns a sentence for each thing that is legal but unwise, in the
// config or in the list.
func (e *Explainer) Warnings() []string {
	warnings := append([]string{}, e.cfg.Warnings...)
	warn := func(format string, subject string) {
		if subject != "" {
			warnings = append(warnings, fmt.Sprintf(format, subject))
		}
	}
	list := e.list.Load()
	breakGlass := list.Terms().AlwaysAllow
	blocks := func(yield func(netip.Prefix) bool) {
		for b := range list.Blocks() {
			if !slices.Contains(breakGlass, b.Prefix) && !yield(b.Prefix) {
				return
			}
		}
	}

	warn("client_ip.trusted_proxies covers everyone, or nearly, with %s: any visitor can claim an address on the list. Name only your own proxies.",
		everyone(slices.Values(e.cfg.ClientIP.TrustedProxies)))
	warn("allowlist.always_allow admits everyone, or nearly, with %s. Name only your own networks.", everyone(slices.Values(breakGlass)))
	warn("The list admits everyone, or nearly, with %s. Name only your own networks.", everyone(blocks))
	if !list.Enforced() {
		warnings = append(warnings, `The switch is off, so anyone may log in. Run "logingate allowlist enable", or set allowlist.always_enforce.`)
	} else if list.Loaded() && list.Len() == 0 && len(breakGlass) == 0 {
		warnings = append(warnings, "The list has no enabled block, so no one may log in.")
	}
	for _, rule := range e.rules.Swallowed() {
		warn("login.except swallows the whole of the rule %s, so it guards nothing. Narrow the except.", words.Printable(rule))
	}
	if e.cfg.ForwardAuth != "" {
		warn("Forward auth sees no bodies, so any request with a body may count as a login under: %s. Run the gate as a proxy to tell them apart.",
			words.Printable(strings.Join(e.rules.BodyRules(), "; ")))
	}
	return warnings
}

// everyone names the widest of prefixes if together they span a quarter or more
// of IPv4, or as much as all public IPv6. So 0.0.0.0/1 and 128.0.0.0/1, the
// usual way around a ban on 0.0.0.0/0, are found too.
func everyone(prefixes iter.Seq[netip.Prefix]) string {
	var names []string
	var share float64
	for p := range prefixes {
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
