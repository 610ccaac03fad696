package certs

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"

	"github.com/caddyserver/certmagic"
	"github.com/mholt/acmez/v3"
	"github.com/mholt/acmez/v3/acme"
	"go.uber.org/zap"
)

// LetsEncrypt is the directory of the default CA.
const LetsEncrypt = certmagic.LetsEncryptProductionCA

// newIssuer returns certmagic's client of the CA. It connects to nothing yet.
func (m *Manager) newIssuer(spec *ACME) *certmagic.ACMEIssuer {
	quiet := zap.NewNop() // each order's result is logged once, by its host
	template := certmagic.ACMEIssuer{
		CA: spec.Directory, Email: spec.Email, Agreed: true, TrustedRoots: spec.Roots, Logger: quiet,
		DisableHTTPChallenge: m.http == nil, DisableDistributedSolvers: true,
	}
	// certmagic opens a port for each challenge, unless something listens there.
	// So that it opens none, both name a port of ours.
	for _, l := range []net.Listener{m.https, m.http} {
		if l == nil {
			continue
		}
		if ours, ok := l.Addr().(*net.TCPAddr); ok {
			template.ListenHost, template.AltHTTPPort, template.AltTLSALPNPort = ours.IP.String(), ours.Port, ours.Port
		}
	}
	accounts := &certmagic.FileStorage{Path: folder(spec.DataDir)}
	return certmagic.NewACMEIssuer(&certmagic.Config{Storage: accounts, Logger: quiet}, template)
}

// order returns a new certificate for name, with its chain and a new key, in PEM.
// After failures certmagic tries Let's Encrypt's staging CA first, so that a
// wrong DNS record does not use up the real one's rate limit.
func order(ctx context.Context, issuer *certmagic.ACMEIssuer, name string, failures int) ([]byte, error) {
	if err := issuer.PreCheck(ctx, []string{name}, false); err != nil {
		return nil, err
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	keyPEM, err := certmagic.PEMEncodePrivateKey(key)
	if err != nil {
		return nil, err
	}
	request, err := acmez.NewCSR(key, []string{name})
	if err != nil {
		return nil, err
	}
	issued, err := issuer.Issue(context.WithValue(ctx, certmagic.AttemptsCtxKey, &failures), request)
	if err != nil {
		return nil, err
	}
	return append(keyPEM, issued.Certificate...), nil
}

// AnswerChallenge answers r if it is the HTTP challenge of an order under way,
// and reports whether it did. host is r's, without the port.
func AnswerChallenge(w http.ResponseWriter, r *http.Request, host string) bool {
	challenge, ok := certmagic.GetACMEChallenge(host)
	return ok && certmagic.SolveHTTPChallenge(zap.NewNop(), w, r, challenge.Challenge)
}

// challengeCertificate answers the TLS challenge of an order under way.
func challengeCertificate(name string) (*tls.Certificate, error) {
	challenge, ok := certmagic.GetACMEChallenge(name)
	if !ok || challenge.Type != acme.ChallengeTypeTLSALPN01 {
		return nil, fmt.Errorf("no TLS challenge is under way for %.100q", name)
	}
	return acmez.TLSALPN01ChallengeCert(challenge.Challenge)
}
