package config

import (
	"errors"
	"fmt"
	"slices"

	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/denial"
	"github.com/logingate/logingate/internal/gate/proxy"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/keeper"
)

// compileClients returns the resolver that all sites start from, or nil after a problem.
func (l *loader) compileClients() *clientip.Resolver {
	ip := l.config.ClientIP
	clients, err := clientip.New(ip.TrustedProxies, ip.TrustUnix, ip.Header)
	switch {
	case err != nil || ip.Proof == (Proof{}):
	case l.in.Offline && ip.Proof.SecretFile != "":
		_, err := clients.WithProof(ip.Proof.Header, "")
		l.adoptUnread(keyProof+".secret_file", err)
	default:
		clients, err = clients.WithProof(ip.Proof.Header, ip.Proof.SecretFile)
	}
	l.adopt(err)
	return clients
}

// compile turns the settings of the loader's site into what judges its requests.
func (l *loader) compile() {
	s := l.site
	s.Login.IgnorePresetBasicAuth = l.places.has("login.basic_auth") && !s.Login.BasicAuth
	spec := decide.Spec{Login: s.Login, ReportOnly: s.ReportOnly}
	if len(s.Login.Routes)+len(s.Login.Presets) == 0 && !s.Login.BasicAuth {
		// Report mode needs no rule, since its hints find the first ones.
		l.failIf(!s.Login.None && !s.ReportOnly && !l.failed(keyLogin), keyLogin,
			`there is no rule, so nothing would be guarded: give a route such as /login, or a preset, or write "login: none" if that is meant`)
		spec.Login.None = true
	}
	if s.Pass.KeyFile != "" {
		s.Pass.Site = l.name
		spec.Pass = &s.Pass
	}
	if l.in.Offline && spec.Pass != nil { // check the rest of the section, and go on without it
		keyless := s.Pass
		keyless.KeyFile, spec.Pass = "", &keyless
		_, err := decide.Compile(spec)
		l.adoptUnread("pass.key_file", err)
		spec.Pass = nil
	}
	var err error
	s.Policy, err = decide.Compile(spec)
	l.adopt(err)
	s.Denial, err = denial.Compile(s.denial)
	l.adopt(err)
}

// fixedClients find a request's client behind the proxies that never change.
type fixedClients struct {
	Clients       *clientip.Resolver
	proxiesChange bool // there are others too
}

// clientsOfSite returns clients, unless that is nil, with the public_scheme of the loader's site.
func (l *loader) clientsOfSite(clients *clientip.Resolver) fixedClients {
	if clients == nil {
		return fixedClients{}
	}
	return fixedClients{clients.WithPublicScheme(l.site.PublicScheme), len(l.config.ClientIP.ChangingProxies) > 0}
}

// ClientsFrom returns a resolver that also trusts the proxies that lists follows.
func (f fixedClients) ClientsFrom(lists *keeper.Keeper) *clientip.Resolver {
	if !f.proxiesChange {
		return f.Clients
	}
	return f.Clients.Following(lists.Proxies(), lists.LookAgain)
}

// Pool returns a new pool for the site's upstream. It reads the CA file, and
// connects to nothing.
func (s *Site) Pool() (*upstream.Pool, error) {
	pool, err := upstream.NewPool(upstream.Config{Address: s.Upstream, CAFile: s.UpstreamCAFile, ServerName: s.UpstreamServerName})
	return pool, s.At("upstream_ca_file", err)
}

// CheckFiles reads the certificates and CAs, as a gate does when it starts, and
// warns of each certificate that is out of date.
func (c *Config) CheckFiles() (warnings []string, err error) {
	files, filesErr := c.Certificate(nil)
	for file, leaf := range files.Leaves {
		if err := server.CheckDates(leaf); err != nil {
			warnings = append(warnings, c.At(keyCertFile, fmt.Errorf("%s: %w: renew it, or remove it", file, err)).Error())
		}
	}
	_, acmeErr := c.ACME()
	errs := []error{filesErr, acmeErr}
	for _, site := range c.Sites {
		if site.Upstream.IsTLS() {
			_, err := site.Pool()
			errs = append(errs, err)
		}
		if c.ForwardAuth == "" {
			_, err := proxy.New(proxy.Config{KeepHeaders: site.UpstreamKeepHeaders, Clients: site.Clients})
			errs = append(errs, site.At("upstream_keep_headers", err))
		}
	}
	return warnings, errors.Join(errs...)
}

// Unread names what a start reads and an offline check does not: the list, and
// each key that names a secret, a certificate or a server.
func (c *Config) Unread() []string {
	unread := []string{"the list"}
	add := func(set bool, key string) {
		if set && !slices.Contains(unread, key) {
			unread = append(unread, key)
		}
	}
	for _, key := range []string{
		keyAkamai, "allowlist.file", "allowlist.include", "allowlist.cache_file", keyProof + ".secret_file",
		keyCertFile, "tls.key_file", keyACME + ".ca_file", "server.database", "server.oidc.secret_file",
	} {
		add(c.places.has(key), key)
	}
	add(len(c.ClientIP.ChangingProxies) > 0, keyProxies)
	for i := range c.Server.Webhooks {
		for _, field := range []string{".url_file", ".secret_file"} {
			add(c.places.has(indexed(keyWebhooks, i)+field), keyWebhooks+field)
		}
	}
	for _, s := range c.Sites {
		add(len(s.Include) > 0, "include")
		add(s.Pass.KeyFile != "", "pass.key_file")
		add(s.UpstreamCAFile != "", "upstream_ca_file")
	}
	return unread
}
