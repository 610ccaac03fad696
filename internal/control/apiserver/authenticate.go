package apiserver

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"net/http"
	"regexp"
	"strings"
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

const (
	scheme = "EG1-HMAC-SHA256"

	// signedBody is how much of a POST's body the signature covers.
	signedBody = 131072

	timestampLayout = "20060102T15:04:05-0700"
)

// An authorization is an EdgeGrid Authorization header.
type authorization struct {
	clientToken, accessToken, timestamp, nonce, signature string

	// preamble is the header up to the signature, which signs it.
	preamble string
}

// authorizationPattern allows each member once, in the order that every client
// writes, with a value of printable ASCII.
var authorizationPattern = regexp.MustCompile(strings.ReplaceAll(
	`^(`+scheme+` client_token=(VALUE);access_token=(VALUE);timestamp=(VALUE);nonce=(VALUE);)signature=(VALUE)$`,
	"VALUE", `[!-:<-~]+`))

func parseAuthorization(header string) (authorization, bool) {
	m := authorizationPattern.FindStringSubmatch(header)
	if m == nil {
		return authorization{}, false
	}
	return authorization{preamble: m[1], clientToken: m[2], accessToken: m[3], timestamp: m[4], nonce: m[5], signature: m[6]}, true
}

// verifies reports whether the holder of secret signed r, whose body begins
// with body. Its time does not depend on where a signature differs.
func (a authorization) verifies(r *http.Request, body []byte, secret string) bool {
	var bodyHash string
	if r.Method == http.MethodPost && len(body) > 0 {
		sum := sha256.Sum256(body)
		bodyHash = base64.StdEncoding.EncodeToString(sum[:])
	}
	target := r.RequestURI
	if !strings.HasPrefix(target, "/") { // the absolute form
		target = r.URL.RequestURI()
	}
	key := mac(secret, a.timestamp)

	// Akamai's Python client signs an explicit :443, but leaves it out of Host.
	host := strings.TrimSuffix(r.Host, ":443")
	for _, host := range []string{host, host + ":443"} {
		const signedHeaders = ""
		message := strings.Join([]string{r.Method, "https", host, target, signedHeaders, bodyHash, a.preamble}, "\t")
		if hmac.Equal([]byte(mac(key, message)), []byte(a.signature)) {
			return true
		}
	}
	return false
}

// signedAt returns the zero time, which is in no window, for a bad timestamp.
func (a authorization) signedAt() time.Time {
	at, _ := time.Parse(timestampLayout, a.timestamp)
	return at
}

func mac(key, message string) string {
	h := hmac.New(sha256.New, []byte(key))
	h.Write([]byte(message))
	return base64.StdEncoding.EncodeToString(h.Sum(nil))
}
