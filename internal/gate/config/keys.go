package config

import (
	"strings"

	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/list/listfile"
)

const (
	keyAkamai  = "allowlist.akamai"
	keyHosts   = "hosts"
	keyLogin   = "login"
	keyProof   = "client_ip.proof"
	keyProxies = "client_ip.trusted_proxies"
	keyRoutes  = "login.routes"
	keySites   = "sites"
)

// A key is one setting, under its dotted name.
type key struct {
	name  string
	shape shape
	set   func(*node)
	clear func() // nil if no site can inherit the key
}

// A shape says how the text of a variable or a flag is read.
type shape int

const (
	single   shape = iota
	list           // YAML, or items parted by commas or spaces
	fileList       // YAML, or paths parted by commas
	document       // YAML
)

// topKeys are the settings that all sites share.
func (l *loader) topKeys() []key {
	c := l.config
	ip, allow := &c.ClientIP, &c.Allowlist
	return []key{
		scalar(l, "listen", &c.Listen, l.address),
		scalar(l, "admin_listen", &c.AdminListen, l.address),
		scalar(l, "forward_auth", &c.ForwardAuth, oneOf(forwardauth.Fronts...)),
		scalar(l, "forward_auth_prefix", &c.ForwardAuthPrefix, parsePrefix),
		scalar(l, "forward_auth_body", &c.ForwardAuthBody, parseSize),
		scalar(l, "fast_path", &c.FastPath, parseBool),
		scalar(l, "log_level", &c.LogLevel, parseLevel),
		scalar(l, "pprof", &c.Pprof, parseBool),
		scalar(l, "data_dir", &c.DataDir, l.path),

		{name: keyProxies, shape: list, set: l.setTrustedProxies},
		scalar(l, "client_ip.header", &ip.Header, parseText),
		scalar(l, "client_ip.proxy_protocol", &ip.ProxyProtocol, parseBool),
		scalar(l, keyProof+".header", &ip.Proof.Header, parseText),
		scalar(l, keyProof+".secret_file", &ip.Proof.SecretFile, l.path),

		scalar(l, keyAkamai+".edgerc", &allow.Akamai.Edgerc, l.path),
		scalar(l, keyAkamai+".section", &allow.Akamai.Section, parseText),
		scalar(l, keyAkamai+".api_version", &allow.Akamai.APIVersion, oneOf("v3", "v2")),
		scalar(l, keyAkamai+".ca_file", &allow.Akamai.CAFile, l.path),
		scalar(l, "allowlist.file", &allow.File, l.path),
		sequence(l, "allowlist.always_allow", &allow.AlwaysAllow, listfile.ParseBlock),
		l.includes("allowlist.include", &allow.Include),
		scalar(l, "allowlist.always_enforce", &allow.AlwaysEnforce, parseBool),
		scalar(l, "allowlist.interval", &allow.Interval, parsePeriod),
		scalar(l, "allowlist.max_stale", &allow.MaxStale, parseDuration),
		scalar(l, "allowlist.cache_file", &allow.CacheFile, l.path),
		scalar(l, "allowlist.start_without_list", &allow.StartWithoutList, parseBool),
		scalar(l, "allowlist.resolver", &allow.Resolver, parseResolver),
		scalar(l, "allowlist.report", &allow.Report, parseBool),

		scalar(l, "site_name", &l.site.Name, parseSiteName),
		sequence(l, keyHosts, &l.site.Hosts, parseSiteHost),
		{name: keySites, shape: document, set: func(n *node) { l.sites = n }},
	}
}

// siteKeys are the settings of one site, at the top of the config or under sites.
func (l *loader) siteKeys() []key {
	s := l.site
	return []key{
		scalar(l, "upstream", &s.Upstream, l.upstream),
		scalar(l, "upstream_host", &s.UpstreamHost, parseHost),
		scalar(l, "upstream_ca_file", &s.UpstreamCAFile, l.path),
		scalar(l, "upstream_server_name", &s.UpstreamServerName, parseServerName),
		sequence(l, "upstream_keep_headers", &s.UpstreamKeepHeaders, parseKeptHeader),

		scalar(l, keyLogin, &s.Login.None, parseNoLogin),
		sequence(l, "login.presets", &s.Login.Presets, parseText),
		scalar(l, "login.preset_base", &s.Login.PresetBase, parseText),
		scalar(l, "login.preset_base_only", &s.Login.PresetBaseOnly, parseBool),
		{name: keyRoutes, shape: list, set: l.setRoutes},
		sequence(l, "login.except", &s.Login.Except, parseText),
		scalar(l, "login.basic_auth", &s.Login.BasicAuth, parseBool),
		scalar(l, "login.max_body", &s.Login.MaxBody, parseSize),

		scalar(l, "mode", &s.ReportOnly, parseMode),
		scalar(l, "public_scheme", &s.PublicScheme, oneOf("https", "http")),
		scalar(l, "pass.key_file", &s.Pass.KeyFile, l.path),
		scalar(l, "pass.lifetime", &s.Pass.Lifetime, parsePeriod),
		sequence(l, "pass.public", &s.Pass.Public, parseText),
		scalar(l, "denial.message", &s.denial.Message, parseText),
		scalar(l, "denial.contact", &s.denial.Contact, parseText),
		scalar(l, "denial.template_file", &s.denial.TemplateFile, l.path),
	}
}

// ownKeys are the settings that only a site under sites has.
func (l *loader) ownKeys() []key {
	return []key{
		sequence(l, keyHosts, &l.site.Hosts, parseSiteHost),
		l.includes("include", &l.site.Include),
		scalar(l, "own_list", &l.site.OwnList, parseBool),
	}
}

// Keys returns the dotted name of every key, with sites.NAME. before those that
// only a site has.
func Keys() []string {
	l := newLoader()
	keys := names(l.table)
	for _, name := range names(l.ownKeys()) {
		keys = append(keys, keySites+".NAME."+name)
	}
	return keys
}

// Variable returns the name of the environment variable that sets key.
func Variable(key string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

func (k key) hintForSeveral() string {
	if k.name == "upstream" {
		return ", or give each app a site, as docs/sites.md shows"
	}
	return ""
}

func scalar[T any](l *loader, name string, field *T, parse func(string) (T, error)) key {
	return key{name, single, func(n *node) {
		if value, ok := one(l, name, n, parse); ok {
			*field = value
		}
	}, func() { *field = *new(T) }}
}

func sequence[T any](l *loader, name string, field *[]T, parse func(string) (T, error)) key {
	return key{name, list, func(n *node) { *field = many(l, name, n.entries(), parse) }, func() { *field = nil }}
}

// files is a sequence of paths, which may hold spaces and commas.
func (l *loader) files(name string, field *[]string) key {
	return key{name: name, shape: fileList, set: func(n *node) { *field = many(l, name, n.asList(), l.path) }}
}
