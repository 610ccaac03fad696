package config

import (
	"bytes"
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"

	"github.com/logingate/logingate/internal/gate/forwardauth"
)

// maxHostBytes is the length of the longest name in DNS.
const maxHostBytes = 253

// A router finds the site of a host.
type router struct {
	hosts map[string]*Site // a wildcard is kept without its star, as ".git.example"
	rest  *Site            // nil if every site has hosts
}

// siteOf prefers the exact name, then the longest wildcard, then the rest.
func (r *router) siteOf(host string) *Site {
	if len(r.hosts) == 0 {
		return r.rest
	}
	host = BareHost(host)
	if len(host) > maxHostBytes || strings.HasPrefix(host, ".") {
		return r.rest
	}
	var buffer [maxHostBytes]byte
	name := append(buffer[:0], host...)
	for i, c := range name {
		if 'A' <= c && c <= 'Z' {
			name[i] = c + 'a' - 'A'
		}
	}
	for len(name) > 0 {
		if site, ok := r.hosts[string(name)]; ok {
			return site
		}
		dot := bytes.IndexByte(name[1:], '.')
		if dot < 0 {
			break
		}
		name = name[1+dot:]
	}
	return r.rest
}

// BareHost returns host without its port, brackets and trailing dots.
func BareHost(host string) string {
	if inner, ok := strings.CutPrefix(host, "["); ok {
		host, _, _ = strings.Cut(inner, "]")
		return host
	}
	host, _, _ = strings.Cut(host, ":")
	return strings.TrimRight(host, ".")
}

// HTTPSHost joins a host and a port as browsers write them, without the port 443.
func HTTPSHost(host, port string) string {
	return strings.TrimSuffix(net.JoinHostPort(host, cmp.Or(port, "443")), ":443")
}

func isWildcard(host string) bool { return strings.HasPrefix(host, "*") }

// HostPicksSite reports whether a request's host decides its site. Other front
// proxies than Envoy name the site themselves.
func (c *Config) HostPicksSite() bool {
	return c.ForwardAuth == "" || c.ForwardAuth == forwardauth.Envoy
}

// addHosts leads the hosts of the loader's site to it.
func (l *loader) addHosts() {
	c, site := l.config, l.site
	r := &c.router
	if r.hosts == nil {
		r.hosts = map[string]*Site{}
	}
	for i, host := range site.Hosts {
		name := strings.TrimPrefix(host, "*")
		if other := r.hosts[name]; other != nil && other != site {
			l.failf(l.places[indexed(keyHosts, i)], keyHosts, "the site %s has %s too, at %s: remove it from one of them",
				other.Name, host, other.places[indexed(keyHosts, slices.Index(other.Hosts, host))])
			continue
		}
		r.hosts[name] = site
	}
	switch {
	case len(site.Hosts) > 0 || l.failed(keyHosts):
	case r.rest == nil:
		r.rest = site
	case c.HostPicksSite():
		l.failIf(true, keyHosts, fmt.Sprintf("there are none, and the site %s already takes every other host: give one of the two its hosts", r.rest.Name))
	}
}

// parseSiteHost reads one of a site's hosts into the form that a router compares.
func parseSiteHost(s string) (string, error) {
	if addr, err := netip.ParseAddr(strings.Trim(s, "[]")); err == nil {
		return addr.String(), nil
	}
	name, wild := strings.CutPrefix(strings.ToLower(strings.TrimRight(s, ".")), "*.")
	if utf8.RuneCountInString(name) != len(name) { // browsers send it in Punycode
		if ascii, err := idna.Lookup.ToASCII(name); err == nil {
			name = ascii
		}
	}
	fix := ""
	switch {
	case name == "*":
		fix = "to take every other host, leave hosts out"
	case strings.ContainsAny(name, "/:"):
		fix = "write the name alone, with no scheme, port or path"
	case name == "" || len(name) > maxHostBytes || strings.ContainsFunc(name, isOddInName) || strings.Contains("."+name, ".."):
		fix = `write one like git.example, or "*.git.example" for all below it`
	case wild:
		return "*." + name, nil
	default:
		return name, nil
	}
	return "", fmt.Errorf("%.64q is no host: %s", s, fix)
}
