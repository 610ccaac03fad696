package config

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/atomicfile"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/gate/upstream"
)

// resolveConflicts decides between the keys that exclude each other.
func (l *loader) resolveConflicts() {
	c := l.config
	if l.laterOf(keyAkamai, "allowlist.file", "there can be one source: remove this or allowlist.akamai") == keyAkamai {
		c.Allowlist.UseAkamai, c.Allowlist.File = true, ""
	}
	switch l.laterOf("upstream", "forward_auth", "the gate is a reverse proxy or answers one: remove this or upstream") {
	case "upstream":
		c.ForwardAuth = ""
	case "forward_auth":
		l.site.Upstream = upstream.Address{}
	}
}

// laterOf returns the one of two keys that was set in the later layer, if any.
func (l *loader) laterOf(a, b, conflict string) string {
	switch ps := l.places; {
	case ps[a].layer > ps[b].layer:
		return a
	case ps[a].layer < ps[b].layer:
		return b
	case ps.has(a):
		l.fail(ps[b], b, errors.New(conflict))
	}
	return ""
}

// check finds the problems of the shared keys that no key has alone.
func (l *loader) check() {
	c, has := l.config, l.places.has
	trustsNone := c.ClientIP.trustsNone() && !l.failed(keyProxies)

	l.failIf(l.in.Serving && !l.hasList(), "allowlist",
		"there is no list, so no one could log in: give --allow CIDR or --allowlist-file FILE, or set allowlist.akamai")
	l.failIf(collide(c.AdminListen, c.Listen), "admin_listen",
		"it is the same as listen, which would show the list to visitors: choose another port")
	l.failIf(c.Pprof && c.AdminListen == "" && (l.in.Serving || l.in.Checking), "pprof", "profiles are served on the admin listener: set admin_listen")
	l.failIf(c.ForwardAuth != "" && trustsNone, "forward_auth",
		"only a trusted proxy may ask: list the front proxy's address in client_ip.trusted_proxies")
	l.failIf(c.ForwardAuthPrefix != "" && c.ForwardAuth != forwardauth.Envoy, "forward_auth_prefix",
		"only Envoy puts a prefix before the path: set forward_auth to envoy, or remove this")
	l.failIf(c.ForwardAuthBody != 0 && !c.ForwardAuth.CanSendBody(), "forward_auth_body",
		"only Traefik and Envoy forward a body: set forward_auth to one of them, or remove this and send the routes that need a body through a gate with an upstream")
	l.failIf(c.ClientIP.ProxyProtocol && trustsNone, "client_ip.proxy_protocol",
		"only a trusted proxy's PROXY header is believed: list its address in client_ip.trusted_proxies")
	l.failIf(c.ClientIP.Proof != Proof{} && trustsNone, keyProof,
		"only a trusted proxy is asked for a proof: list the CDN in client_ip.trusted_proxies")
	l.checkCacheIsNot(slices.Concat(c.TLS.CertFiles, c.TLS.KeyFiles,
		[]string{c.File(), c.TLS.ACME.CAFile, c.ClientIP.Proof.SecretFile, c.Allowlist.Akamai.Edgerc, c.Allowlist.Akamai.CAFile})...)

	if c.HasSites {
		l.failIf(has("site_name"), "site_name", "each site has its name under sites: remove this")
		for _, name := range l.appKeys() {
			l.failIf(has(name), name, "with sites, each site has its own: move it under one, or remove it")
			delete(l.places, name) // no site inherits it
		}
	}
}

func (c ClientIP) trustsNone() bool {
	return len(c.TrustedProxies)+len(c.ChangingProxies) == 0 && !c.TrustUnix
}

// hasList reports whether anything was given that could admit someone, even if it is wrong.
func (l *loader) hasList() bool {
	c := l.config
	return l.places.has(keyServer) || l.places.has(keyAkamai) || l.places.has("allowlist.file") || l.failed("allowlist.always_allow") || l.failed("allowlist.include") ||
		len(c.Allowlist.AlwaysAllow)+len(c.Allowlist.Include) > 0 ||
		slices.ContainsFunc(c.Sites, func(s *Site) bool { return s.places.has("include") })
}

// checkSite does the same for the keys of the loader's site.
func (l *loader) checkSite() {
	c, s := l.config, l.site
	forwarding, proxying := c.ForwardAuth != "", s.Upstream != upstream.Address{}

	if missing := c.MissingUpstream(s); missing != nil && l.in.Serving {
		*l.problems = append(*l.problems, missing)
	}
	l.failIf(forwarding && proxying && c.HasSites, "upstream", "the gate is a reverse proxy or answers one: remove this or forward_auth")
	l.failIf(proxying && (l.in.Serving || l.in.Checking || c.places.has("listen")) && reaches(s.Upstream, c.Listen), "upstream",
		"it is where the gate itself listens, "+c.Listen+", so each request would loop: give the app's address, or choose another listen")
	l.failIf(proxying && c.HTTPListen != "" && reaches(s.Upstream, c.HTTPListen), "upstream",
		"it is where the gate redirects to HTTPS, "+c.HTTPListen+": give the app another port, or set http_listen to off")
	// Rules win over none from an earlier layer, and never give way to it.
	for _, key := range []string{keyRoutes, "login.presets", "login.basic_auth"} {
		l.failIf(s.Login.None && l.places.has(key) && l.places[key].layer <= l.places[keyLogin].layer, keyLogin,
			"it is none, and "+key+" gives rules: remove one of the two")
	}
	const noTLS = "the upstream is not reached over TLS: write it with https://, or remove this"
	l.failIf(proxying && !s.Upstream.IsTLS() && s.UpstreamCAFile != "", "upstream_ca_file", noTLS)
	l.failIf(proxying && !s.Upstream.IsTLS() && s.UpstreamServerName != "", "upstream_server_name", noTLS)
	l.failIf(forwarding && s.Pass.KeyFile != "", "pass.key_file",
		"under forward_auth the gate sees no reply to put a pass in: run it with an upstream, or remove this")
	for i, route := range s.Login.Routes {
		l.failIf(route.Host != "" && s.UpstreamHost != "" && !forwarding, indexed(keyRoutes, i),
			"upstream_host gives every request the same host, so a login sent under another name would pass: remove the route's host")
	}
	cdn := c.ClientIP.cdn()
	l.failIf(cdn != "" && len(s.UpstreamKeepHeaders) > 0, "upstream_keep_headers",
		cdn+" is a trusted proxy, and passes on whatever visitors send, so anyone could set these: remove this")
	l.checkCacheIsNot(s.UpstreamCAFile, s.Pass.KeyFile, s.denial.TemplateFile)
}

