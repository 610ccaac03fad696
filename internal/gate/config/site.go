package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/denial"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/reader"
)

// MaxSites is the most sites that a config may have.
const MaxSites = 1000

// defaultSiteName is the default of the key site_name.
const defaultSiteName = "default"

// A Site is one app behind the gate: its settings, with those that it takes
// from the top of the config, and what they compile to. It is immutable.
type Site struct {
	Name  string
	Index int      // in Config.Sites
	Hosts []string // in lower case; none for the site that takes the rest

	Upstream            upstream.Address // zero under forward auth
	UpstreamHost        string
	UpstreamCAFile      string
	UpstreamServerName  string
	UpstreamKeepHeaders []string

	ReportOnly   bool
	PublicScheme string
	Login        login.Spec
	Pass         decide.PassSpec  // off unless KeyFile is set
	Include      []reader.Include // added to the list, for this site alone
	OwnList      bool             // it admits only Include, always_allow and the grants that name it

	// SelfService is set if this config's own server offers that here. Another
	// server's offer comes with the list.
	SelfService bool

	Policy *decide.Policy
	Denial decide.Denial

	denial denial.Spec
	fixedClients
	scope
}

// SiteFor returns the site that serves a request's Host, or nil if none does,
// as for the server's. It does not allocate.
func (c *Config) SiteFor(host string) *Site {
	if c.IsServer(host) {
		return nil
	}
	return c.router.siteOf(host)
}

// Site returns the site called name. An empty name stands for the only one.
func (c *Config) Site(name string) (*Site, error) {
	if name == "" && len(c.Sites) == 1 {
		return c.Sites[0], nil
	}
	names := make([]string, len(c.Sites))
	for i, site := range c.Sites {
		if site.Name == name {
			return site, nil
		}
		names[i] = site.Name
	}
	if len(names) == 0 {
		return nil, errors.New("the config is of a server alone, and has no site")
	}
	if name == "" {
		return nil, fmt.Errorf("the config has %s: choose one with --site: %s", words.Count(len(names), "site"), firstFew(names))
	}
	if guess, near := nearest(name, names); near {
		return nil, fmt.Errorf("there is no site %.64q: did you mean %s?", name, guess)
	}
	return nil, fmt.Errorf("there is no site %.64q: the config has %s", name, firstFew(names))
}

func firstFew(names []string) string {
	const few = 10
	if len(names) > few {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
	}
	return strings.Join(names, ", ")
}

// readSites reads the key sites, once the keys that they inherit are final.
func (l *loader) readSites() {
	c, top := l.config, l.site
	if l.sites == nil && l.places.has(keyServer) && !slices.ContainsFunc(l.appKeys(), l.places.has) {
		c.HasSites = true // a server alone
		return
	}
	if l.sites == nil {
		top.Name = cmp.Or(top.Name, defaultSiteName)
		c.Sites = []*Site{top}
		l.addHosts()
		if c.ForwardAuth != "" { // the one site judges all that the front proxy asks about
			c.router.rest = top
		}
		return
	}
	c.HasSites = true
	switch n := len(l.sites.fields); {
	case n == 0:
		l.failf(l.sites.Place, keySites, `expected a name for each site, as in "git:", with its keys below it: see docs/sites.md`)
		return
	case n > MaxSites:
		l.failf(l.sites.fields[MaxSites].Place, keySites, "there are %s, and one gate takes %s: share them among several gates", words.Number(n), words.Number(MaxSites))
		return
	}
	for _, f := range l.fields(keySites, l.sites) {
		if _, err := parseSiteName(f.name); err != nil {
			l.fail(f.Place, keySites, err)
			continue
		}
		site := &Site{
			Name: f.name, Index: len(c.Sites),
			ReportOnly: top.ReportOnly, PublicScheme: top.PublicScheme, Pass: top.Pass, denial: top.denial,
			scope: scope{name: f.name, places: places{"": f.Place}, top: c.places},
		}
		c.Sites = append(c.Sites, site)
		within := l.within(site)
		within.table = slices.Concat(within.ownKeys(), within.siteKeys())
		within.section("", f.value)
		within.addHosts()
	}
}

// appKeys names the keys that describe one app, so that no site inherits them.
func (l *loader) appKeys() []string {
	return slices.DeleteFunc(append(names(l.siteKeys()), keyHosts), func(name string) bool {
		return name != keyHosts && !strings.HasPrefix(name, "upstream") && !strings.HasPrefix(name, keyLogin)
	})
}

// parseSiteName takes only what is safe in a URL's path, a label and a snippet.
func parseSiteName(s string) (string, error) {
	if s == "" || len(s) > 64 || !isLetterOrDigit(rune(s[0])) || strings.ContainsFunc(s, isOddInName) {
		return "", fmt.Errorf("%.64q cannot name a site: use up to 64 of a-z, A-Z, 0-9, '.', '_' and '-', and start with a letter or a digit", s)
	}
	return s, nil
}

func isLetterOrDigit(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

// isOddInName reports whether r can be in the name of no site or host.
func isOddInName(r rune) bool { return !isLetterOrDigit(r) && !strings.ContainsRune("._-", r) }
