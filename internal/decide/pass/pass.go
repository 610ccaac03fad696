// Package pass issues and checks the pass: a signed cookie which says that its
// holder was lately allowed to log in.
//
// Version 1 of its value is "v1.EXPIRY.MAC". EXPIRY is in milliseconds since
// 1970, and MAC is the unpadded base64url HMAC-SHA256 of "logingate_pass=v1.EXPIRY".
//
// Version 2, "v2.EXPIRY.MAC", is bound to one site. Its MAC is of
// "logingate_pass=v2.EXPIRY;site=NAME".
package pass

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/cookie"
)

const (
	// CookieName is the name of the pass's cookie.
	CookieName = "logingate_pass"

	// DefaultLifetime is how long a pass lasts unless another time is set.
	DefaultLifetime = 12 * time.Hour

	// clockSkew is how far ahead the clock of the replica that made a pass may be.
	clockSkew = 5 * time.Minute
)

// An Issuer makes and checks passes. It is immutable.
type Issuer struct {
	keys     []Key // the first signs
	lifetime time.Duration
	version  string // that starts a pass
	scope    string // that ends what is signed
}

// NewIssuer returns an Issuer for keys, of which there must be at least one.
// Its passes are of version 1 if site is empty, and otherwise open that site alone.
func NewIssuer(keys []Key, lifetime time.Duration, site string) *Issuer {
	if site == "" {
		return &Issuer{keys: keys, lifetime: lifetime, version: "v1."}
	}
	return &Issuer{keys: keys, lifetime: lifetime, version: "v2.", scope: ";site=" + site}
}

// A State is the worth of the best pass that a request carries.
type State int

// The states, from worst to best.
const (
	Invalid State = iota // absent, forged or expired
	Aging                // valid, but worth renewing
	Fresh
)

// Check returns the state of the best pass in header. Every repeat is tried, so
// that a cookie which a sibling domain planted cannot lock the visitor out.
func (is *Issuer) Check(header http.Header, now time.Time) State {
	best := Invalid
	for value := range cookie.Values(header, CookieName) {
		best = max(best, is.check(value, now))
	}
	return best
}

func (is *Issuer) check(value string, now time.Time) State {
	digits, _, _ := strings.Cut(strings.TrimPrefix(value, is.version), ".")
	millis, err := strconv.ParseInt(digits, 10, 64)
	expiry := time.UnixMilli(millis)
	// One that ends too late was made under a fast clock, or a longer lifetime.
	if err != nil || !now.Before(expiry) || expiry.Sub(now)-clockSkew > is.lifetime {
		return Invalid
	}
	for i, key := range is.keys {
		if !hmac.Equal([]byte(value), []byte(is.sign(key, expiry))) {
			continue
		}
		// A reply that sets the pass cannot be shared, so few should.
		if age := is.lifetime - expiry.Sub(now); i == 0 && age < min(is.lifetime/10, 5*time.Minute) {
			return Fresh
		}
		return Aging
	}
	return Invalid
}

// Issue returns a new pass.
func (is *Issuer) Issue(now time.Time, https bool) *http.Cookie {
	return &http.Cookie{
		Name:     CookieName,
		Value:    is.sign(is.keys[0], now.Add(is.lifetime)),
		Path:     "/",
		MaxAge:   int((is.lifetime + time.Second - 1) / time.Second),
		HttpOnly: true,
		Secure:   https,
		SameSite: http.SameSiteLaxMode,
	}
}

func (is *Issuer) sign(key Key, expiry time.Time) string {
	claim := is.version + strconv.FormatInt(expiry.UnixMilli(), 10)
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(CookieName + "=" + claim + is.scope))
	return claim + "." + base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}