// MissingUpstream returns the problem of a site that has neither upstream nor
// forward_auth, or nil. Only a gate needs one, so [Load] minds it only when serving.
func (c *Config) MissingUpstream(s *Site) *Error {
	switch {
	case s.places.has("upstream") || c.places.has("forward_auth"):
		return nil
	case c.HasSites:
		return s.problem("upstream", errors.New("it is missing: give the app's address, as in http://127.0.0.1:3000, or set forward_auth for all sites"))
	}
	return s.problem("upstream", errors.New("it is missing: give the app's address, as in --upstream http://127.0.0.1:3000, or set forward_auth"))
}

// checkCacheIsNot fails if cache_file is one of paths.
func (l *loader) checkCacheIsNot(paths ...string) {
	for _, path := range paths {
		l.failIf(atomicfile.Same(l.config.Allowlist.CacheFile, path), "allowlist.cache_file", "the cache would overwrite "+path+": give it a path of its own")
	}
}

// warnIf notes a warning about key, if there is one: in the form of an [Error], and
// once however many sites inherit its cause.
func (l *loader) warnIf(odd bool, key, text string) {
	if !odd {
		return
	}
	if c, text := l.config, l.problem(key, errors.New(text)).Error(); !slices.Contains(c.Warnings, text) {
		c.Warnings = append(c.Warnings, text)
	}
}

// warnOfConfig notes the settings that are legal, and have no effect or not the one meant.
func (l *loader) warnOfConfig() {
	c := l.config
	if strings.HasPrefix(c.Listen, server.UnixScheme) && !c.ClientIP.TrustUnix {
		c.Warnings = append(c.Warnings, "a peer on a Unix socket has no address, so no client can be established: add unix to client_ip.trusted_proxies")
	}
	cdn := c.ClientIP.cdn()
	l.warnIf(cdn != "" && c.ClientIP.Proof == Proof{}, keyProxies,
		"all of "+cdn+"'s customers share its addresses, so any of them can name a client: set client_ip.proof")
	l.warnIf(c.HasServer() && !c.TLS.IsOn() && c.ClientIP.trustsNone(), keyServer,
		"it answers only over HTTPS, so no one can reach it: set tls, or list the proxy that ends TLS in client_ip.trusted_proxies")
	l.warnOfFolders()
	firstWith := map[endpoint]string{}
	for _, s := range c.Sites {
		within := l.within(s)
		within.warnOfSite()
		if s.Upstream != (upstream.Address{}) {
			to := upstreamEndpoint(s.Upstream).usualLoopback()
			within.warnIf(firstWith[to] != "", "upstream",
				"the site "+firstWith[to]+" has the same upstream: unless the app tells hosts apart, the laxer site opens the other's login")
			firstWith[to] = cmp.Or(firstWith[to], s.Name)
		}
	}
}

func (l *loader) warnOfSite() {
	c, s := l.config, l.site
	l.warnIf(s.Pass.KeyFile == "" && len(s.Pass.Public) > 0 && (s.places.has("pass.public") || !c.places.has("pass.key_file")), "pass.public",
		`it is set, but the pass is off: run "logingate pass keygen", and name the file in pass.key_file`)
	l.warnIf(c.ForwardAuth != "" && len(s.UpstreamKeepHeaders) > 0, "upstream_keep_headers",
		"under forward_auth the front proxy decides what the app gets: remove this")
	l.warnIf(c.HasSites && s.places.has("mode") && c.places["mode"].layer > s.places["mode"].layer, "mode",
		"the site has its own, so "+c.places["mode"].Name+" does not change it")
	for _, warning := range ruleinfo.Warnings(s.Login) {
		c.Warnings = append(c.Warnings, fullKey(l.name, warning))
	}
	for _, rule := range ruleinfo.Swallowed(s.Policy.Rules) {
		l.warnIf(true, "login.except", "it swallows the whole of the rule "+words.Printable(rule)+", so that guards nothing: narrow the except")
	}
	if c.TLS.HasACME() && len(c.TLS.CertFiles) == 0 {
		l.warnIf(len(s.Hosts) == 0, keyHosts, "there are none, and tls.acme orders certificates only for those that are named: name them, or set tls.cert_file")
		if i := slices.IndexFunc(s.Hosts, isWildcard); i >= 0 {
			l.warnIf(true, keyHosts, "tls.acme orders no certificate for a wildcard such as "+s.Hosts[i]+": name each host, or set tls.cert_file")
		}
	}
}
