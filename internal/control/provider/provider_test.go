package provider

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/provider/standin"
)

func TestHowEntriesAreRead(t *testing.T) {
	const ops = "cn=ops,ou=groups,dc=example"
	for value, want := range map[string]People{
		"it, Ann@Example.com":           {[]string{"it"}, []string{"ann@example.com"}},
		ops:                             {groups: []string{ops}},
		"group:" + ops:                  {groups: []string{ops}},
		`"` + ops + `",it`:              {groups: []string{ops, "it"}},
		`CN=Ops\, West, OU=Groups`:      {groups: []string{`CN=Ops\, West, OU=Groups`}},
		"cn=devs@example.com,ou=groups": {groups: []string{"cn=devs@example.com,ou=groups"}},
		"group:Devs@example.com,it":     {groups: []string{"Devs@example.com", "it"}},
		"level=3,it":                    {groups: []string{"level=3", "it"}},
	} {
		got, err := ParsePeople([]string{value})
		if err != nil || !slices.Equal(got.groups, want.groups) || !slices.Equal(got.addresses, want.addresses) {
			t.Errorf("%s: got %q and %v, want %q", value, got, err, want)
		}
	}
	for _, values := range [][]string{{"it,"}, {"*"}, {"@example.com"}, {"group:"}, {`it"`}, strings.Split(ops, ",")} {
		if got, err := ParsePeople(values); err == nil {
			t.Errorf("%q was taken for %q", values, got)
		}
	}
}

func TestOfflineNoSecretIsRead(t *testing.T) {
	s := Settings{Issuer: "https://id.example", ClientID: "c", SecretFile: filepath.Join(t.TempDir(), "none")}
	if _, err := New(s, zap.NewNop()); err == nil || !strings.Contains(err.Error(), "server.oidc.secret_file") {
		t.Errorf("with no secret: %v", err)
	}
	s.Offline = true
	if _, err := New(s, zap.NewNop()); err != nil {
		t.Error(err)
	}
}

func TestASecondCallersTrip(t *testing.T) {
	remote := standin.New("c", "s")
	server := httptest.NewServer(remote)
	defer server.Close()
	secret := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(secret, []byte("s\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	p, err := New(Settings{Issuer: server.URL, ClientID: "c", SecretFile: secret}, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}

	trip, began := Trip{Access, "https://access.example", 10 * time.Minute}, httptest.NewRecorder()
	target, err := p.Begin(began, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/access/", nil), trip, "site=git; é")
	if err != nil {
		t.Fatal(err)
	}
	asked, _ := url.Parse(target)
	if q := asked.Query(); q.Get("max_age") != "600" || q.Get("redirect_uri") != "https://access.example/console/callback" {
		t.Errorf("the provider was asked %v", q)
	}
	back := remote.Approve(asked.Query(), standin.Account{
		Token:    standin.Claims{"amr": []string{"pwd", "otp"}, "auth_time": 1700000000},
		UserInfo: standin.Claims{"acr": "not from the token"},
	})
	r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, Onward(httptest.NewRequestWithContext(t.Context(), http.MethodGet, back, nil)), nil)
	cookie, _ := http.ParseSetCookie(began.Header().Get("Set-Cookie"))
	r.AddCookie(cookie)
	r.AddCookie(&http.Cookie{Name: "__Host-logingate-console-oidc", Value: cookie.Value})

	if _, _, err := p.Finish(httptest.NewRecorder(), r, Trip{Caller: Console, Origin: trip.Origin}); err == nil {
		t.Error("the console finished another caller's trip")
	}
	who, note, err := p.Finish(httptest.NewRecorder(), r, trip)
	if err != nil || note != "site=git; é" || who.Issuer != server.URL || who.Subject != "u1" ||
		!slices.Equal(who.AMR, []string{"pwd", "otp"}) || who.ACR != "" || who.AuthTime.Unix() != 1700000000 {
		t.Errorf("got %+v, %q and %v", who, note, err)
	}
}
