// Package snippet writes front-proxy config that asks the gate only about
// requests that could be a login.
//
// A request skips the gate only if it is plainly none: its path has one
// reading, no header moves that path, and it lacks something that each rule
// needs. The gate is asked about everything else.
package snippet

import (
	"embed"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
)

// A Gate is what a snippet must know of the gate that it asks.
type Gate struct {
	Site   string // "" for a config without sites
	Rules  *login.Rules
	Listen string // HOST:PORT or unix:PATH
	Denial decide.Denial

	// SelfService is set if the list's source may offer it. The gate is then also
	// asked about its own pages.
	SelfService bool

	// These are the section client_ip.
	ClientHeader    string // in canonical form
	ProofHeader     string
	FixedProxies    []netip.Prefix
	TrustUnix       bool
	ChangingProxies bool // trusted_proxies has a provider, a name, a file or a URL
}

// Warnings returns what front's snippet cannot do by itself.
func (g Gate) Warnings(front forwardauth.Front) []string {
	var warnings []string
	warn := func(applies bool, format string, names ...any) {
		if applies {
			warnings = append(warnings, fmt.Sprintf(format, names...))
		}
	}
	unproven := g.behindProxy() && g.ClientHeader != xForwardedFor && g.ProofHeader == ""
	if front == forwardauth.Caddy {
		warn(unproven && g.ChangingProxies, "Caddy cannot follow trusted proxies that change, and would take one for the client: "+
			"set client_ip.proof, or list them in Caddy's own trusted_proxies")
		return warnings
	}
	warn(unproven, "nginx would take a proxy in front of it for the client: "+
		"set client_ip.proof, or give nginx set_real_ip_from and real_ip_header")
	warn(g.ProofHeader != "", `a location with a proxy_set_header of its own hands the proof to the app, unless you add: proxy_set_header %s "";`, g.ProofHeader)
	warn(slices.ContainsFunc(asksFor(ruleinfo.Outlines(g.Rules)), func(a ask) bool { return a.Implied }),
		`nginx before 1.23 can miss Basic credentials that Symfony, Laravel and Drupal accept: for those, upgrade it or delete the snippet's "return 204;"`)
	warn(g.Denial.Page != nil, "nginx cannot use denial.template_file, and shows the built-in page")
	return warnings
}

//go:embed *.tmpl
var templateFiles embed.FS

// common is what both templates are filled with.
type common struct {
	Gate
	Address string // of the gate
	Path    string // of the auth request
	Plain   string
	Tests   []string // of whether to ask, in the front proxy's language
	Marks   []header // that tell the gate which snippet asks
	Hidden  []header // that show the gate what the visitor sent in those that are replaced
}

type header struct{ Name, Value string }

// Text of the user's that goes into a snippet as it is must match these, so that
// it can be nothing but text there.
var (
	safeName    = regexp.MustCompile(`^[\w.-]*$`)
	safeAddress = regexp.MustCompile(`^[\w./:@\[\]-]+$`)
)

// prepare takes what a front proxy writes before a Unix socket's path, and how
// it says an ask.
func prepare(gate Gate, socket string, tests func(ask) []string) (common, error) {
	asks, version := asksFor(ruleinfo.Outlines(gate.Rules)), "2"
	if gate.SelfService {
		asks, version = append(asks, ask{Target: ownPages}), forwardauth.SelfServiceVersion
	}
	c := common{
		Gate: gate, Address: address(gate.Listen, socket), Path: "/", Plain: plainTarget,
		Marks: []header{{forwardauth.RulesHeader, ruleinfo.Fingerprint(gate.Rules)}, {forwardauth.VersionHeader, version}},
	}
	if gate.Site != "" {
		c.Path = forwardauth.SitePath + gate.Site
	}
	const unsafe = "%s: %q cannot be written into a front proxy's config: use letters, digits and %s"
	if !safeAddress.MatchString(c.Address) {
		return c, fmt.Errorf(unsafe, "listen", gate.Listen, ". _ - /")
	}
	for _, name := range []header{{"site", gate.Site}, {"client_ip.header", gate.ClientHeader}, {"client_ip.proof.header", gate.ProofHeader}} {
		if !safeName.MatchString(name.Value) {
			return c, fmt.Errorf(unsafe, name.Name, name.Value, "dashes")
		}
	}
	for _, a := range asks {
		if !safeName.MatchString(a.Header) {
			a.Header = "" // so ask whether it is there or not
		}
		c.Tests = append(c.Tests, tests(a)...)
	}
	return c, nil
}

// show has the snippet show the gate what the visitor sent in the header name,
// and in Forwarded if the client is written there. variable gives a header's variable.
func (c *common) show(name, client string, variable func(header string) string) {
	c.Hidden = []header{{forwardauth.VisitorPrefix + name, variable(name)}}
	if c.ClientHeader == "Forwarded" && client != "" {
		c.Hidden = append(c.Hidden, header{forwardauth.VisitorPrefix + c.ClientHeader, variable(c.ClientHeader)})
	}
}

// address returns where a front proxy on the same machine reaches listen.
func address(listen, socket string) string {
	if path, ok := strings.CutPrefix(listen, "unix:"); ok {
		return socket + path
	}
	host, port, _ := net.SplitHostPort(listen)
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port)
}

func fill[Page nginxPage | caddyPage](name string, page Page) (string, error) {
	t, err := template.ParseFS(templateFiles, name)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	err = t.Execute(&out, page)
	return out.String(), err
}
