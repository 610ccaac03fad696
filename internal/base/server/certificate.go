package server

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
)

// certificateCheck is the least time between two looks at a pair of files.
const certificateCheck = time.Second

// A Certificate is one or more pairs of PEM files that may be renewed while they
// are in use. A pair that does not load, such as one that is half replaced,
// leaves its last good form in force.
type Certificate struct {
	pairs atomic.Pointer[[]*keyPair]
}

// LoadCertificate reads a certificate chain and its key. The log may be nil.
func LoadCertificate(certFile, keyFile string, log *zap.Logger) (*Certificate, error) {
	return LoadCertificates([]string{certFile}, []string{keyFile}, log)
}

// LoadCertificates reads one or more chains, each with the key of the same
// index. The name that a client asks for picks one, and the first serves the rest.
func LoadCertificates(certFiles, keyFiles []string, log *zap.Logger) (*Certificate, error) {
	log = cmp.Or(log, zap.NewNop())
	warn := observe.Throttled(log)
	pairs, errs := make([]*keyPair, len(certFiles)), make([]error, len(certFiles))
	for i := range pairs {
		pairs[i] = &keyPair{certFile: certFiles[i], keyFile: keyFiles[i], log: log, warn: warn}
		_, errs[i] = pairs[i].load()
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	c := new(Certificate)
	c.pairs.Store(&pairs)
	return c, nil
}

// TLSConfig returns a config that serves c, or nil if c is nil.
func (c *Certificate) TLSConfig() *tls.Config {
	if c == nil {
		return nil
	}
	return &tls.Config{GetCertificate: c.get}
}

// Replace makes c serve the files of next.
func (c *Certificate) Replace(next *Certificate) { c.pairs.Store(next.pairs.Load()) }

func (c *Certificate) get(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	pairs := *c.pairs.Load()
	if len(pairs) == 1 {
		return pairs[0].renewed(), nil
	}
	if pair := pick(pairs, hello); pair != nil {
		pair.renewed()
	} else {
		for _, pair := range pairs { // one may have gained the name
			pair.renewed()
		}
	}
	return cmp.Or(pick(pairs, hello), pairs[0]).current.Load(), nil
}

// pick returns the first pair that suits the client and has the name that it
// asks for, or else the first that covers the name with a wildcard.
func pick(pairs []*keyPair, hello *tls.ClientHelloInfo) (wildcard *keyPair) {
	asked := func(name string) bool { return strings.EqualFold(name, hello.ServerName) }
	for _, pair := range pairs {
		switch cert := pair.current.Load(); {
		case hello.SupportsCertificate(cert) != nil:
		case hello.ServerName == "" || slices.ContainsFunc(cert.Leaf.DNSNames, asked):
			return pair
		case wildcard == nil:
			wildcard = pair
		}
	}
	return wildcard
}

type keyPair struct {
	certFile, keyFile string
	log, warn         *zap.Logger
	current           atomic.Pointer[tls.Certificate]

	mu              sync.Mutex
	checked         time.Time
	certPEM, keyPEM []byte // of current
}

// renewed returns the certificate, after a look at its files if one is due.
func (p *keyPair) renewed() *tls.Certificate {
	if p.mu.TryLock() { // no handshake waits for another's look at the disk
		defer p.mu.Unlock()
		if time.Since(p.checked) >= certificateCheck {
			p.renew()
		}
	}
	return p.current.Load()
}

func (p *keyPair) renew() {
	switch changed, err := p.load(); {
	case err != nil:
		p.warn.Warn("the old certificate stays in use", zap.Error(err))
	case changed:
		p.log.Info("certificate renewed", zap.String("file", p.certFile))
	}
}

func (p *keyPair) load() (changed bool, err error) {
	p.checked = time.Now()
	certPEM, err := os.ReadFile(p.certFile)
	if err != nil {
		return false, fmt.Errorf("reading the certificate: %w", err)
	}
	keyPEM, err := os.ReadFile(p.keyFile)
	if err != nil {
		return false, fmt.Errorf("reading the certificate's key: %w", err)
	}
	if p.current.Load() != nil && bytes.Equal(certPEM, p.certPEM) && bytes.Equal(keyPEM, p.keyPEM) {
		return false, nil
	}
	cert, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return false, fmt.Errorf("%s and %s must hold a certificate and its key, in PEM: %w", p.certFile, p.keyFile, err)
	}
	p.certPEM, p.keyPEM = certPEM, keyPEM
	p.current.Store(&cert)
	return true, nil
}
