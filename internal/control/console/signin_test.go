package console_test

import (
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

const signInCookie = "__Host-logingate-console"

func TestALinkWorksOnceAndAPreviewDoesNotSpendIt(t *testing.T) {
	s := newServer(t, nil)
	token, preview, ann := s.link("ann", false), s.visitor(office), s.visitor(office)
	s.changesNothing(func() {
		preview.send(http.MethodHead, "link?token="+token, "").want(http.StatusOK)
		preview.get("link?token="+token).want(http.StatusOK, "ann", "an administrator")
		preview.get("").want(http.StatusUnauthorized)
	})
	spent := ann.post("link", "token", token)
	spent.then("Overview", "ann")
	cookie := must(http.ParseSetCookie(spent.Header().Get("Set-Cookie")))
	if !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Name != signInCookie {
		t.Errorf("the cookie is %s", cookie)
	}
	s.changesNothing(func() {
		preview.post("link", "token", token).want(http.StatusForbidden, "works once")
		preview.get("link?token="+token).want(http.StatusForbidden, "works once")
	})

	kept := s.log.String()
	for _, file := range must(filepath.Glob(s.database + "*")) {
		kept += string(must(os.ReadFile(file)))
	}
	if strings.Contains(kept, token) || strings.Contains(kept, cookie.Value) || !strings.Contains(kept, "signed in to the console") {
		t.Error("the log or the database holds a token, or the log no sign-in")
	}
}

func TestLinksAndSignInsEnd(t *testing.T) {
	s := newServer(t, nil)
	ann, token := s.admin(), s.link("bob", false)
	s.age(9 * time.Minute)
	s.visitor(office).get("link?token=" + token).want(http.StatusOK)
	s.age(time.Minute)
	s.changesNothing(func() { s.visitor(office).post("link", "token", token).want(http.StatusForbidden, "ten minutes") })
	ann.get("list").want(http.StatusOK)
	s.age(signin.Lifetime - 10*time.Minute)
	ann.get("list").want(http.StatusUnauthorized, "has ended").lacks("Office")
}

func TestSigningOut(t *testing.T) {
	s := newServer(t, nil)
	laptop, phone := s.signedIn("vic", true), s.signedIn("vic", true)
	stolen := laptop.cookies[signInCookie]
	laptop.post("signout").want(http.StatusSeeOther)
	laptop.cookies[signInCookie] = stolen
	laptop.get("").want(http.StatusUnauthorized)
	phone.get("").want(http.StatusOK)
	must(signin.EndAll(t.Context(), s.store, "test", "vic"))
	phone.get("").want(http.StatusUnauthorized)
}

func TestSigningInIsALogin(t *testing.T) {
	s := newServer(t, nil)
	must(s.store.AddGrant(t.Context(), root, store.GrantDraft{Entry: cafe})) // which gives no right to manage the list
	ann, token := s.visitor(cafe), s.link("ann", false)
	s.changesNothing(func() {
		ann.post("link", "token", token).want(http.StatusForbidden, cafe, "--admin-from")
		ann.from.Addr = netip.Addr{}
		ann.post("link", "token", token).want(http.StatusForbidden, "unknown")
	})
	ann.from.Addr = netip.MustParseAddr(office)
	ann.post("link", "token", token).then("Overview")

	ann.from.Addr = netip.MustParseAddr(cafe)
	ann.get("list").want(http.StatusOK, "Office", "You are off the list")
	s.changesNothing(func() { ann.post("list", "network", cafe).want(http.StatusForbidden, "--admin-from") })

	within := s.visitor(cafe)
	within.from.AdminFrom = true
	within.post("link", "token", s.link("bob", false)).then("bob")

	s.check(s.store.SetSwitch(t.Context(), root, false))
	s.visitor(cafe).post("link", "token", s.link("cy", false)).then("Anyone may log in")
}

// writes holds a form for every change, which an administrator could make.
var writes = [][]string{
	{"list", "network", "10.1.0.0/16"},
	{"list/edit", "id", vpnID, "network", "192.0.2.0/25", "confirmed", "yes"},
	{"list/disable", "id", vpnID},
	{"list/enable", "id", vpnID},
	{"list/remove", "id", vpnID},
	{"grants", "entry", cafe},
	{"grants/revoke", "id", "1"},
	{"let-in", "reference", "0f7cd8642eed"},
	{"switch", "to", "off"},
}

func TestWhoMayWrite(t *testing.T) {
	s := newServer(t, nil)
	s.refuse("0f7cd8642eed", cafe, "git")
	withCookie := func(name, value string) *visitor {
		v := s.visitor(office)
		v.cookies[name] = value
		return v
	}
	withHeader := func(name, value string) *visitor {
		v := s.admin()
		v.header = http.Header{name: {value}}
		return v
	}
	ann := s.admin()
	token := ann.cookies[signInCookie]
	for name, c := range map[string]struct {
		*visitor
		status int
	}{
		"no cookie":                      {s.visitor(office), http.StatusUnauthorized},
		"a forged cookie":                {withCookie(signInCookie, strings.Repeat("A", len(token))), http.StatusUnauthorized},
		"a cut cookie":                   {withCookie(signInCookie, token[1:]), http.StatusUnauthorized},
		"a link for a cookie":            {withCookie(signInCookie, s.link("bob", false)), http.StatusUnauthorized},
		"a cookie that any host can set": {withCookie("logingate-console", token), http.StatusUnauthorized},
		"a viewer":                       {s.signedIn("vic", true), http.StatusForbidden},
		"another site":                   {withHeader("Sec-Fetch-Site", "cross-site"), http.StatusForbidden},
		"a sibling host":                 {withHeader("Sec-Fetch-Site", "same-site"), http.StatusForbidden},
		"another origin, an old browser": {withHeader("Origin", "https://wiki.example"), http.StatusForbidden},
	} {
		s.changesNothing(func() {
			for _, write := range writes {
				if got := c.post(write[0], write[1:]...).Code; got != c.status {
					t.Errorf("%s: POST %s gave %d, want %d", name, write[0], got, c.status)
				}
			}
		})
	}
	s.changesNothing(func() {
		s.visitor(office).post("link", "token", token).want(http.StatusForbidden) // a cookie for a link
		for _, write := range writes {
			ann.get(write[0] + "?to=off&id=2&network=10.1.0.0/16&confirmed=yes&entry=10.2.0.0/16&reference=0f7cd8642eed")
		}
	})
	for _, write := range writes {
		ann.post(write[0], write[1:]...).want(http.StatusSeeOther)
	}
}

func TestAnotherSiteCannotSignSomeoneIn(t *testing.T) {
	s := newServer(t, nil)
	v, token := s.visitor(office), s.link("mallory", false)
	v.header.Set("Sec-Fetch-Site", "cross-site")
	s.changesNothing(func() { v.post("link", "token", token).want(http.StatusForbidden, "another site") })
}

func TestTheHelpdesk(t *testing.T) {
	s, p := withSettings(t, provider.Settings{Helpdesk: []string{"support"}, Viewers: []string{"staff"}})
	hal := s.visitor(office)
	hal.get(p.begin(hal, claims{"groups": []string{"staff", "support"}})).then(">helpdesk<").lacks("/console/switch")
	hal.get("list").want(http.StatusOK, "Office").lacks("list/remove")
	hal.get("grants").want(http.StatusOK, `name="person"`)
	s.changesNothing(func() {
		hal.post("switch", "to", "off").want(http.StatusForbidden, "as the helpdesk")
		hal.post("list/remove", "id", vpnID).want(http.StatusForbidden, "as the helpdesk")
		hal.post("grants", "entry", cafe, "length", "8", "unit", "days").want(http.StatusForbidden, "seven days", `value="8"`)
		hal.post("grants", "entry", cafe+"/23").want(http.StatusForbidden, "at most a /24")
	})
	hal.post("grants", "entry", cafe, "length", "7", "unit", "days", "person", "ann@example.com").then("<bdi>ann@example.com")
	if log := s.log.String(); !strings.Contains(log, `"change":"grant.add #1 203.0.113.9/32 for ann@example.com until`) {
		t.Errorf("the log does not say what changed:\n%s", log)
	}
	hal.get("grants?q=ann@").want(http.StatusOK, cafe)
	hal.post("grants/revoke", "id", "1").then("Revoked")
}

func TestSignInIsSafeToSendTwice(t *testing.T) {
	s := newServer(t, nil)
	ann, other, token := s.visitor(office), s.visitor(office), s.link("ann", false)
	ann.get("link?token=" + token).want(http.StatusOK)
	other.get("link?token=" + token).want(http.StatusOK)
	ann.post("link", "token", token).want(http.StatusSeeOther)
	delete(ann.cookies, signInCookie) // a browser drops the reply to the first click
	s.changesNothing(func() {
		ann.post("link", "token", token).then(">ann<")
		ann.get("link?token=" + token).then(">ann<") // Back
		other.post("link", "token", token).want(http.StatusForbidden)
	})
}

func TestTheOverviewShowsAWebhookThatIsDown(t *testing.T) {
	s := newServer(t, nil)
	s.exec(`INSERT INTO webhooks (id, place, since, last_entry) VALUES ('a', 0, '', 0), ('b', 1, '', 0)`)
	s.exec(`UPDATE webhooks SET failure = 'connection refused', down_since = '2020-01-05T12:00:00.000Z' WHERE id = 'b'`)
	s.admin().get("").lacks("webhook") // no replica tries it any more
	s.exec(`UPDATE webhooks SET busy_until = $1`, time.Now().UnixMilli())
	s.admin().get("").want(http.StatusOK, "server.webhooks[1]", "connection refused").lacks("webhooks[0]")
}
