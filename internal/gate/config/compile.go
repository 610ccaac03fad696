package config

import (
	"errors"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/denial"
	"github.com/logingate/logingate/internal/gate/proxy"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/keeper"
)

// compileClients returns the resolver that all sites start from, or nil after a problem.
func (l *loader) compileClients(offline bool) *clientip.Resolver {
	ip := l.config.ClientIP
	clients, err := clientip.New(ip.TrustedProxies, ip.TrustUnix, ip.Header)
	switch {
	case err != nil || ip.Proof == (Proof{}):
	case offline && ip.Proof.SecretFile != "":
		_, err := clients.WithProof(ip.Proof.Header, "")
		l.skip(keyProof+".secret_file", err)
	default:
		clients, err = clients.WithProof(ip.Proof.Header, ip.Proof.SecretFile)
	}
	l.adopt(err)
	return clients
}

// compile turns the settings of the loader's site into what judges its requests.
func (l *loader) compile(clients *clientip.Resolver, offline bool) {
	s := l.site
	s.Login.IgnorePresetBasicAuth = l.places.has("login.basic_auth") && !s.Login.BasicAuth
	spec := decide.Spec{Login: s.Login, ReportOnly: s.ReportOnly}
	if len(s.Login.Routes)+len(s.Login.Presets) == 0 && !s.Login.BasicAuth {
		// Report mode needs no rule, since its hints find the first ones.
		l.refuse(!s.Login.None && !s.ReportOnly && !l.failed(keyLogin), keyLogin,
			`there is no rule, so nothing would be guarded: give a route such as /login, or a preset, or write "login: none" if that is meant`)
		spec.Login.None = true
	}
	if s.Pass.KeyFile != "" {
		s.Pass.Site = l.name
		spec.Pass = &s.Pass
	}
	if offline && spec.Pass != nil {
		l.checkPassOffline(spec)
		spec.Pass = nil
	}
	var err error
	s.Policy, err = decide.Compile(spec)
	l.adopt(err)
	s.Denial, err = denial.Compile(s.denial)
	l.adopt(err)
	if clients != nil {
		s.Clients, s.proxiesChange = clients.WithPublicScheme(s.PublicScheme), len(l.config.ClientIP.ChangingProxies) > 0
	}
}

// ClientsFrom returns the site's resolver, which also trusts the proxies that
// lists follows, if any of them change.
func (s *Site) ClientsFrom(lists *keeper.Keeper) *clientip.Resolver {
	if !s.proxiesChange {
		return s.Clients
	}
	return s.Clients.Following(lists.Proxies(), lists.LookAgain)
}

// ClientsFrom is [Site.ClientsFrom] for requests that belong to no site.
func (c *Config) ClientsFrom(lists *keeper.Keeper) *clientip.Resolver {
	if len(c.ClientIP.ChangingProxies) == 0 {
		return c.Clients
	}
	return c.Clients.Following(lists.Proxies(), lists.LookAgain)
}

// Pool returns a new pool for the site's upstream. It reads the CA file, and
// connects to nothing.
func (s *Site) Pool() (*upstream.Pool, error) {
	pool, err := upstream.NewPool(upstream.Config{Address: s.Upstream, CAFile: s.UpstreamCAFile, ServerName: s.UpstreamServerName})
	return pool, s.At("upstream_ca_file", err)
}

// CheckFiles reads the certificates and CAs, as a gate does when it starts.
func (c *Config) CheckFiles() (warnings []string, err error) {
	warnings, err = c.checkTLSFiles()
	errs := []error{err}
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
