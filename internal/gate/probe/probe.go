// Package probe checks a deployment from the outside. It sends a site's logins
// through every proxy in front of the gate, and says which no gate refused.
package probe

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/matcher"
)

const (
	maxRequests = 300
	maxFailures = 3 // requests with no answer, after which the rest are not sent
	maxAnswer   = 64 << 10
	timeout     = 10 * time.Second
)

// Run sends the logins of one of cfg's sites to the origin of target, and to no
// other. The site is the named one, or else the one that has target's host. It
// reads the list as "logingate check" does, for an address to forge.
func Run(ctx context.Context, cfg *config.Config, siteName, target string) (*Report, error) {
	u, err := url.Parse(target)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		return nil, errors.New("give the site's URL as visitors type it, with no user or password, such as https://app.example")
	}
	site, host, err := chooseSite(cfg, siteName, u.Host)
	if err != nil {
		return nil, err
	}
	r := &Report{cfg: cfg, site: site, origin: u.Scheme + "://" + u.Host, list: new(matcher.Matcher).Load(), clients: site.Clients}
	if e, _, err := explain.Read(ctx, cfg); err == nil {
		r.list, r.clients = e.Lists.List(site.Name).Load(), site.ClientsFrom(e.Lists)
	} else {
		r.listErr = err
	}
	attempts := plan(site.Policy.Rules, host, site.Clients.Header(), r.claims())
	if len(attempts) == 0 {
		return nil, errors.New("the site has no login to try: give it a rule that no except swallows")
	}

	if r.page = r.send(ctx, attempt{method: http.MethodGet, host: host, path: "/"}); r.page.err != nil {
		return nil, fmt.Errorf("%s gave no answer: %w", r.origin, r.page.err)
	}
	failures := 0
	for i, a := range attempts {
		if i+1 >= maxRequests || failures >= maxFailures {
			r.unsent = attempts[i:]
			break
		}
		res := r.send(ctx, a)
		if r.results = append(r.results, res); res.err != nil {
			failures++
		}
	}
	for i, res := range r.results {
		r.results[i].outcome = r.outcomeOf(res)
	}
	return r, ctx.Err()
}

// chooseSite also returns the Host to send. That is the site's own if the URL's
// is no site's, as when the URL names one server by its address.
func chooseSite(cfg *config.Config, name, host string) (*config.Site, string, error) {
	byHost := cfg.SiteFor(host)
	if name == "" && byHost != nil {
		return byHost, host, nil
	}
	site, err := cfg.Site(name)
	if err != nil {
		return nil, "", err
	}
	exact := slices.IndexFunc(site.Hosts, func(h string) bool { return !strings.Contains(h, "*") })
	switch {
	case site == byHost:
	case byHost != nil && len(byHost.Hosts) > 0:
		return nil, "", fmt.Errorf("%s is a host of the site %s: give a URL of %s, or leave --site out", host, byHost.Name, site.Name)
	case exact >= 0:
		host = site.Hosts[exact]
	}
	return site, host, nil
}

// unlisted is forged beside a listed address. A denial names the client, so it
// shows that a header was believed even where the list is unknown.
var unlisted = netip.MustParseAddr("203.0.113.254")

// claims returns the clients to forge: a listed one first, if there is any.
func (r *Report) claims() []netip.Addr {
	if block, ok := r.findListed(func(p netip.Prefix) bool { return !r.clients.Trusts(p.Addr()) }); ok {
		return []netip.Addr{block.Addr(), unlisted}
	}
	return []netip.Addr{unlisted}
}

// findListed returns the first network that may log in, and that meets want.
func (r *Report) findListed(want func(netip.Prefix) bool) (netip.Prefix, bool) {
	for block := range r.list.Blocks() {
		if want(block.Prefix) {
			return block.Prefix, true
		}
	}
	if i := slices.IndexFunc(r.cfg.Allowlist.AlwaysAllow, want); i >= 0 {
		return r.cfg.Allowlist.AlwaysAllow[i], true
	}
	return netip.Prefix{}, false
}

// transport uses no forward proxy. With a dialer of its own it keeps to HTTP/1.1.
var transport = &http.Transport{DisableKeepAlives: true, DialContext: new(net.Dialer).DialContext}

// A result is an attempt and its answer.
type result struct {
	attempt
	err      error
	local    netip.Addr // this machine's end of the connection
	status   int
	location string // the other origin that it redirects to

	byGate bool
	reason decide.Reason // empty if a front proxy showed a page of its own
	client string        // whom the gate saw

	outcome outcome
}

// send follows no redirect.
func (r *Report) send(ctx context.Context, a attempt) result {
	res := result{attempt: a}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		res.local = got.Conn.LocalAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
	}})
	req, err := a.request(r.origin)
	var resp *http.Response
	if err == nil {
		resp, err = transport.RoundTrip(req.WithContext(ctx))
	}
	if res.err = err; err != nil {
		return res
	}
	defer resp.Body.Close()
	res.status = resp.StatusCode
	if to, err := resp.Location(); err == nil && (to.Scheme != req.URL.Scheme || to.Host != req.URL.Host && to.Host != a.host) {
		res.location = to.Scheme + "://" + to.Host
	}
	if res.status < http.StatusBadRequest {
		return res
	}

	// nginx drops the gate's headers, and its snippet repeats the JSON.
	// A snippet made by an earlier release has only its text.
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxAnswer)) // a part of it is no denial
	var notice decide.Notice
	if json.Unmarshal(body, &notice) == nil && notice.Reference != "" && slices.Contains(decide.Refusals(), notice.Reason) {
		res.byGate, res.reason, res.client = true, notice.Reason, notice.Client
	}
	res.client = cmp.Or(res.client, resp.Header.Get("X-Logingate-Client"))
	if res.status == http.StatusForbidden && (res.client != "" || strings.HasPrefix(string(body), "You cannot sign in from this network.")) {
		res.byGate = true
	}
	return res
}
