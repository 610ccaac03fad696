package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/gate/upstream"
)

// knownMethods are HTTP's and WebDAV's.
var knownMethods = strings.Fields(`GET HEAD POST PUT PATCH DELETE OPTIONS TRACE CONNECT QUERY
	PROPFIND PROPPATCH MKCOL MKCALENDAR COPY MOVE LOCK UNLOCK REPORT SEARCH ACL`)

// warn notes the settings that are legal, and have no effect or not the one meant.
func (c *Config) warn() {
	if strings.HasPrefix(c.Listen, server.UnixScheme) && !c.ClientIP.TrustUnix {
		c.Warnings = append(c.Warnings, "a peer on a Unix socket has no address, so no client can be established: add unix to client_ip.trusted_proxies")
	}
	if provider := c.ClientIP.provider(); provider != "" && c.ClientIP.Proof == (Proof{}) {
		c.Warnings = append(c.Warnings, c.At(keyProxies, fmt.Errorf(
			"all of %s's customers share its addresses, so any of them can name a client: set client_ip.proof", provider)).Error())
	}
	c.warnOfFolders()
	firstWith := map[endpoint]*Site{}
	for _, s := range c.Sites {
		c.warnOfSite(s)
		c.warnOfTLS(s)
		if s.Upstream == (upstream.Address{}) {
			continue
		}
		to := upstreamEndpoint(s.Upstream).usualLoopback()
		if first, ok := firstWith[to]; ok {
			c.warnAt(s, "upstream", fmt.Errorf("the site %s has the same upstream: unless the app tells hosts apart, the laxer site opens the other's login", first.Name))
		} else {
			firstWith[to] = s
		}
	}
}

func (c *Config) warnOfSite(s *Site) {
	warn := func(odd bool, key, text string) {
		if odd {
			c.warnAt(s, key, errors.New(text))
		}
	}
	warn(s.Pass.KeyFile == "" && len(s.Pass.Public) > 0 && (s.places.has("pass.public") || !c.places.has("pass.key_file")), "pass.public",
		`it is set, but the pass is off: run "logingate pass keygen", and name the file in pass.key_file`)
	warn(c.ForwardAuth != "" && len(s.UpstreamKeepHeaders) > 0, "upstream_keep_headers",
		"under forward_auth the front proxy decides what the app gets: remove this")
	warn(c.HasSites && s.places.has("mode") && c.places["mode"].layer > s.places["mode"].layer, "mode",
		"the site has its own, so "+c.places["mode"].Name+" does not change it")
	for _, warning := range ruleinfo.Warnings(s.Login) {
		c.Warnings = append(c.Warnings, s.keyPrefix()+warning)
	}
	for _, rule := range ruleinfo.Swallowed(s.Policy.Rules) {
		warn(true, "login.except", "it swallows the whole of the rule "+words.Printable(rule)+", so that guards nothing: narrow the except")
	}
	for i, route := range s.Login.Routes {
		for _, method := range route.Methods {
			warn(!slices.Contains(knownMethods, strings.ToUpper(method)), indexed(keyRoutes, i),
				fmt.Sprintf("%q is no method of HTTP or WebDAV, so the route may guard nothing: check its spelling", method))
		}
	}
}

// warnAt adds a warning in the form of an [Error], once however many sites inherit its cause.
func (c *Config) warnAt(s *Site, key string, flaw error) {
	if text := s.problem(key, flaw).Error(); !slices.Contains(c.Warnings, text) {
		c.Warnings = append(c.Warnings, text)
	}
}
