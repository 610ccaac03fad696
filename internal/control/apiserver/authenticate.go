package apiserver

import (
	"context"
	"crypto/subtle"
	"fmt"
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/control/store"
)

const (
	// clockWindow is how far a signature's time may lie from the server's.
	clockWindow = 30 * time.Second

	// nonceLife is how long after its timestamp a nonce is remembered. It is far
	// over clockWindow, since replicas' clocks differ, and a clock may be set back.
	nonceLife = time.Hour
)

// authenticate finds the client that signed the call, and spends the nonce of
// a write. It reads no stranger's body.
func (s *Server) authenticate(c *call) error {
	if c.signed = c.local; c.local {
		return nil
	}
	auth, ok := parseAuthorization(c.Header.Get("Authorization"))
	if !ok {
		return unsigned
	}
	client, err := s.client(c.Context(), auth.clientToken)
	if err != nil {
		return err
	}
	if subtle.ConstantTimeCompare([]byte(auth.accessToken), []byte(client.AccessToken)) != 1 {
		return badToken
	}
	c.actor, c.clientToken = client.Actor(c.actor), client.ClientToken
	if client.Revoked() {
		return inactive
	}
	if c.Method == http.MethodPost {
		if err := c.readBody(signedBody); err != nil {
			return err
		}
	}

	genuine := auth.verifies(c.Request, c.body, client.Secret)
	age := time.Since(auth.signedAt())
	// The signature leaves out a PUT's body, so whoever saw a refused one could
	// send it again with another. The nonce is therefore spent before anything
	// can refuse the write: even if the caller hangs up, and even if the
	// timestamp is yet to come.
	if genuine && c.writes() && age <= clockWindow {
		ctx := context.WithoutCancel(c.Context())
		if err := s.store.Spend(ctx, client.ClientToken, auth.nonce, auth.signedAt().Add(nonceLife)); err != nil {
			return err
		}
	}
	switch {
	case age.Abs() > clockWindow:
		return badTimestamp
	case !genuine:
		return badSignature
	}
	c.signed = true
	return nil
}

// Edgerc returns the section of an .edgerc file with which c calls the server
// at host. It is bare, since some of Akamai's clients stumble on quotes,
// comments and a scheme.
func Edgerc(section, host string, c store.APIClient) string {
	return fmt.Sprintf("[%s]\nhost = %s\nclient_token = %s\nclient_secret = %s\naccess_token = %s\n",
		section, host, c.ClientToken, c.Secret, c.AccessToken)
}
