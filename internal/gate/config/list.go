package config

import (
	"errors"
	"slices"

	"github.com/logingate/logingate/internal/list/feed"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/internal/list/reader"
)

// includes is a key that adds entries to a list.
func (l *loader) includes(name string, field *[]reader.Include) key {
	return key{name: name, shape: list, set: func(name string, n *node) {
		*field = nil
		for _, item := range n.entries() {
			if include, ok := l.include(name, item, reader.InList); ok {
				*field = append(*field, include)
			}
		}
	}}
}

func (l *loader) setTrustedProxies(name string, n *node) {
	ip := &l.config.ClientIP
	ip.TrustedProxies, ip.ChangingProxies, ip.TrustUnix = nil, nil, false
	for _, item := range n.entries() {
		if item.text == "unix" {
			ip.TrustUnix = true
			continue
		}
		switch include, ok := l.include(name, item, reader.AsProxy); {
		case !ok:
		case include.Block.IsValid():
			ip.TrustedProxies = append(ip.TrustedProxies, include.Block)
		default:
			ip.ChangingProxies = append(ip.ChangingProxies, include)
		}
	}
}

// include reads one entry: a text, or a feed's keys.
func (l *loader) include(name string, n *node, use reader.Use) (reader.Include, bool) {
	if n.kind != mapNode {
		return one(l, name, n, func(s string) (reader.Include, error) {
			include, err := reader.ParseInclude(s, use)
			if err == nil && include.File != "" {
				include.File, err = l.path(include.File)
			}
			return include, err
		})
	}
	for _, f := range n.fields {
		if f.name == "dns" || f.name == "file" {
			l.failf(f.Place, name, "with a space after its colon, YAML takes %s: for a key: remove the space", f.name)
			return reader.Include{}, false
		}
	}
	var spec feed.Config
	before := len(*l.problems)
	l.mapping(name, n,
		scalar(l, "url", &spec.URL, parseText),
		scalar(l, "provider", &spec.Provider, parseText),
		unsplit(l, "select", document, &spec.Select, parseText),
		scalar(l, "interval", &spec.Interval, parsePeriod))
	if len(*l.problems) > before {
		return reader.Include{}, false
	}
	include, err := reader.FeedInclude(spec, use)
	if err != nil {
		l.fail(n.Place, name, err)
	}
	return include, err == nil
}

// cdn returns the first CDN among the trusted proxies, or "".
func (ip *ClientIP) cdn() string {
	for _, include := range ip.ChangingProxies {
		if include.Feed.Provider != "" {
			return include.Feed.Provider
		}
	}
	return ""
}

// List returns what a keeper needs to follow the lists and the trusted proxies.
// It reads the API's credentials, if that is the source.
// With a server, the source is the one that [Config.WithServerList] was given.
func (c *Config) List() (spec keeper.Spec, err error) {
	switch spec = c.listWithoutAPI(); {
	case c.HasServer() && c.serverList == nil:
		return spec, c.At(keyServer, errors.New("the list is in its database, which this user cannot open on this machine"))
	case c.HasServer():
		spec.Source = c.serverList
	case c.Allowlist.UseAkamai:
		spec.Source, err = reader.API(c.Allowlist.Akamai)
	}
	return spec, c.At(keyAkamai, err)
}

// WithServerList returns a copy of c that reads its server's list from source.
func (c *Config) WithServerList(source reader.Source) *Config {
	with := *c
	with.serverList = source
	return &with
}

func (c *Config) listWithoutAPI() keeper.Spec {
	a := c.Allowlist
	spec := keeper.Spec{
		AlwaysAllow: a.AlwaysAllow, AlwaysEnforce: a.AlwaysEnforce, Include: a.Include,
		Interval: a.Interval, MaxStale: a.MaxStale, Resolver: a.Resolver,
		CacheFile: a.CacheFile, StartWithoutList: a.StartWithoutList,
		Proxies: slices.Clone(c.ClientIP.ChangingProxies),
	}
	for _, block := range c.ClientIP.TrustedProxies {
		spec.Proxies = append(spec.Proxies, reader.Include{Block: block})
	}
	for _, site := range c.Sites {
		spec.Sites = append(spec.Sites, keeper.Site{Name: site.Name, Include: site.Include, OwnList: site.OwnList})
	}
	if a.File != "" {
		spec.Source = reader.File(a.File)
	}
	return spec
}

// CheckList finds the problems of the list's keys together. It reads nothing.
func (c *Config) CheckList() error {
	spec := c.listWithoutAPI()
	if c.HasAPI() {
		spec.Source = reader.OwnServer(nil) // which stands for any API, and is not read
	}
	return c.Locate("allowlist", spec.Check())
}
