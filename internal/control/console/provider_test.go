package console_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/provider/standin"
)

const clientSecret = "client-s3cret"

type claims = standin.Claims

// A standIn is a provider that gives whatever token the test asks for.
type standIn struct {
	*httptest.Server
	*standin.Provider
	log   *observer.ObservedLogs
	asked url.Values // by the last trip
}

func withProvider(t *testing.T) (*server, *standIn) {
	return withSettings(t, provider.Settings{Admins: []string{"security", "Kim@example.com"}, Viewers: []string{"staff", "vic@example.com"}})
}

func withSettings(t *testing.T, settings provider.Settings) (*server, *standIn) {
	p := &standIn{Provider: standin.New("console", clientSecret)}
	p.Server = httptest.NewServer(p.Provider)
	t.Cleanup(p.Close)
	settings.Issuer, settings.ClientID, settings.SecretFile = p.URL, "console", filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(settings.SecretFile, []byte(clientSecret), 0o600); err != nil {
		t.Fatal(err)
	}
	core, log := observer.New(zap.DebugLevel)
	p.log = log
	return newServer(t, must(provider.New(settings, zap.New(core)))), p
}

func (p *standIn) logged() string { return fmt.Sprint(p.log.All()) }

// begin takes v to the provider, and returns the path to which it comes back.
func (p *standIn) begin(v *visitor, says claims) string {
	v.Helper()
	return p.beginAs(v, standin.Account{Token: says})
}

func (p *standIn) beginAs(v *visitor, a standin.Account) string {
	v.Helper()
	p.asked = must(url.Parse(v.get("oidc").want(http.StatusSeeOther).Header().Get("Location"))).Query()
	if p.asked.Get("redirect_uri") != origin+"/console/callback" || p.asked.Get("code_challenge_method") != "S256" {
		v.Fatalf("the provider was asked %v", p.asked)
	}
	return strings.TrimPrefix(p.Approve(p.asked, a), origin+"/console/")
}

var security = []string{"security"}

func TestWhomTheProviderSignsIn(t *testing.T) {
	s, p := withProvider(t)
	for _, c := range []struct {
		says   claims
		name   string
		viewer bool
	}{
		{claims{"email": "kim@EXAMPLE.com", "email_verified": true}, "kim@example.com", false},
		{claims{"email": "vic@example.com", "email_verified": "true"}, "vic@example.com", true},
		{claims{"email": "vic@example.com", "email_verified": true, "groups": security}, "vic@example.com", false},
		{claims{"groups": "staff"}, ">u1", true},
		{claims{"email": "kim@example.com", "email_verified": false, "groups": "staff"}, ">u1", true},
		{claims{"email": "kim@example.com", "xms_edov": true}, "kim@example.com", false},
		{claims{"email": "kim@example.com", "email_verified": true, "groups": 7, "preferred_username": []int{1}, "amr": claims{}, "acr": 1}, "kim@example.com", false},
		{claims{"email": []string{"kim@example.com"}, "email_verified": claims{}, "groups": []any{3, nil, "security"}}, ">u1", false},
		{claims{"email": "kim@example.com", "preferred_username": "kim", "groups": []string{"staff"}}, "kim (u1)", true},
	} {
		v := s.visitor(office)
		page := v.get(p.begin(v, c.says) + "&next=https://elsewhere.example/").then(c.name)
		if viewer := strings.Contains(page.markup(), ">viewer<"); viewer != c.viewer {
			t.Errorf("%v: a viewer: %t, want %t", c.says, viewer, c.viewer)
		}
	}
}

