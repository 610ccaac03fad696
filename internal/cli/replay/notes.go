package replay

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/config"
)

// maxProxies is the most addresses that are taken for a pool of proxies.
const maxProxies = 4

// clues are what the lines tell of the logs themselves.
type clues struct {
	// Each kind of log has its own blind spots.
	accessLog, hostless, gateLog bool

	// otherTrust is set if a log's writer trusted a proxy that the config does not.
	otherTrust bool

	// The rest are signs that a log names a proxy in place of its clients.
	// Putting that address on the list would admit everyone.
	clients []netip.Addr // the first few distinct ones
	unknown int          // requests with no client

	relayed int        // requests in which a peer that is not trusted named another client
	relay   netip.Addr // the last such peer
}

func (c *clues) add(e entry, v verdict) {
	if e.kind == request {
		c.accessLog = true
		c.hostless = c.hostless || e.host == ""
		c.otherTrust = c.otherTrust || e.client.IsValid() && !v.trusted
	} else {
		c.gateLog = true
	}
	switch {
	case !v.Client.IsValid():
		c.unknown++
	case len(c.clients) <= maxProxies && !slices.Contains(c.clients, v.Client):
		c.clients = append(c.clients, v.Client)
	}
	// A server that logs the client in the peer's place finds it in the header.
	forwarded := e.header.Get("X-Forwarded-For")
	if !v.trusted && !e.client.IsValid() && forwarded != "" && !strings.Contains(forwarded, e.peer.String()) {
		c.relayed++
		c.relay = e.peer
	}
}

// proxyWarning returns what is wrong and how to fix it, or nothing.
func (c *clues) proxyWarning(requests int, clientHeader string) string {
	const logTheClient = "Replay the proxy's own log, or add X-Forwarded-For, in quotes, to the end of this log's format."
	public := func(a netip.Addr) bool { return a.IsGlobalUnicast() && !a.IsPrivate() }
	few := len(c.clients) <= maxProxies && !slices.ContainsFunc(c.clients, public)
	switch {
	case c.unknown*2 > requests && clientHeader != "X-Forwarded-For":
		return fmt.Sprintf("In %s of %s the log does not show %s, which client_ip.header names. "+
			"If it shows X-Forwarded-For, replay it with LOGINGATE_CLIENT_IP_HEADER=X-Forwarded-For and every proxy in the chain trusted.",
			words.Number(c.unknown), words.Count(requests, "request"), clientHeader)
	case c.unknown*2 > requests:
		return fmt.Sprintf("In %s of %s the log names only a trusted proxy, and not the client behind it. %s",
			words.Number(c.unknown), words.Count(requests, "request"), logTheClient)
	case c.relayed*2 > requests:
		return fmt.Sprintf("%s of %s came through a proxy that the config does not trust, such as %s, and the gate would take it for the client. "+
			"If it is yours, add it to client_ip.trusted_proxies and replay again.", words.Number(c.relayed), words.Count(requests, "request"), peerName(c.relay))
	case len(c.clients) == 1 && (few && requests > 1 || requests >= 10), few && requests >= 100:
		return fmt.Sprintf("Every request comes from %s, which looks like a proxy. If it is one, add it to client_ip.trusted_proxies. %s",
			strings.Trim(fmt.Sprint(c.clients), "[]"), logTheClient)
	}
	return ""
}

func peerName(peer netip.Addr) string {
	if !peer.IsValid() {
		return "unix"
	}
	return peer.String()
}

// notes says what the replay assumed, and what the logs cannot show.
func (r *Replay) notes(report *Report) []string {
	namesHost := func(s *config.Site) bool {
		return slices.ContainsFunc(s.Login.Routes, func(route login.Route) bool { return route.Host != "" })
	}
	hasPass := func(s *config.Site) bool { return s.Policy.HasPass() }
	notes := []string{}
	for _, note := range []struct {
		applies bool
		text    string
	}{
		{!r.list.Enforced(),
			"The switch is off, so the gate refuses no one yet. This is what the blocks will do once it is on."},
		{report.Logins+report.Unsure == 0,
			"No request was a login. If people did log in, the login rules miss their route: try it with \"logingate check\"."},
		{report.Proxy != "",
			"No block is named as unused, since the log may hide who logged in."},
		{len(r.sites) < len(r.config.Sites) && len(report.Unused) > 0,
			"A block that no login to this site used may still serve another site."},
		{report.UnknownClient > 0,
			"The gate refuses a login whose client it cannot establish. Here it may be only the log that lacks the proxy's header."},
		{r.clues.otherTrust,
			"Caddy found clients behind a proxy that the config does not trust, and they were judged. The gate would see only that proxy, until it is in client_ip.trusted_proxies."},
		{r.clues.accessLog,
			"An access log shows no bodies, and few headers or none. A login that only a body or a header reveals may be missing here; report mode sees them all."},
		{r.clues.hostless && slices.ContainsFunc(r.sites, namesHost),
			"The log names no host, so a route for one host was held against every request."},
		{r.clues.gateLog,
			"The gate's own log has no paths, so its logins were held against today's blocks, but not against today's login rules. It is sampled in a flood, so counts may be low."},
		{slices.ContainsFunc(r.sites, hasPass),
			"No log shows who carried a pass, so only logins were judged. The pass also refuses strangers' other requests."},
	} {
		if note.applies {
			notes = append(notes, note.text)
		}
	}
	return notes
}
