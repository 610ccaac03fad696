package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// Server is the section server: the list's server, within the gate's process.
// This package only reads it. Package cli hands it to the server.
type Server struct {
	// Host is HOST or HOST:PORT, as in the server's URLs. Name is the name or
	// the address alone, in the form of a site's hosts.
	Host, Name string

	AdminFrom []netip.Prefix
	Database  string // a PostgreSQL URL, which may hold a password; "" for SQLite

	OIDC     OIDC
	Webhooks []Webhook

	SelfService  []SelfServiceRule
	SecondFactor []string            // server.oidc.second_factor
	SiteHosts    map[string][]string // see also [Config.KnownSites]
	Contact      string              // denial.contact, at the top of the config
}

// OIDC is the section server.oidc, as it was written.
type OIDC struct {
	Issuer, ClientID, SecretFile string
	Admins, Helpdesk, Viewers    []string
	Scopes                       []string
	GroupsClaim                  string
}

// A Webhook is an entry of server.webhooks, as it was written.
type Webhook struct {
	URL, URLFile, SecretFile, Format string
	Events                           []string
}

// HasOIDC reports whether the config sets any key of server.oidc.
func (c *Config) HasOIDC() bool {
	for key := range c.places {
		if strings.HasPrefix(key, "server.oidc.") {
			return true
		}
	}
	return false
}

// HasServer reports whether the config has the section server.
func (c *Config) HasServer() bool { return c.Server.Host != "" }

// IsServer reports whether a request's Host is the server's. It does not allocate.
func (c *Config) IsServer(host string) bool {
	return c.HasServer() && strings.EqualFold(BareHost(host), c.Server.Name)
}

// webhook reads an item of server.webhooks.
func (l *loader) webhook(name string, n *node) (w Webhook) {
	l.mapping(name, n,
		scalar(l, "url", &w.URL, parseText),
		scalar(l, "url_file", &w.URLFile, l.path),
		scalar(l, "secret_file", &w.SecretFile, l.path),
		scalar(l, "format", &w.Format, parseText),
		sequence(l, "events", &w.Events, parseText))
	if w.Events == nil && l.places.has(name+".events") {
		w.Events = []string{} // nil would mean all
	}
	return w
}

// checkServer finds the problems of the section server beside the other keys.
func (l *loader) checkServer() {
	c, has := l.config, l.places.has
	if !has(keyServer) {
		return
	}
	l.checkServerPlace()
	l.checkSelfService()
	l.failIf(has("allowlist.file"), "allowlist.file", "with server, the server's database is the list: remove this, or name the file in allowlist.include")
	l.failIf(has(keyAkamai), keyAkamai, "with server, the server's database is the list: remove this, or server")
	l.failIf(has("forward_auth"), "forward_auth", "a gate that answers a front proxy cannot be the server too: run the server from a config of its own")
	for _, site := range c.Sites {
		l.within(site).failIf(slices.Contains(site.Hosts, c.Server.Name), keyHosts, c.Server.Name+" is server.host too: give the server a name of its own")
	}
}

func (l *loader) checkServerPlace() {
	l.failIf(!l.places.has(keyServerHost), keyServerHost, "it is missing: give the name at which people reach the console, as in access.example")
	l.failIf(l.config.DataDir == "" && !l.places.has("server.database"), "data_dir",
		"the database needs a folder, and this user has no home: name one, as in /var/lib/logingate")
}

// parseServerHost leaves out the port 443, as browsers do.
func parseServerHost(s string) (string, error) {
	name, port, err := net.SplitHostPort(s)
	if err != nil {
		name, port = s, "443"
	}
	name, nameErr := parseServerName(name)
	n, portErr := strconv.ParseUint(port, 10, 16)
	if nameErr != nil || portErr != nil || n == 0 {
		return "", fmt.Errorf("%.64q is not a host: write one like access.example or access.example:8443, with no scheme, path or wildcard", s)
	}
	return HTTPSHost(name, strconv.FormatUint(n, 10)), nil
}

// parseDatabase quotes nothing, since any part of a wrong URL may be the password.
func parseDatabase(s string) (string, error) {
	if !strings.HasPrefix(s, "postgres://") && !strings.HasPrefix(s, "postgresql://") {
		return "", errors.New("it is no PostgreSQL URL: write postgres://USER@HOST/DATABASE, or remove it to use SQLite in data_dir")
	}
	return s, nil
}