func TestTokensThatAreRefused(t *testing.T) {
	s, p := withProvider(t)
	for name, says := range map[string]claims{
		"another audience":             {"groups": security, "aud": "wiki"},
		"issued to another client":     {"groups": security, "aud": []string{"wiki", "console"}, "azp": "wiki"},
		"another issuer":               {"groups": security, "iss": "https://id.example"},
		"another nonce":                {"groups": security, "nonce": "old"},
		"no nonce":                     {"groups": security, "nonce": nil},
		"no subject":                   {"groups": security, "sub": ""},
		"expired":                      {"groups": security, "exp": time.Now().Add(-time.Hour).Unix()},
		"unverified":                   {"email": "kim@example.com", "email_verified": false},
		"unverified, as a string":      {"email": "kim@example.com", "email_verified": "false"},
		"a second audience, no azp":    {"groups": security, "aud": []string{"console", "wiki"}},
		"unverified, but for xms_edov": {"email": "kim@example.com", "email_verified": false, "xms_edov": true},
		"a claim in other letters":     {"Groups": security},
		"a role that is false":         {"groups": claims{"security": false}},
		"not said to be verified":      {"email": "kim@example.com"},
		"a look-alike address":         {"email": "\u212Aim@example.com", "email_verified": true},
		"a group named as an address":  {"groups": []string{"Kim@example.com"}},
		"an address named as a group":  {"email": "security", "email_verified": true},
		"a user name that is an admin": {"preferred_username": "kim@example.com"},
		"in no group that counts":      {"groups": []string{"Security", "guests"}},
	} {
		s.changesNothing(func() {
			v := s.visitor(office)
			if got := v.get(p.begin(v, says)).Code; got != http.StatusForbidden || v.cookies[signInCookie] != "" {
				t.Errorf("%s: got %d and the cookies %v", name, got, v.cookies)
			}
		})
	}
	forger := standin.New("console", clientSecret) // signs with a key that the provider does not publish
	genuine := p.Provider
	p.Provider, p.Config.Handler = forger, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/keys" {
			genuine.ServeHTTP(w, r)
		} else {
			forger.ServeHTTP(w, r)
		}
	})
	v := s.visitor(office)
	s.changesNothing(func() { v.get(p.begin(v, claims{"groups": security})).want(http.StatusForbidden, "not accepted") })
}

func TestAFlowBelongsToOneBrowser(t *testing.T) {
	s, p := withProvider(t)
	ann, other := s.visitor(office), s.visitor(office)
	s.changesNothing(func() {
		others := p.begin(other, nil)
		back := p.begin(ann, claims{"groups": security})
		s.visitor(office).get(back).want(http.StatusBadRequest)
		s.visitor(office).get("callback?code=c&state=").want(http.StatusBadRequest)
		ann.get(others).want(http.StatusBadRequest, "not begun in this browser")
		annsCode, _, _ := strings.Cut(back, "&")
		_, othersState, _ := strings.Cut(others, "&")
		other.get(annsCode + "&" + othersState).want(http.StatusForbidden)
		ann.get(back+"&error=access_denied").want(http.StatusForbidden, "access_denied")
		ann.get(back).want(http.StatusBadRequest)
	})
	if log := s.log.String() + p.logged(); strings.Contains(log, clientSecret) || !strings.Contains(log, "token endpoint said 400") {
		t.Errorf("the log holds the secret, or not the cause:\n%s", log)
	}
}

func TestTheProvidersWordNeedsAListedAddress(t *testing.T) {
	s, p := withProvider(t)
	s.changesNothing(func() {
		s.visitor(cafe).get("oidc").want(http.StatusForbidden, cafe)
		v := s.visitor(office)
		back := p.begin(v, claims{"groups": security})
		v.from = s.visitor(cafe).from
		v.get(back).want(http.StatusForbidden, cafe)
	})
}

func TestLinksWorkWhileTheProviderIsDown(t *testing.T) {
	s, p := withProvider(t)
	p.Close()
	s.visitor(office).get("").want(http.StatusUnauthorized, "/console/oidc")
	s.visitor(office).get("oidc").want(http.StatusBadGateway, "api link")
	s.admin().get("").want(http.StatusOK)
}

