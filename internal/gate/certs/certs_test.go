package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

// The tests of this file never call Run, so they order nothing. e2e/https has a real CA.
const directory = "https://ca.test/dir"

// write makes a file that holds a key and its certificate, which is valid for
// the day that ends after left.
func write(t *testing.T, left time.Duration, names ...string) string {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	st.Must(t, err)
	end := time.Now().Add(left)
	template := &x509.Certificate{NotBefore: end.Add(-24 * time.Hour), NotAfter: end, DNSNames: names}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	st.Must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	st.Must(t, err)
	file := filepath.Join(t.TempDir(), "pair.pem")
	both := append(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	st.Must(t, os.WriteFile(file, both, 0o600))
	return file
}

func load(t *testing.T, log *zap.Logger, files ...string) *server.Certificate {
	t.Helper()
	c, err := server.LoadCertificates(files, files, log)
	st.Must(t, err)
	return c
}

func leafIn(t *testing.T, file string) *x509.Certificate {
	t.Helper()
	cert, err := tls.LoadX509KeyPair(file, file)
	st.Must(t, err)
	return cert.Leaf
}

// served returns the certificate of a handshake for name, or nil if that fails.
func served(m *Manager, name string, protocols ...string) *x509.Certificate {
	near, far := net.Pipe()
	defer near.Close()
	go func() {
		defer far.Close()
		_ = tls.Server(far, m.TLSConfig()).Handshake() // the client tells
	}()
	c := tls.Client(near, &tls.Config{ServerName: name, NextProtos: protocols, InsecureSkipVerify: true})
	if c.Handshake() != nil {
		return nil
	}
	return c.ConnectionState().PeerCertificates[0]
}

func metrics(t *testing.T, m *Manager) map[string]float64 {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(m)
	families, err := registry.Gather()
	st.Must(t, err)
	values := map[string]float64{}
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			short, _, _ := strings.Cut(strings.TrimPrefix(family.GetName(), "logingate_certificate_"), "_")
			values[fmt.Sprint(short, " ", metric.GetLabel()[0].GetValue())] = metric.GetGauge().GetValue()
		}
	}
	return values
}

func TestTheValidFileIsServed(t *testing.T) {
	expired, early := write(t, -time.Hour, "git.test"), write(t, 48*time.Hour, "git.test")
	valid, wildcard, other := write(t, time.Hour, "git.test"), write(t, time.Hour, "*.test"), write(t, time.Hour, "other.example")
	for name, c := range map[string]struct {
		files      []string
		asks, want string
	}{
		"expired first":              {[]string{expired, valid}, "git.test", valid},
		"not yet valid first":        {[]string{early, valid}, "git.test", valid},
		"a valid wildcard":           {[]string{expired, wildcard}, "git.test", wildcard},
		"exact before a wildcard":    {[]string{wildcard, valid}, "GIT.test", valid},
		"expired, but the right one": {[]string{other, expired}, "git.test", expired},
		"no name":                    {[]string{expired, valid}, "", valid},
		"an unknown name":            {[]string{expired, other, valid}, "a.b.example", other},
	} {
		m := New(nil, nil, zap.NewNop())
		m.Set(Spec{Files: load(t, nil, c.files...)})
		if !served(m, c.asks).Equal(leafIn(t, c.want)) {
			t.Errorf("%s: another certificate was served", name)
		}
	}
}

func TestAnExpiredFileIsTold(t *testing.T) {
	var log st.Log
	expired, valid := write(t, -time.Hour, "git.test", "old.test"), write(t, time.Hour, "git.test", "new.test")
	m := New(nil, nil, zap.NewNop())
	m.Set(Spec{Files: load(t, log.Logger(), expired, valid)})
	log.Want(t, "the certificate expired at")
	got := metrics(t, m)
	for name, want := range map[string]float64{
		"expiry git.test": float64(leafIn(t, valid).NotAfter.Unix()), "expiry old.test": float64(leafIn(t, expired).NotAfter.Unix()),
		"failing git.test": 1, "failing old.test": 1, "failing new.test": 0,
	} {
		if value, ok := got[name]; !ok || value != want {
			t.Errorf("%s is %v, want %v", name, value, want)
		}
	}
}

// testdata/v1 is a sample of the stored format, and must never be edited.
func TestStoredCertificatesOfVersion1(t *testing.T) {
	const dataDir = "testdata/v1"
	stored, file := leafIn(t, dataDir+"/certificates/v1/ca.test-dir/git.test.pem"), write(t, time.Hour, "*.test")
	acme := ACME{Directory: directory, DataDir: dataDir, Hosts: []string{"git.test", "new.example"}}
	m := New(nil, nil, zap.NewNop())
	m.Set(Spec{ACME: &acme})
	if !served(m, "Git.Test").Equal(stored) {
		t.Error("the stored certificate is not served")
	}
	if served(m, "new.example") != nil || served(m, "stranger.test") != nil || served(m, "") != nil || served(m, "git.test", "acme-tls/1") != nil {
		t.Error("a handshake that has no certificate got one")
	}
	if value, ok := metrics(t, m)["expiry new.example"]; !ok || value != 0 {
		t.Errorf("the expiry of a missing certificate is %v, want 0", value)
	}

	elsewhere := acme
	elsewhere.Directory = "https://other.test/dir"
	m.Set(Spec{ACME: &elsewhere})
	if !served(m, "git.test").Equal(stored) || !m.current.Load().hosts["git.test"].renewAt.IsZero() {
		t.Error("after a change of CA, the old certificate must serve, and a new one be due")
	}

	m.Set(Spec{ACME: &acme, Files: load(t, nil, file)})
	if !served(m, "git.test").Equal(leafIn(t, file)) {
		t.Error("the file does not win")
	}
}

func TestAnUnusableStoredCertificateIsDue(t *testing.T) {
	broken := filepath.Join(t.TempDir(), "broken.pem")
	st.Must(t, os.WriteFile(broken, []byte("-----BEGIN"), 0o600))
	for _, file := range []string{broken, write(t, 24*time.Hour, "other.test")} {
		var log st.Log
		if h := newHost("git.test", file, nil, log.Logger()); h.cert.Load() != nil || !h.renewAt.IsZero() {
			t.Errorf("%s is in use", file)
		}
		log.Want(t, "the stored certificate is unusable")
	}
}
