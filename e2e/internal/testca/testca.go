// Package testca runs Pebble, Let's Encrypt's ACME server for tests, within the
// test's process. Its DNS stand-in leads every name to one loopback address.
package testca

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/letsencrypt/pebble/v2/ca"
	"github.com/letsencrypt/pebble/v2/db"
	"github.com/letsencrypt/pebble/v2/va"
	"github.com/letsencrypt/pebble/v2/wfe"
	"github.com/miekg/dns"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

// Config says where the CA sends its challenges, and what it issues.
type Config struct {
	HTTP, HTTPS string        // as IP:PORT, with the same IP
	Lifetime    time.Duration // of a certificate, or 0 for 90 days
	Refused     []string      // names that its policy forbids
}

// A CA is a running Pebble.
type CA struct {
	Directory string // for tls.acme.directory
	CAFile    string // for tls.acme.ca_file

	// Down makes every request fail.
	Down atomic.Bool

	// Stalled makes the last step of each order wait, and Waiting counts those that do.
	Stalled atomic.Bool
	Waiting atomic.Int32

	// Requests counts all that arrive, and Orders the new orders among them.
	Requests, Orders atomic.Int32

	https string
	roots *x509.CertPool
}

// Pebble reads these, and would otherwise delay and fail at random.
var steady = sync.OnceFunc(func() {
	for name, value := range map[string]string{"PEBBLE_VA_NOSLEEP": "1", "PEBBLE_WFE_NONCEREJECT": "0", "PEBBLE_AUTHZREUSE": "0"} {
		_ = os.Setenv(name, value) // the names are valid
	}
})

// Start runs a CA until the test ends.
func Start(t testing.TB, cfg Config) *CA {
	t.Helper()
	steady()
	ip, httpPort := split(t, cfg.HTTP)
	_, httpsPort := split(t, cfg.HTTPS)
	quiet, store := log.New(io.Discard, "", 0), db.NewMemoryStore()
	for _, name := range cfg.Refused {
		st.Must(t, store.AddBlockedDomain(name))
	}
	issuer := ca.New(quiet, store, "", "ecdsa", 0, 1, map[string]ca.Profile{"default": {ValidityPeriod: uint64(cfg.Lifetime.Seconds())}})
	validator := va.New(quiet, httpPort, httpsPort, false, startDNS(t, ip), store)
	front := wfe.New(quiet, store, validator, issuer, []string{"ca.test"}, false, false, 0, 0)

	c := &CA{https: cfg.HTTPS, roots: x509.NewCertPool()}
	c.roots.AddCert(issuer.GetRootCert(0).Cert)
	server := httptest.NewUnstartedServer(c.watch(front.Handler()))
	server.Config.ErrorLog = quiet
	server.StartTLS()
	t.Cleanup(func() {
		c.Stalled.Store(false)
		server.Close()
	})
	c.Directory = server.URL + wfe.DirectoryPath
	c.CAFile = rig.WriteFile(t, filepath.Join(t.TempDir(), "ca.pem"), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	return c
}

func (c *CA) watch(pebble http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c.Requests.Add(1)
		switch {
		case c.Down.Load():
			panic(http.ErrAbortHandler)
		case r.URL.Path == "/order-plz":
			c.Orders.Add(1)
		case strings.HasPrefix(r.URL.Path, "/finalize-order/"):
			c.Waiting.Add(1)
			defer c.Waiting.Add(-1)
			for c.Stalled.Load() {
				time.Sleep(10 * time.Millisecond)
			}
		}
		pebble.ServeHTTP(w, r)
	})
}

func split(t testing.TB, addr string) (net.IP, int) {
	host, text, err := net.SplitHostPort(addr)
	st.Must(t, err)
	port, err := strconv.Atoi(text)
	st.Must(t, err)
	return net.ParseIP(host), port
}

// startDNS returns the address of a server that gives ip for every name.
func startDNS(t testing.TB, ip net.IP) string {
	l, err := net.Listen("tcp", "127.0.0.1:0") // Pebble asks over TCP
	st.Must(t, err)
	t.Cleanup(func() { l.Close() })
	answer := func(w dns.ResponseWriter, query *dns.Msg) {
		reply := new(dns.Msg).SetReply(query)
		if q := query.Question[0]; q.Qtype == dns.TypeA {
			reply.Answer = []dns.RR{&dns.A{Hdr: dns.RR_Header{Name: q.Name, Rrtype: dns.TypeA, Class: dns.ClassINET}, A: ip}}
		}
		_ = w.WriteMsg(reply) // the order fails if it is lost
	}
	go dns.ActivateAndServe(l, nil, dns.HandlerFunc(answer)) //nolint:errcheck // it ends when l is closed
	return l.Addr().String()
}

// Transport returns one that trusts this CA alone, and takes every URL from the
// loopback address from to the HTTPS address of the CA's config.
func (c *CA) Transport(from string) *http.Transport {
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	return &http.Transport{
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return dialer.DialContext(ctx, network, c.https)
		},
		TLSClientConfig:   &tls.Config{RootCAs: c.roots},
		ForceAttemptHTTP2: true,
		DisableKeepAlives: true,
	}
}

// Served returns the certificate that is served for name, or nil unless it is
// a valid one from this CA.
func (c *CA) Served(name string) *x509.Certificate {
	conn, err := tls.Dial("tcp", c.https, &tls.Config{ServerName: name, RootCAs: c.roots})
	if err != nil {
		return nil
	}
	defer conn.Close()
	return conn.ConnectionState().PeerCertificates[0]
}

// Await waits until each name is served with a certificate from this CA.
func (c *CA) Await(t testing.TB, names ...string) {
	t.Helper()
	for _, name := range names {
		rig.Eventually(t, name+" has a certificate", func() bool { return c.Served(name) != nil })
	}
}

// Environ returns the variables that turn a gate's config from its CA to this one.
func (c *CA) Environ() []string {
	return []string{"LOGINGATE_TLS_ACME_DIRECTORY=" + c.Directory, "LOGINGATE_TLS_ACME_CA_FILE=" + c.CAFile}
}

// Login returns the status of a login at host, from the address from.
func (c *CA) Login(t testing.TB, from, host, path string) int {
	t.Helper()
	res, err := (&http.Client{Transport: c.Transport(from), Timeout: time.Minute}).Post("https://"+host+path, "", nil)
	st.Must(t, err)
	res.Body.Close()
	return res.StatusCode
}
