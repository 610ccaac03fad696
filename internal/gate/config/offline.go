package config

import (
	"slices"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/list/reader"
)

// skip notes the problems in err, but for those of key, whose file was not read.
func (l *loader) skip(key string, err error) {
	found := &loader{scope: l.scope, problems: new(problems)}
	found.adopt(err)
	*l.problems = append(*l.problems, slices.DeleteFunc(*found.problems, func(p *Error) bool { return p.Key == key })...)
}

// checkPassOffline finds the problems of the section pass without its keys.
func (l *loader) checkPassOffline(spec decide.Spec) {
	pass := *spec.Pass
	pass.KeyFile, spec.Pass = "", &pass
	_, err := decide.Compile(spec)
	l.skip("pass.key_file", err)
}

// CheckList finds the problems of the list's keys together. It reads nothing.
func (c *Config) CheckList() error {
	spec := c.listWithoutAPI()
	if c.Allowlist.UseAkamai || c.HasServer() {
		spec.Source = reader.OwnServer(nil) // which stands for any API, and is not read
	}
	return c.Locate("allowlist", spec.Check())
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
