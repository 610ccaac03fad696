package provider

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"go.uber.org/zap"
	"golang.org/x/oauth2"

	"github.com/logingate/logingate/internal/base/look"
)

// CallbackPath is the path of the one redirect URI that is registered with the
// provider. The console serves it, and passes other callers' trips on to [Onward].
const CallbackPath = "/console/callback"

// tripLifetime is how long someone may take at the provider.
const tripLifetime = 10 * time.Minute

// A Caller is a part of the server that signs people in, named as its pages'
// root is. Each has its own cookie, so neither can finish the other's trip.
type Caller string

// The callers.
const (
	Console Caller = "console"
	Access  Caller = "access"
)

// A Trip takes a browser to the provider and back. Its state, nonce and PKCE
// verifier all derive from a secret in the browser's cookie. So any replica
// can finish it, and a stranger who begins one stores nothing here.
type Trip struct {
	Caller Caller

	// Origin is the server's scheme and host, as in "https://access.example".
	Origin string

	// MaxAge, if set, asks the provider to check the person again unless it has
	// done so within that time. Some ignore it, so look at [Identity.AuthTime].
	MaxAge time.Duration
}

// A Failure is why no one was signed in, in words for a page. It is the only
// error of [Provider.Begin] and [Provider.Finish], which log its cause.
type Failure struct {
	Status        int
	Title, Detail string
}

func (f Failure) Error() string { return f.Title + ": " + f.Detail }

// Begin sets the trip's cookie, and returns the URL at which the person signs
// in. note, of at most 2 KiB, waits in the cookie for [Provider.Finish].
func (p *Provider) Begin(w http.ResponseWriter, r *http.Request, t Trip, note string) (string, error) {
	ctx, cancel := callContext(r.Context())
	defer cancel()
	_, client, err := p.discover(ctx, t)
	if err != nil {
		return "", p.failed(err)
	}
	secret := rand.Text()
	options := []oauth2.AuthCodeOption{oidc.Nonce(derive("nonce", secret)), oauth2.S256ChallengeOption(derive("verifier", secret))}
	if t.MaxAge > 0 {
		options = append(options, oauth2.SetAuthURLParam("max_age", strconv.Itoa(int(t.MaxAge.Seconds()))))
	}
	value := secret
	if note != "" {
		value += "." + base64.RawURLEncoding.EncodeToString([]byte(note))
	}
	look.SetCookie(w, t.cookieName(), value, tripLifetime)
	return client.AuthCodeURL(t.state(secret), options...), nil
}

// Finish takes the request with which the browser came back. It returns the
// note even if the provider refused. The browser could have changed the note,
// so check it as you would a query.
func (p *Provider) Finish(w http.ResponseWriter, r *http.Request, t Trip) (who Identity, note string, err error) {
	secret, note, _ := strings.Cut(look.Cookie(r, t.cookieName()), ".")
	query := r.URL.Query()
	if secret == "" || query.Get("state") != t.state(secret) {
		return who, "", Failure{http.StatusBadRequest, "This sign-in cannot be finished",
			"It took more than ten minutes, was not begun in this browser, or the browser refuses cookies. Start again."}
	}
	look.SetCookie(w, t.cookieName(), "", 0)
	decoded, _ := base64.RawURLEncoding.DecodeString(note)
	if code := query.Get("error"); code != "" {
		return who, string(decoded), p.refused(code, query.Get("error_description"))
	}
	if who, err = p.redeem(r.Context(), t, query.Get("code"), secret); err != nil {
		err = p.failed(err)
	}
	return who, string(decoded), err
}

// Onward returns where to send a request for [CallbackPath] that ends a trip of
// [Access], and "" for any other.
func Onward(r *http.Request) string {
	if query := r.URL.Query(); strings.HasPrefix(query.Get("state"), string(Access)+".") {
		return "/" + string(Access) + "/callback?" + query.Encode()
	}
	return ""
}

// state names any caller but the console, whose trips a replica of an earlier
// release may finish.
func (t Trip) state(secret string) string {
	if t.Caller == Console {
		return derive("state", secret)
	}
	return string(t.Caller) + "." + derive("state", secret)
}

func derive(purpose, secret string) string {
	sum := sha256.Sum256([]byte(purpose + ":" + secret))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

func (t Trip) cookieName() string { return "__Host-logingate-" + string(t.Caller) + "-oidc" }

// refused reports an error with which the provider sent the browser back.
func (p *Provider) refused(code, description string) Failure {
	fields := []zap.Field{zap.String("error", fmt.Sprintf("it said %.64q: %.300q", code, description))}
	detail := fmt.Sprintf("It said %.64q.", code)
	if code == "invalid_scope" {
		const fix = `list the scopes that it allows this client in server.oidc.scopes, in a config for "logingate serve"`
		fields, detail = append(fields, zap.String("fix", fix)), detail+" An administrator must "+fix+"."
	}
	p.warn.Warn("the OIDC provider failed", fields...)
	return Failure{http.StatusForbidden, "Your provider did not sign you in", detail}
}

// failed reports a call to the provider that failed, or whose answer proves nothing.
func (p *Provider) failed(err error) Failure {
	p.warn.Warn("the OIDC provider failed", zap.String("error", fmt.Sprintf("%.300s", err)))
	if errors.Is(err, errBadToken) {
		return Failure{http.StatusForbidden, "You were not signed in", "Your provider's answer was not accepted. The server's log says why."}
	}
	return Failure{http.StatusBadGateway, "Your provider cannot be reached", "It is down, or " + p.Key("issuer") + " is wrong. The server's log says why."}
}
