package probe

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/gate/forwardauth"
)

// causes returns the likely reasons why logins were not refused, the likeliest first.
func (r *Report) causes() (causes []string) {
	add := func(likely bool, format string, args ...any) {
		if likely {
			causes = append(causes, fmt.Sprintf(format, args...))
		}
	}
	// A disguise explains only a login that is refused without it.
	passed := func(disguise kind) bool {
		return r.has(func(res result) bool {
			return res.kind == disguise && res.outcome == through &&
				r.has(func(p result) bool { return p.kind == plain && p.rule == res.rule && p.byGate })
		})
	}
	refusedFor := func(reason decide.Reason) bool { return r.has(func(res result) bool { return res.reason == reason }) }
	front, local := r.cfg.ForwardAuth, r.page.local
	snippet := front == forwardauth.Nginx || front == forwardauth.Caddy
	// A 403 that the front page does not get may be the app's, for want of a CSRF token.
	missed := r.has(func(res result) bool {
		return res.kind == plain && !res.byGate && (res.outcome == through || res.status == http.StatusForbidden && r.page.status != res.status)
	})
	// Either no gate answered at all, or one did and some logins went round it.
	noGate, skipped := (missed || r.GotThrough()) && !r.sawGate(), missed && r.sawGate()

	add(!r.Guarded() && r.site.ReportOnly, "The site is in report mode, which refuses nothing. Set mode: enforce.")
	add(!r.Guarded() && !r.list.Enforced(), `The list's switch is off. Run "logingate allowlist enable", or set allowlist.always_enforce.`)
	if len(causes) > 0 {
		return causes
	}

	add(refusedFor(decide.NoList) || refusedFor(decide.StaleList), "The gate has no current list, so it refuses everyone. See its log, and probe again.")
	add(refusedFor(decide.BadRequest), "The gate cannot read the auth requests. See its log, forward_auth and client_ip.trusted_proxies.")
	if !r.GotThrough() && r.has(func(res result) bool { return res.outcome == unclear && !res.byGate }) {
		add(r.page.location != "", "The site redirects to %.200s. If that is the site's own URL, probe it.", r.page.location)
		add(r.has(func(res result) bool { return res.status >= http.StatusInternalServerError }),
			"The gate or the app is down, or forward_auth names another front proxy.")
		add(true, "Something other than a gate answered, such as a firewall or the app. "+
			"If an error page of your own hides the gate's denial, have it pass on the gate's header X-Logingate-Client.")
	}

	own, isListed := r.findListed(func(p netip.Prefix) bool { return p.Contains(local) })
	proxy, proxyListed := r.findListed(r.mayHoldProxy)
	add(noGate && isListed, "This machine, %s, is on the list, in %s. Run the probe from off the list.", local, own)
	add(noGate && proxyListed, "The list holds %s, which may be a proxy's address, and then stands for every visitor. "+
		"Take it off the list, and name the proxy in client_ip.trusted_proxies.", proxy)
	add((noGate || skipped) && front == forwardauth.Envoy, "Under forward_auth: envoy, the gate judges the auth request's own method and path. "+
		"If the front proxy is nginx, Caddy or Traefik, name it there. If Envoy adds a prefix, set forward_auth_prefix.")
	add(noGate && snippet, `The front proxy never asks the gate: its snippet is empty, not included, or overruled by the site's own config. Run "logingate snippet" again.`)
	add(noGate, "This URL leads to the app by a route that skips the gate, or the front proxy lets requests pass while the gate is down.")
	add(noGate, "The running gate has another config, such as mode: report, or it sees a listed address: this machine's public one, or a proxy's. The gate's log tells.")

	add(skipped && snippet, `The snippet is stale: it was made from other rules. Run "logingate snippet" again, and reload the front proxy.`)
	add(skipped && front != "", `The front proxy keeps a header from the gate. "logingate check" lists those that it needs.`)
	add(skipped, "A route of the front proxy skips the gate, or the running gate has other rules and needs a reload.")
	add(passed(respelled), "The front proxy picks by path or method what goes to the gate, and other spellings skip it. Send it everything, or use a snippet.")
	add(passed(forgedClient) && r.clients.Trusts(local), "This machine, %s, is in client_ip.trusted_proxies, so it may name any client. "+
		"Narrow that, or run the probe from elsewhere.", local)
	add(passed(forgedClient), "A proxy passes on a forged client header, or client_ip.trusted_proxies takes in visitors. "+
		"The first proxy must replace %s, or add its own peer to it.", r.clients.Header())
	add(passed(forgedTarget), "A visitor can write the headers that describe the request to the gate. "+
		"Name the right front proxy in forward_auth, and have it replace them, as the examples do.")

	add(!r.Guarded() && len(r.unsent) > 0 && len(causes) == 0, "There are more rules than one probe can try. Probe again with a config that has the rest.")
	return causes
}

// mayHoldProxy reports whether network holds a trusted proxy, or addresses at
// which one that was never named may be.
func (r *Report) mayHoldProxy(network netip.Prefix) bool {
	return slices.ContainsFunc(r.cfg.ClientIP.TrustedProxies, network.Overlaps) || r.clients.Trusts(network.Addr()) ||
		r.cfg.ForwardAuth == "" && (network.Addr().IsLoopback() || network.Addr().IsPrivate())
}
