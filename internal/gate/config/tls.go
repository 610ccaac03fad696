package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/gate/certs"
)

// TLS is the section tls. Each certificate's key has the same index.
type TLS struct {
	CertFiles, KeyFiles []string
	ACME                ACME
}

// ACME is the section tls.acme.
type ACME struct{ Email, Directory, CAFile string }

// HasACME reports whether the config has the section tls.acme.
func (t TLS) HasACME() bool { return t.ACME.Email != "" }

// IsOn reports whether listen serves HTTPS.
func (t TLS) IsOn() bool { return t.HasACME() || len(t.CertFiles) > 0 }

// applyACMEDefaults gives the keys the defaults that come with tls.acme.
func (l *loader) applyACMEDefaults() {
	c := l.config
	if !c.TLS.HasACME() {
		return
	}
	c.TLS.ACME.Directory = cmp.Or(c.TLS.ACME.Directory, certs.LetsEncrypt)
	if !l.places.has("listen") {
		c.Listen = ":443"
	}
	if host, port, _ := net.SplitHostPort(c.Listen); port == "443" && !l.places.has(keyHTTPListen) {
		c.HTTPListen = net.JoinHostPort(host, "80")
	}
}

// checkTLS finds the problems of these keys beside the others.
func (l *loader) checkTLS() {
	c, parsed := l.config, !l.failed("tls.")
	files, keys := len(c.TLS.CertFiles), len(c.TLS.KeyFiles)
	l.failIf(parsed && files > keys, keyCertFile, "each certificate needs its key: set tls.key_file, in the same order")
	l.failIf(parsed && keys > files, "tls.key_file", "each key needs its certificate: set tls.cert_file, in the same order")
	l.failIf(parsed && l.places.has(keyACME) && !c.TLS.HasACME(), keyACME+".email", "it is missing: give an address for the account at the CA, as in it@example.com")

	if c.HTTPListen != "" {
		l.failIf(parsed && !c.TLS.IsOn() && !l.places.has(keyACME), keyHTTPListen, "it redirects to HTTPS, which listen does not serve: set tls.acme or tls.cert_file, or remove this")
		l.failIf(collide(c.HTTPListen, c.Listen) || collide(c.HTTPListen, c.AdminListen), keyHTTPListen,
			"listen or admin_listen is "+c.HTTPListen+" too: choose another port, or off")
	}
	if c.TLS.HasACME() {
		l.failIf(len(c.exactHosts()) == 0 && !l.failed(keyHosts) && !l.failed(keyServerHost), keyACME,
			"there is no name to order a certificate for: give --host NAME or set hosts, with a name that is no wildcard")
		l.failIf(c.DataDir == "", "data_dir", "certificates need a folder, and this user has no home: name one, as in /var/lib/logingate")
		l.failIf(strings.HasPrefix(c.Listen, server.UnixScheme), keyACME, "the CA cannot reach a Unix socket: give listen a port, or use tls.cert_file")
		l.failIf(c.ForwardAuth != "", keyACME, "under forward_auth the hosts lead to the front proxy, which needs their certificates: remove this")
	}
}

// exactHosts returns server.host and the sites' hosts, without the wildcards.
func (c *Config) exactHosts() []string {
	var hosts []string
	if c.HasServer() {
		hosts = append(hosts, c.Server.Name)
	}
	for _, site := range c.Sites {
		hosts = append(hosts, site.Hosts...)
	}
	slices.Sort(hosts)
	return slices.DeleteFunc(slices.Compact(hosts), isWildcard)
}

// Certificate reads the files of tls.cert_file. It returns nil if there are none.
func (c *Config) Certificate(log *zap.Logger) (certificate *server.Certificate, err error) {
	if len(c.TLS.CertFiles) > 0 {
		certificate, err = server.LoadCertificates(c.TLS.CertFiles, c.TLS.KeyFiles, log)
	}
	return certificate, c.At(keyCertFile, err)
}

// ACME returns what to order, or nil without tls.acme. It reads the CA file, and
// connects to nothing.
func (c *Config) ACME() (*certs.ACME, error) {
	if !c.TLS.HasACME() {
		return nil, nil //nolint:nilnil // as documented
	}
	acme := c.TLS.ACME
	roots, err := textfile.ReadCAs(acme.CAFile)
	return &certs.ACME{Email: acme.Email, Directory: acme.Directory, Roots: roots, Hosts: c.exactHosts(), DataDir: c.DataDir}, c.At(keyACME+".ca_file", err)
}

// addressOrOff reads http_listen.
func (l *loader) addressOrOff(s string) (string, error) {
	if strings.EqualFold(s, "off") || strings.EqualFold(s, "false") { // tools that rewrite YAML turn off into false
		return "", nil
	}
	address, err := l.address(s)
	if err != nil {
		return "", fmt.Errorf("%.64q is no address to listen on: write one like :80, or off", s)
	}
	return address, nil
}

func parseEmail(s string) (string, error) {
	if addr, err := mail.ParseAddress(s); err != nil || addr.Address != s {
		return "", fmt.Errorf("%.64q is no email address: write one like it@example.com", s)
	}
	return s, nil
}

// parseDirectory quotes nothing, since a wrong URL may hold a password.
func parseDirectory(s string) (string, error) {
	if u, err := url.Parse(s); err == nil && u.Hostname() != "" && u.User == nil {
		addr, _ := netip.ParseAddr(u.Hostname())
		if u.Scheme == "https" || u.Scheme == "http" && (addr.IsLoopback() || u.Hostname() == localhost) {
			return s, nil
		}
	}
	return "", errors.New("it is no ACME directory: write the CA's HTTPS URL with no password, as in https://ca.example/acme/directory")
}
