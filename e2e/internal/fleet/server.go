// Package fleet runs a list's server that offers self-service at other gates'
// sites, and plays the traveller who uses it, with no browser.
package fleet

import (
	"crypto/x509"
	"fmt"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/provider/standin"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// The people at the provider. Staff let themselves in, and a contractor asks.
const (
	Staff      = "vic@example.com"
	Contractor = "cal@example.com"
)

// A Server is "logingate serve" with the section server and no site. Its list
// has [rig.OnList].
type Server struct {
	Host, DataDir string
	Edgerc        string // a gate's credentials

	// The certificate is for 127.0.0.1. Sites use it too.
	CertFile, KeyFile string
	Roots             *x509.CertPool

	config   string
	addrs    []string
	replicas []*rig.Process
}

const serverConfig = `
tls: {cert_file: %s, key_file: %s}
data_dir: data
server:
  host: %s
  admin_from: [127.0.0.1]
  oidc: {issuer: "%s", client_id: logingate, secret_file: oidc.secret, second_factor: [mfa]}
  self_service:
    - {who: [staff], for: 12h}
    - {who: [contractors], for: 4h, approve: true}
  site_hosts: %s
`

// Start starts a server with siteHosts, in YAML. On the PostgreSQL at database,
// unless that is "", it is two replicas that take connections in turn.
func Start(t testing.TB, siteHosts, database string) *Server {
	t.Helper()
	account := func(name, group string) standin.Account {
		return standin.Account{Label: name, Token: standin.Claims{
			"sub": name, "email": name, "email_verified": true, "groups": []string{group}, "amr": []string{"mfa"},
		}}
	}
	provider := httptest.NewServer(standin.New("logingate", "s3cret", account(Staff, "staff"), account(Contractor, "contractors")))
	t.Cleanup(provider.Close)

	dir := t.TempDir()
	s := &Server{Host: testenv.FreeAddr(t), DataDir: filepath.Join(dir, "data")}
	s.CertFile, s.KeyFile, s.Roots = st.WriteCertificate(t, dir)
	rig.WriteFile(t, filepath.Join(dir, "oidc.secret"), "s3cret\n")
	config := fmt.Sprintf(serverConfig, s.CertFile, s.KeyFile, s.Host, provider.URL, siteHosts)
	if s.addrs = []string{s.Host}; database != "" {
		config += fmt.Sprintf("  database: %q\n", database)
		s.addrs = []string{testenv.FreeAddr(t), testenv.FreeAddr(t)}
		rig.HAProxy(t, rig.WriteFile(t, filepath.Join(dir, "haproxy.cfg"), fmt.Sprintf(balancerConfig, s.Host, s.addrs[0], s.addrs[1])), s.Host)
	}
	s.config = rig.WriteFile(t, filepath.Join(dir, "logingate.yaml"), config)
	s.Run(t, "allowlist", "add", rig.OnList)
	s.Edgerc = rig.WriteFile(t, filepath.Join(dir, "edgerc"), s.Run(t, "api", "client", "add", "gates", "--read-only"))
	s.Resume(t)
	return s
}

const balancerConfig = `
listen api
  mode tcp
  bind %s
  timeout connect 5s
  timeout client 60s
  timeout server 60s
  balance roundrobin
  server first %s
  server second %s
`

// Stop stops every replica.
func (s *Server) Stop() {
	for _, p := range s.replicas {
		p.Stop()
	}
	s.replicas = nil
}

// Resume starts them again.
func (s *Server) Resume(t testing.TB) {
	t.Helper()
	for _, addr := range s.addrs {
		s.replicas = append(s.replicas, rig.Listening(t, exec.Command(rig.Binary(), "serve", "--config", s.config, "--listen", addr), addr))
	}
}

// Run runs a command on the server's machine, and returns what it printed.
func (s *Server) Run(t testing.TB, args ...string) string {
	t.Helper()
	return rig.Run(t, exec.Command(rig.Binary(), append(args, "--config", s.config)...))
}

// Source returns the line of a gate's section allowlist by which it follows s.
func (s *Server) Source() string {
	return fmt.Sprintf("akamai: {edgerc: %s, ca_file: %s}", s.Edgerc, s.CertFile)
}

// Named returns addr, which is on 127.0.0.1, as a [Traveller] reaches it by a name.
func Named(name, addr string) string { return strings.Replace(addr, "127.0.0.1", name, 1) }