// The claims are those that each provider documents, with the settings of its
// recipe in the manual. None was recorded from the service.
func TestEachProvidersClaimsSignAnAdministratorIn(t *testing.T) {
	const zitadelRoles = "urn:zitadel:iam:org:project:roles"
	standard := []string{"openid", "email", "profile"}
	withGroups := append([]string{"groups"}, standard...)
	for name, c := range map[string]struct {
		settings     provider.Settings
		offers       []string
		token, info  claims
		asks, called string
	}{
		"Entra, by role": {provider.Settings{Admins: []string{"Admin"}, GroupsClaim: "roles"}, standard,
			claims{"sub": "AAAq", "ver": "2.0", "tid": "t1", "oid": "o1", "preferred_username": "ann@example.com", "email": "ann@example.com", "roles": []string{"Admin"}},
			claims{"name": "Ann", "email": "ann@example.com"}, "openid email profile", "ann@example.com (AAAq)"},
		"Entra, by address": {provider.Settings{Admins: []string{"ann@example.com"}}, standard,
			claims{"ver": "2.0", "email": "Ann@example.com", "xms_edov": true}, claims{"email": "Ann@example.com"}, "openid email profile", "ann@example.com"},
		"Google": {provider.Settings{Admins: []string{"ann@example.com"}}, standard,
			claims{"azp": "console", "hd": "example.com", "email": "ann@example.com", "email_verified": true, "auth_time": nil}, nil, "openid email profile", "ann@example.com"},
		"Okta": {provider.Settings{Admins: []string{"it"}}, withGroups,
			claims{"ver": 1, "amr": []string{"pwd", "mfa"}, "idp": "00o1", "preferred_username": "ann@example.com", "email": "ann@example.com"},
			claims{"email": "ann@example.com", "email_verified": true, "groups": []string{"Everyone", "it"}, "updated_at": 1700000000}, "openid email profile groups", "ann@example.com"},
		"Keycloak, by group": {provider.Settings{Admins: []string{"/it"}, Scopes: []string{"email", "profile"}}, withGroups,
			claims{"typ": "ID", "azp": "console", "acr": "1", "preferred_username": "ann", "email": "ann@example.com", "email_verified": false, "groups": []string{"/it"}},
			nil, "openid email profile", "ann (u1)"},
		"Keycloak, by role": {provider.Settings{Admins: []string{"it"}, GroupsClaim: "realm_access.roles"}, standard,
			claims{"azp": "console", "realm_access": claims{"roles": []string{"offline_access", "it"}}}, nil, "openid email profile", "u1"},
		"authentik": {provider.Settings{Admins: []string{"authentik Admins"}}, standard,
			claims{"acr": "goauthentik.io/providers/oauth2/default", "preferred_username": "ann", "email": "ann@example.com", "email_verified": false, "groups": []string{"authentik Admins"}},
			nil, "openid email profile", "ann (u1)"},
		"Zitadel": {provider.Settings{Admins: []string{"it"}, GroupsClaim: zitadelRoles}, standard,
			claims{"aud": []string{"console", "1700"}, "azp": "console", "client_id": "console", "amr": []string{"pwd", "mfa", "otp"}},
			claims{"email": "ann@example.com", "email_verified": true, "locale": nil, zitadelRoles: claims{"it": claims{"1701": "example.com"}}}, "openid email profile", "ann@example.com"},
		"Dex": {provider.Settings{Admins: []string{"example:it"}}, withGroups,
			claims{"name": "Ann", "email": "ann@example.com", "email_verified": true, "groups": []string{"example:it"}, "auth_time": nil}, nil, "openid email profile groups", "ann@example.com"},
		"UserInfo with an odd claim": {provider.Settings{Admins: []string{"it"}}, standard,
			nil, claims{"profile": claims{"team": 1}, "groups": "it"}, "openid email profile", "u1"},
	} {
		t.Run(name, func(t *testing.T) {
			s, p := withSettings(t, c.settings)
			p.Scopes = c.offers
			v := s.visitor(office)
			v.get(p.beginAs(v, standin.Account{Token: c.token, UserInfo: c.info})).then(">" + c.called + "<")
			v.get("switch?to=off").want(http.StatusOK)
			if got := p.asked.Get("scope"); got != c.asks {
				t.Errorf("asked for the scopes %q, want %q", got, c.asks)
			}
		})
	}
}

func TestTheRefusalSaysWhatTheProviderLeftOut(t *testing.T) {
	s, p := withProvider(t)
	v := s.visitor(office)
	v.get(p.begin(v, claims{"email": "kim@example.com"})).want(http.StatusForbidden, "no claim email_verified", "xms_edov", "in the claim groups")
	v.get(p.begin(v, claims{"_claim_names": claims{"groups": "src1"}, "_claim_sources": claims{"src1": claims{"endpoint": p.URL + "/graph"}}})).
		want(http.StatusForbidden, "_claim_names", "groups_claim: roles").lacks("0 groups")
	v.get(p.beginAs(v, standin.Account{UserInfo: claims{"sub": "u2", "groups": security}})).want(http.StatusForbidden, "knows you as u1")

	v.get(p.begin(v, nil)+"&error=invalid_scope&error_description=Invalid+scopes:+groups").want(http.StatusForbidden, "server.oidc.scopes")
	if log := p.logged(); !strings.Contains(log, "Invalid scopes: groups") || !strings.Contains(log, "server.oidc.scopes") {
		t.Errorf("the log lacks the provider's words or the fix:\n%s", log)
	}
}

func TestAnotherCallersTripGoesOnward(t *testing.T) {
	s, _ := withProvider(t)
	got := s.visitor(cafe).get("callback?state=access.x&code=c").want(http.StatusSeeOther).Header().Get("Location")
	if got != "/access/callback?code=c&state=access.x" {
		t.Errorf("it went on to %q", got)
	}
}
