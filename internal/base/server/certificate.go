package server

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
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
	pairs []*keyPair
}

// LoadCertificate reads a certificate chain and its key. The log may be nil.
func LoadCertificate(certFile, keyFile string, log *zap.Logger) (*Certificate, error) {
	return LoadCertificates([]string{certFile}, []string{keyFile}, log)
}

// LoadCertificates reads one or more chains, each with the key of the same
// index. The name that a client asks for picks one, and the first that is valid
// serves the rest.
func LoadCertificates(certFiles, keyFiles []string, log *zap.Logger) (*Certificate, error) {
	log = cmp.Or(log, zap.NewNop())
	warn := observe.Throttled(log)
	pairs, errs := make([]*keyPair, len(certFiles)), make([]error, len(certFiles))
	for i := range pairs {
		pairs[i] = &keyPair{certFile: certFiles[i], keyFile: keyFiles[i], log: log, warn: warn}
		if _, errs[i] = pairs[i].load(); errs[i] == nil {
			pairs[i].logDates()
		}
	}
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	return &Certificate{pairs}, nil
}

// TLSConfig returns a config that serves c, or nil if c is nil.
func (c *Certificate) TLSConfig() *tls.Config {
	if c == nil {
		return nil
	}
	return &tls.Config{GetCertificate: c.Get}
}

// Get returns the certificate for a handshake. It never fails.
func (c *Certificate) Get(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
	pairs := c.pairs
	if len(pairs) == 1 {
		return pairs[0].renewed(), nil
	}
	if pair, ok := pick(pairs, hello); ok {
		pair.renewed()
	} else {
		for _, pair := range pairs { // one may have gained the name, or been renewed
			pair.renewed()
		}
	}
	pair, _ := pick(pairs, hello)
	return pair.current.Load(), nil
}

// pick returns the first of the pairs that serve the client best. It prefers one
// that suits the client and covers the name asked for, then one that is valid
// now, then an exact name to a wildcard. ok is set if it has the first two.
func pick(pairs []*keyPair, hello *tls.ClientHelloInfo) (best *keyPair, ok bool) {
	const exact, valid, suits = 1, 2, 4
	asked := func(name string) bool { return strings.EqualFold(name, hello.ServerName) }
	top := -1
	for _, pair := range pairs {
		cert, rank := pair.current.Load(), 0
		if hello.SupportsCertificate(cert) == nil {
			rank += suits
			if slices.ContainsFunc(cert.Leaf.DNSNames, asked) {
				rank += exact
			}
		}
		if CheckDates(cert.Leaf) == nil {
			rank += valid
		}
		if rank > top {
			best, top = pair, rank
		}
	}
	return best, top >= suits+valid
}

// Covers reports whether any of the certificates is for host. A nil c covers none.
func (c *Certificate) Covers(host string) bool {
	return c != nil && slices.ContainsFunc(c.pairs, func(p *keyPair) bool {
		return p.current.Load().Leaf.VerifyHostname(host) == nil
	})
}

// Leaves yields the path and the certificate of each file, after a look at
// whether it was renewed. A nil c has none.
func (c *Certificate) Leaves(yield func(file string, leaf *x509.Certificate) bool) {
	if c == nil {
		return
	}
	for _, pair := range c.pairs {
		if !yield(pair.certFile, pair.renewed().Leaf) {
			return
		}
	}
}

// CheckDates returns an error if leaf has expired, or is not yet valid.
func CheckDates(leaf *x509.Certificate) error {
	const layout = "2006-01-02 15:04 UTC"
	switch now := time.Now(); {
	case now.After(leaf.NotAfter):
		return fmt.Errorf("the certificate expired at %s", leaf.NotAfter.UTC().Format(layout))
	case now.Before(leaf.NotBefore):
		return fmt.Errorf("the certificate is not valid until %s", leaf.NotBefore.UTC().Format(layout))
	}
	return nil
}

type keyPair struct {
	certFile, keyFile string
	log, warn         *zap.Logger
	current           atomic.Pointer[tls.Certificate]

	mu              sync.Mutex
	checked         time.Time
	certPEM, keyPEM []byte // of current
	outOfDate       bool   // and the log has said so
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
	p.logDates()
}

// logDates warns once each time that the certificate goes out of date.
func (p *keyPair) logDates() {
	err := CheckDates(p.current.Load().Leaf)
	if err != nil && !p.outOfDate {
		p.log.Warn("a certificate is out of date", zap.String("file", p.certFile), zap.Error(err), zap.String("fix", "renew it, or remove it"))
	}
	p.outOfDate = err != nil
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
