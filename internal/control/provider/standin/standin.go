// Package standin is an OpenID Connect provider for tests and the demo. It asks
// for no password: whoever comes picks an account. Serve it on loopback only.
package standin

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"golang.org/x/oauth2"
)

// Claims are JSON of any shape.
type Claims map[string]any

// An Account is someone who can sign in.
type Account struct {
	// Label is what the sign-in page calls the account.
	Label string

	// Token adds to the ID token's iss, aud, sub ("u1"), nonce, exp and
	// auth_time, or replaces them. A nil value takes a claim out.
	Token Claims

	// UserInfo is what that endpoint adds to the subject.
	UserInfo Claims
}

// A Provider has one client. Its issuer is http:// and the host at which it is
// asked. Set its fields before it serves.
type Provider struct {
	ClientID, Secret string
	Scopes           []string  // those that it lists
	Accounts         []Account // those that its sign-in page offers

	key   *ecdsa.PrivateKey
	codes sync.Map // each holds an approval
}

type approval struct {
	Account
	asked url.Values
}

// New returns a provider with a new signing key.
func New(clientID, secret string, accounts ...Account) *Provider {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader) // crypto/rand does not fail
	return &Provider{ClientID: clientID, Secret: secret, Scopes: []string{"openid", "email", "profile", "groups"}, Accounts: accounts, key: key}
}

// Approve signs a in for the authorization request with that query, and
// returns the URL to which the browser goes back.
func (p *Provider) Approve(asked url.Values, a Account) string {
	code := rand.Text()
	p.codes.Store(code, approval{a, asked})
	return asked.Get("redirect_uri") + "?" + url.Values{"code": {code}, "state": {asked.Get("state")}}.Encode()
}

func (p *Provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	issuer := "http://" + r.Host
	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		writeJSON(w, Claims{
			"issuer": issuer, "authorization_endpoint": issuer + "/auth", "token_endpoint": issuer + "/token",
			"userinfo_endpoint": issuer + "/userinfo", "jwks_uri": issuer + "/keys",
			"scopes_supported": p.Scopes, "id_token_signing_alg_values_supported": []string{oidc.ES256},
		})
	case "/keys":
		(&oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: p.key.Public(), KeyID: "k", Algorithm: oidc.ES256}}}).ServeHTTP(w, r)
	case "/auth":
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		fmt.Fprint(w, `<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><title>Stand-in provider</title>`,
			`<body style="font: 1.1rem system-ui; max-width: 30rem; margin: 4rem auto; padding: 0 1rem"><h1>Stand-in provider</h1>`,
			`<p>A real provider would ask for a password and a second factor here.</p>`)
		for i, a := range p.Accounts {
			fmt.Fprintf(w, `<p><a id="account-%d" href="%s">Sign in as %s</a></p>`, i, html.EscapeString(p.Approve(r.URL.Query(), a)), html.EscapeString(a.Label))
		}
	case "/token":
		p.exchange(w, r, issuer)
	case "/userinfo": // the access token is the reply itself
		var info string
		_, _ = fmt.Sscanf(r.Header.Get("Authorization"), "Bearer %x", &info)
		writeJSON(w, json.RawMessage(info))
	default:
		http.NotFound(w, r)
	}
}

func (p *Provider) exchange(w http.ResponseWriter, r *http.Request, issuer string) {
	found, _ := p.codes.LoadAndDelete(r.FormValue("code"))
	a, ok := found.(approval)
	_, secret, _ := r.BasicAuth()
	if !ok || secret != url.QueryEscape(p.Secret) || r.FormValue("redirect_uri") != a.asked.Get("redirect_uri") ||
		oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) != a.asked.Get("code_challenge") {
		http.Error(w, "refused: "+r.Form.Encode(), http.StatusBadRequest) // as some do, it repeats what it was sent
		return
	}
	now := time.Now()
	token := Claims{"iss": issuer, "aud": p.ClientID, "sub": "u1", "nonce": a.asked.Get("nonce"), "exp": now.Add(time.Hour).Unix(), "auth_time": now.Unix()}
	maps.Copy(token, a.Token)
	maps.DeleteFunc(token, func(_ string, value any) bool { return value == nil })
	info := Claims{"sub": token["sub"]}
	maps.Copy(info, a.UserInfo)
	tokenJSON, _ := json.Marshal(token)
	infoJSON, _ := json.Marshal(info)
	writeJSON(w, Claims{
		"token_type": "Bearer", "access_token": fmt.Sprintf("%x", infoJSON),
		"id_token": oidctest.SignIDToken(p.key, "k", oidc.ES256, string(tokenJSON)),
	})
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value)
}
