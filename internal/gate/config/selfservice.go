package config

import (
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/gate/denial"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A SelfServiceRule is an entry of server.self_service.
type SelfServiceRule struct {
	Who, Sites      []string
	For, NetworkFor time.Duration
	Approve         bool
}

// A KnownSite is one to which the server can send a browser.
type KnownSite struct {
	Hosts      []string // exact, each as HOST or HOST:PORT; at least one
	Contact    string
	OwnList    bool
	Elsewhere  bool // only server.site_hosts names it
	IsProvider bool // server.oidc.issuer is at one of its hosts
}

func (l *loader) selfServiceRule(name string, n *node) (r SelfServiceRule) {
	l.mapping(name, n,
		unsplit(l, "who", document, &r.Who, parseText),
		sequence(l, "sites", &r.Sites, parseSiteName),
		scalar(l, "for", &r.For, parseGrantLength),
		scalar(l, "network_for", &r.NetworkFor, parseGrantLength),
		scalar(l, "approve", &r.Approve, parseBool))
	sites := name + ".sites"
	l.failIf(l.places.has(sites) && len(r.Sites) == 0 && !l.failed(sites), sites, "it is empty: name sites, or remove it to cover all")
	l.failIf(len(r.Who) == 0, name, "it covers no one: add who, with groups or email addresses")
	l.failIf(!l.places.has(name+".for"), name, "say for how long a browser is let in, as in for: 12h")
	return r
}

func parseGrantLength(s string) (time.Duration, error) {
	d, err := parseDuration(s)
	if err == nil && (d < time.Second || d > protocol.MaxBrowserGrant) {
		err = fmt.Errorf("%.64q is out of range: give from a second to %s", s, words.Length(protocol.MaxBrowserGrant))
	}
	return d, err
}

func (l *loader) setSiteHosts(name string, n *node) {
	hosts := map[string][]string{}
	for _, f := range l.fields(name, n) {
		full := name + "." + f.name
		if _, err := parseSiteName(f.name); err != nil {
			l.fail(f.Place, name, err)
		}
		l.places[full], hosts[f.name] = f.Place, many(l, full, f.value.entries(), parseServerHost)
		l.failIf(len(f.value.entries()) == 0, full, "it is empty: give the hosts at which people reach the site, as in [git.example]")
	}
	l.config.Server.SiteHosts = hosts
}

// KnownSites returns the sites that have an exact host: this config's, at the
// port of server.host, and those of server.site_hosts, which come first.
func (c *Config) KnownSites() map[string]KnownSite {
	known := map[string]KnownSite{}
	for name, hosts := range c.Server.SiteHosts {
		known[name] = KnownSite{Hosts: slices.Clone(hosts), Elsewhere: true}
	}
	_, port, _ := net.SplitHostPort(c.Server.Host) // which may have none
	for _, s := range c.Sites {
		site := KnownSite{Hosts: known[s.Name].Hosts, Contact: s.Denial.Contact, OwnList: s.OwnList}
		for _, host := range s.Hosts {
			if !isWildcard(host) {
				site.Hosts = append(site.Hosts, HTTPSHost(host, port))
			}
		}
		known[s.Name] = site
	}
	issuer, _ := url.Parse(c.Server.OIDC.Issuer)
	for name, site := range known {
		site.IsProvider = issuer != nil && slices.Contains(site.Hosts, strings.TrimSuffix(strings.ToLower(issuer.Host), ":443"))
		if known[name] = site; len(site.Hosts) == 0 {
			delete(known, name)
		}
	}
	return known
}

// checkSelfService finds the problems of its keys beside the others, and marks
// the sites that offer it.
func (l *loader) checkSelfService() {
	c := l.config
	top, _ := denial.Compile(denial.Spec{Contact: l.site.denial.Contact})
	c.Server.Contact = top.Contact
	rules, factors, known := c.Server.SelfService, c.Server.SecondFactor, c.KnownSites()
	for name, hosts := range c.Server.SiteHosts {
		l.failIf(slices.Contains(hosts, c.Server.Host), keySiteHosts+"."+name, c.Server.Host+" is server.host too: give the server a name of its own")
	}
	l.failIf(len(factors) > 1 && slices.Contains(factors, "assumed"), keySecondFactor, "assumed checks nothing, so the other values would not count: keep either")
	if len(rules) == 0 {
		return
	}
	switch {
	case c.Server.OIDC.Issuer == "":
		l.failIf(true, keySelfService, `it needs a provider: set server.oidc, or else remove it and use "logingate grant invite"`)
	case len(factors) == 0:
		l.failIf(true, keySelfService, "it needs "+keySecondFactor+", or a password alone would let a browser in: "+
			"list the values of amr or acr that mean a second factor, as in [mfa], or write assumed if the provider always asks for one")
	}
	for i, rule := range rules {
		name := indexed(keySelfService, i)
		l.failIf(len(known) == 0 && len(rule.Sites) == 0, name, "no site has an exact host: give one its hosts, or set "+keySiteHosts)
		for _, site := range rule.Sites {
			_, ok := known[site]
			l.failIf(!ok, name+".sites", "there is no site "+site+" with an exact host to send a browser to: check the name, give it hosts, or for another gate's set "+keySiteHosts)
		}
	}
	for _, s := range c.Sites {
		site, ok := known[s.Name]
		s.SelfService = ok && !site.IsProvider && slices.ContainsFunc(rules, func(r SelfServiceRule) bool {
			return slices.Contains(r.Sites, s.Name) || len(r.Sites) == 0 && !s.OwnList
		})
	}
	for name, site := range known {
		l.warnIf(site.IsProvider, "server.oidc.issuer", "the provider is itself behind the site "+name+
			`, where a traveller is refused before she can prove who she is, so that site offers no link: let her in there with "logingate grant invite"`)
	}
}
