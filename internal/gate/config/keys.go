package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/list/listfile"
)

// The keys that the code names more than once.
const (
	keyACME         = "tls.acme"
	keyAkamai       = "allowlist.akamai"
	keyCertFile     = "tls.cert_file"
	keyHTTPListen   = "http_listen"
	keyHosts        = "hosts"
	keyLogin        = "login"
	keyProof        = "client_ip.proof"
	keyProxies      = "client_ip.trusted_proxies"
	keyRoutes       = "login.routes"
	keySecondFactor = "server.oidc.second_factor"
	keySelfService  = "server.self_service"
	keyServer       = "server"
	keyServerHost   = "server.host"
	keySiteHosts    = "server.site_hosts"
	keySites        = "sites"
	keyWebhooks     = "server.webhooks"
)

// A key is one setting: under its dotted name, or under its own within a
// mapping such as a route.
type key struct {
	name  string
	shape shape
	set   func(fullName string, n *node)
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
	ip, allow, server, oidc := &c.ClientIP, &c.Allowlist, &c.Server, &c.Server.OIDC
	return []key{
		scalar(l, "listen", &c.Listen, l.address),
		scalar(l, keyHTTPListen, &c.HTTPListen, l.addressOrOff),
		scalar(l, "admin_listen", &c.AdminListen, l.address),
		scalar(l, "forward_auth", &c.ForwardAuth, oneOf(forwardauth.Fronts...)),
		scalar(l, "forward_auth_prefix", &c.ForwardAuthPrefix, parsePrefix),
		scalar(l, "forward_auth_body", &c.ForwardAuthBody, parseSize),
		scalar(l, "fast_path", &c.FastPath, parseBool),
		scalar(l, "log_level", &c.LogLevel, parseLevel),
		scalar(l, "pprof", &c.Pprof, parseBool),
		scalar(l, "data_dir", &c.DataDir, l.path),

		unsplit(l, keyCertFile, fileList, &c.TLS.CertFiles, l.path),
		unsplit(l, "tls.key_file", fileList, &c.TLS.KeyFiles, l.path),
		scalar(l, keyACME+".email", &c.TLS.ACME.Email, parseEmail),
		scalar(l, keyACME+".directory", &c.TLS.ACME.Directory, parseDirectory),
		scalar(l, keyACME+".ca_file", &c.TLS.ACME.CAFile, l.path),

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

		scalar(l, keyServerHost, &server.Host, parseServerHost),
		sequence(l, "server.admin_from", &server.AdminFrom, listfile.ParseBlock),
		scalar(l, "server.database", &server.Database, parseDatabase),
		scalar(l, "server.oidc.issuer", &oidc.Issuer, parseText),
		scalar(l, "server.oidc.client_id", &oidc.ClientID, parseText),
		scalar(l, "server.oidc.secret_file", &oidc.SecretFile, l.path),
		unsplit(l, "server.oidc.admins", document, &oidc.Admins, parseText),
		unsplit(l, "server.oidc.helpdesk", document, &oidc.Helpdesk, parseText),
		unsplit(l, "server.oidc.viewers", document, &oidc.Viewers, parseText),
		sequence(l, "server.oidc.scopes", &oidc.Scopes, parseText),
		scalar(l, "server.oidc.groups_claim", &oidc.GroupsClaim, parseText),
		sequence(l, keySecondFactor, &server.SecondFactor, parseText),
		records(l, keyWebhooks, document, &server.Webhooks, l.webhook),
		records(l, keySelfService, document, &server.SelfService, l.selfServiceRule),
		{name: keySiteHosts, shape: document, set: l.setSiteHosts},

		scalar(l, "site_name", &l.site.Name, parseSiteName),
		sequence(l, keyHosts, &l.site.Hosts, parseSiteHost),
		{name: keySites, shape: document, set: func(_ string, n *node) { l.sites = n }},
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
		records(l, keyRoutes, list, &s.Login.Routes, l.route),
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

// route reads an item of login.routes: a path, or keys.
func (l *loader) route(name string, n *node) (r login.Route) {
	if n.kind == textNode {
		return login.Route{Path: n.text}
	}
	params := func(name string, n *node) {
		r.Params = map[string]string{}
		for _, f := range l.fields(name, n) {
			if value, ok := one(l, name+"."+f.name, f.value, parseText); ok {
				r.Params[f.name] = value
			}
		}
	}
	unless := func(name string, n *node) {
		r.Unless = map[string][]string{}
		for _, f := range l.fields(name, n) {
			r.Unless[f.name] = many(l, name+"."+f.name, f.value.asList(), parseText)
		}
	}
	l.mapping(name, n,
		scalar(l, "path", &r.Path, parseText),
		scalar(l, "host", &r.Host, parseText),
		sequence(l, "methods", &r.Methods, parseText),
		key{name: "params", set: params},
		sequence(l, "headers", &r.Headers, parseText),
		key{name: "unless", set: unless})
	return r
}

// ownKeys are the settings that only a site under sites has.
func (l *loader) ownKeys() []key {
	return []key{
		sequence(l, keyHosts, &l.site.Hosts, parseSiteHost),
		l.includes("include", &l.site.Include),
		scalar(l, "own_list", &l.site.OwnList, parseBool),
	}
}

// scalar is a key that takes one value.
func scalar[T any](l *loader, name string, field *T, parse func(string) (T, error)) key {
	return key{name, single, func(name string, n *node) {
		if value, ok := one(l, name, n, parse); ok {
			*field = value
		}
	}, func() { *field = *new(T) }}
}

// sequence is a key that takes a list, whose items may also be parted by commas.
func sequence[T any](l *loader, name string, field *[]T, parse func(string) (T, error)) key {
	return key{name, list, func(name string, n *node) { *field = many(l, name, n.entries(), parse) }, func() { *field = nil }}
}

// unsplit is a sequence whose items may hold spaces and commas, as a path or a
// group's name does.
func unsplit(l *loader, name string, shape shape, field *[]string, parse func(string) (string, error)) key {
	return key{name: name, shape: shape, set: func(name string, n *node) { *field = many(l, name, n.asList(), parse) }}
}

// records is a key that takes a list of mappings. read gets each with its full
// name, as in login.routes[2].
func records[T any](l *loader, name string, shape shape, field *[]T, read func(string, *node) T) key {
	return key{name: name, shape: shape, set: func(name string, n *node) {
		*field = nil
		maps.DeleteFunc(l.places, func(key string, _ Place) bool { return strings.HasPrefix(key, name+"[") }) // of an earlier layer
		for i, item := range n.entries() {
			l.places[indexed(name, i)] = item.Place
			*field = append(*field, read(indexed(name, i), item))
		}
	}}
}

func find(table []key, name string) (key, bool) {
	if i := slices.IndexFunc(table, func(k key) bool { return k.name == name }); i >= 0 {
		return table[i], true
	}
	return key{}, false
}

func names(table []key) []string {
	names := make([]string, len(table))
	for i, k := range table {
		names[i] = k.name
	}
	return names
}
