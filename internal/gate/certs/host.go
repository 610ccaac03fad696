package certs

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/caddyserver/certmagic"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/atomicfile"
	"github.com/logingate/logingate/internal/base/wait"
)

const (
	firstRetry, lastRetry = 2 * time.Second, 30 * time.Minute

	orderTimeout = 5 * time.Minute

	// adviceEvery is how often the CA is asked whether to renew early (RFC 9773).
	adviceEvery = 6 * time.Hour

	// lookEvery bounds a sleep, since a certificate's dates follow the wall clock,
	// and a file may cease to cover a name.
	lookEvery = time.Minute
)

// folder returns where certificates are stored. This is version 1 of the format,
// and another version would get a folder beside it:
//
//	certificates/v1/CA/HOST.pem  the key, the certificate and its chain
//	certificates/v1/acme/CA/     the account, as certmagic keeps it
//
// CA is made from the directory's URL. A key and its certificate share a file,
// so that one is never replaced without the other.
func folder(dataDir string) string { return filepath.Join(dataDir, "certificates", "v1") }

func storedAt(dataDir string, issuer *certmagic.ACMEIssuer, name string) string {
	ca := certmagic.StorageKeys.Safe(issuer.IssuerKey())
	return filepath.Join(folder(dataDir), ca, strings.ReplaceAll(name, ":", "-")+".pem")
}

// A host is a name whose certificate comes from one CA. After [newHost], only
// its maintain goroutine changes it.
type host struct {
	name, file string
	log        *zap.Logger
	reloaded   chan struct{} // cuts a wait short

	cert    atomic.Pointer[tls.Certificate] // nil until there is one
	failure atomic.Pointer[error]           // nil unless the last try failed

	renewAt  time.Time // zero until this CA has given a certificate
	adviceAt time.Time // when to ask the CA next
	unsaved  []byte    // a certificate that is in use, and not yet in file
}

// newHost reads the stored certificate. If there is none, that of last, which is
// nil or the same name at another CA, is served meanwhile.
func newHost(name, file string, last *host, log *zap.Logger) *host {
	h := &host{name: name, file: file, log: log.With(zap.String("name", name)), reloaded: make(chan struct{}, 1)}
	if last != nil {
		h.cert.Store(last.cert.Load())
	}
	if err := h.load(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		h.log.Warn("the stored certificate is unusable, so another is ordered", zap.String("file", file), zap.Error(err))
	}
	return h
}

// maintain keeps the certificate valid until ctx ends.
func (h *host) maintain(ctx context.Context, current func() *state) {
	_ = h.load() // the gate that this one replaces may have just stored one
	for failures := 0; ; {
		pause := lookEvery
		now := current()
		if now.hosts[h.name] != h {
			return // a reload has removed it
		}
		var err error
		if !now.files.Covers(h.name) {
			err = h.refresh(ctx, now.issuer, failures)
			pause = min(pause, time.Until(h.renewAt))
		}
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			pause = wait.Jitter(wait.Backoff(firstRetry, failures, lastRetry))
			failures++
			h.failure.Store(&err)
			h.log.Error("cannot get a certificate", zap.Error(err), zap.Stringer("retry_in", pause.Round(time.Second)))
		default:
			failures = 0
			h.failure.Store(nil)
		}
		select {
		case <-time.After(pause):
		case <-h.reloaded:
		case <-ctx.Done():
			return
		}
	}
}

// refresh orders a certificate if one is due, and stores it.
func (h *host) refresh(ctx context.Context, issuer *certmagic.ACMEIssuer, failures int) error {
	ctx, cancel := context.WithTimeout(ctx, orderTimeout)
	defer cancel()
	if now := time.Now(); now.Before(h.renewAt) && now.After(h.adviceAt) {
		h.askAdvice(ctx, issuer)
	}
	if time.Now().Before(h.renewAt) {
		return h.save()
	}
	h.log.Info("ordering a certificate", zap.String("ca", issuer.CA))
	pem, err := order(ctx, issuer, h.name, failures)
	if err != nil {
		return err
	}
	if err := h.use(pem); err != nil {
		return fmt.Errorf("the CA's certificate is unusable: %w", err)
	}
	h.unsaved = pem
	h.log.Info("certificate obtained", zap.Time("expires", h.cert.Load().Leaf.NotAfter))
	if err := h.save(); err != nil {
		return err
	}
	if time.Now().After(h.renewAt) { // as a failure, so that the next order waits
		return errors.New("the new certificate is already due for renewal: check this machine's clock")
	}
	return nil
}

// askAdvice brings the renewal forward if the CA wants that, as before it revokes
// certificates. A CA that does not say leaves it as it is.
func (h *host) askAdvice(ctx context.Context, issuer *certmagic.ACMEIssuer) {
	h.adviceAt = time.Now().Add(adviceEvery)
	advice, err := issuer.GetRenewalInfo(ctx, certmagic.Certificate{Certificate: *h.cert.Load()})
	if err == nil && advice.SelectedTime.Before(h.renewAt) {
		h.renewAt = advice.SelectedTime
	}
}

// use serves the certificate in pem from now on.
func (h *host) use(pem []byte) error {
	cert, err := tls.X509KeyPair(pem, pem)
	if err == nil {
		err = cert.Leaf.VerifyHostname(h.name)
	}
	if err != nil {
		return err
	}
	h.cert.Store(&cert)
	h.renewAt, h.adviceAt = renewalTime(cert.Leaf), time.Now().Add(adviceEvery)
	return nil
}

// renewalTime is when a third of the certificate's life is left.
func renewalTime(leaf *x509.Certificate) time.Time {
	return leaf.NotAfter.Add(-leaf.NotAfter.Sub(leaf.NotBefore) / 3)
}

func (h *host) load() error {
	pem, err := os.ReadFile(h.file)
	if err != nil {
		return err
	}
	return h.use(pem)
}

func (h *host) save() error {
	if h.unsaved == nil {
		return nil
	}
	err := os.MkdirAll(filepath.Dir(h.file), 0o700)
	if err == nil {
		err = atomicfile.Write(h.file, 0o600, func(w io.Writer) error {
			_, err := w.Write(h.unsaved)
			return err
		})
	}
	if err != nil {
		return fmt.Errorf("the certificate is in use, but a restart would lose it: %w", err)
	}
	h.unsaved = nil
	return nil
}
