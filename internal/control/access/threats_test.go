package access_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/provider/standin"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/internal/list/protocol"
)

// The tests here are the rows of SECURITY.md's table for self-service.

const (
	accessCookie = "__Host-logingate-access"
	returnPage   = access.Root + protocol.ReturnPage
	badState     = "This link cannot be used"
)

// halfway takes a browser through the form, up to the URL that has part.
func (b *browser) halfway(part string) string {
	b.t.Helper()
	return b.before(part, func() page { return b.form(git).submit() })
}

func param(link, name string) string { return must(url.Parse(link)).Query().Get(name) }

func withParam(link, name, value string) string {
	return strings.Replace(link, name+"="+param(link, name), name+"="+value, 1)
}

func TestNoLinkAdmitsSomeoneElse(t *testing.T) {
	run(t, map[string]func(*world){
		"she finishes a sign-in that he began": func(w *world) {
			attacker, victim := w.browser(eve), w.browser(ann)
			atProvider := attacker.before(w.idp.URL, func() page { return attacker.form(git) })
			victim.open(atProvider).want(http.StatusBadRequest, "not begun in this browser")
			attacker.wantLogin()
			w.wantTrail()
		},
		"she follows his state to the site": func(w *world) {
			attacker, victim := w.browser(account("bob", "staff")), w.browser(ann)
			victim.open(home)
			victim.open(attacker.halfway(protocol.VerifyPage)).want(forbidden, badState)
			victim.wantLogin()
			attacker.wantLogin()
		},
		"she is sent his digest, with a state of his or none": func(w *world) {
			attacker, victim := w.browser(account("bob", "staff")), w.browser(ann)
			his := attacker.halfway(returnPage)
			hers := victim.halfway(returnPage)
			victim.open(his).want(forbidden, badState)
			victim.open(withParam(his, "state", "")).want(forbidden, badState)
			attacker.wantLogin()
			victim.open(hers).want(ok, "the app")
		},
		"he uses her state before she does": func(w *world) {
			attacker, victim := w.browser(account("bob", "staff")), w.browser(ann)
			attacker.open(home)
			hers := victim.halfway(protocol.VerifyPage)
			attacker.open(hers).want(forbidden, badState)
			attacker.wantLogin()
			victim.open(hers).want(ok, "the app")
		},
		"he replays all her URLs": func(w *world) {
			attacker, victim := w.browser(eve), w.browser(ann).letIn(git)
			for _, link := range victim.history {
				if !strings.Contains(link, protocol.WaitPage) { // which would wait for his own digest
					attacker.open(link)
				}
			}
			attacker.wantLogin()
			victim.wantLogin(git)
		},
		"a state is good once": func(w *world) {
			attacker, victim := w.browser(eve), w.browser(ann)
			hers := victim.halfway(returnPage)
			victim.open(hers).want(ok, "the app")
			his := attacker.before(returnPage, func() page { return attacker.open(git + protocol.VerifyPage + "?state=" + param(hers, "state")) })
			victim.open(his).want(forbidden, badState)
			attacker.wantLogin()
		},
		"a state is good for a minute": func(w *world) {
			b := w.browser(ann)
			link := b.halfway(returnPage)
			if left := time.Until(dbtest.Value[database.Time](w.t, w.store.DB, `SELECT state_ends FROM access_sign_ins`).Time); left > time.Minute {
				w.t.Errorf("it is good for %s", left)
			}
			w.backdate("access_sign_ins", "state_ends", time.Second)
			b.open(link).want(forbidden, badState)
			b.wantLogin()
		},
		"a cookie that he knew before her sign-in": func(w *world) {
			attacker, victim := w.browser(eve), w.browser(ann)
			for _, b := range []*browser{attacker, victim} {
				b.plant(server, accessCookie, "KNOWN").plant(git, selfservice.CookieName, "1.KNOWN")
			}
			victim.letIn(git)
			attacker.form(wiki).want(forbidden, "No rule allows that")
			victim.plant(server, accessCookie, "KNOWN").open(w.invite("ann", "wiki").Link).submit().want(ok, "the app")
			attacker.form(wiki).want(forbidden, "No rule allows that")
			attacker.wantLogin()
		},
	})
}

func TestABrowserGoesOnlyToTheConfigsHosts(t *testing.T) {
	run(t, map[string]func(*world){"whatever the link says": func(w *world) {
		b := w.browser(ann).letIn(git) // which fails the test if it is sent to another host, or over plain HTTP
		for query, want := range map[string]string{
			"host=code.test&to=/a%3Fb=c":       "https://code.test/a?b=c",
			"host=evil.test":                   git + "/",
			"host=git.test@evil.test":          git + "/",
			"host=wiki.test":                   git + "/",
			"to=//evil.test":                   git + "/",
			`to=/\evil.test`:                   git + "/",
			"to=/%09/evil.test":                git + "/",
			"to=https://evil.test/":            git + "/",
			"to=@evil.test":                    git + "/",
			"to=/.logingate/verify%3Fstate=x":  git + "/",
			"to=/" + strings.Repeat("a", 1000): git + "/",
		} {
			if got := b.open(home + "?site=git&" + query).want(ok).url; got != want {
				w.t.Errorf("%s led to %s, want %s", query, got, want)
			}
			if got := b.open(git + protocol.WaitPage + "?" + query).want(ok).url; strings.HasPrefix(query, "to=") && got != want {
				w.t.Errorf("at the gate, %s led to %s, want %s", query, got, want)
			}
		}
		b.open(home + "?site=evil.test").want(http.StatusNotFound)
	}})
}

func TestNothingThatIsKeptIsEnoughToLogIn(t *testing.T) {
	w := newWorld(t, database.Config{Dir: t.TempDir(), Create: true})
	b, unspent := w.browser(ann).letIn(git), w.invite("bob")
	state := param(b.before(protocol.VerifyPage, func() page { return b.form(wiki) }), "state")
	kept := w.log.String() + string(must(json.Marshal(w.list()))) + fmt.Sprint(w.grants())
	for table, columns := range map[string]string{
		"audit": "state_after", "browsers": "digest", "browser_grants": "holder || coalesce(invitation, '')", "access_sign_ins": "digest || identity || state",
	} {
		kept += dbtest.Value[string](t, w.store.DB, `SELECT group_concat(`+columns+`) FROM `+table)
	}
	for _, secret := range []string{b.cookie(git, selfservice.CookieName), b.cookie(server, accessCookie), param(unspent.Link, "token"), state} {
		if len(secret) < 26 || strings.Contains(kept, strings.TrimPrefix(secret, "1.")) {
			t.Errorf("the secret %q is short, or is kept", secret)
		}
	}
	for digest := range w.list().Sites["git"].Browsers {
		w.browser(eve).plant(git, selfservice.CookieName, digest).wantLogin()
	}
	holder := dbtest.Value[string](t, w.store.DB, `SELECT digest FROM access_sign_ins`)
	w.browser(eve).plant(server, accessCookie, holder).form(git).want(forbidden, "No rule allows that")
}

func TestASecondFactorIsNeeded(t *testing.T) {
	with := func(claims standin.Claims) standin.Account {
		a := account("ann", "staff")
		maps.Copy(a.Token, claims)
		return a
	}
	long := time.Now().Add(-11 * time.Minute).Unix()
	run(t, map[string]func(*world){
		"in the token": func(w *world) {
			w.browser(with(standin.Claims{"amr": []string{"pwd"}})).form(git).want(forbidden, "A second factor is needed", `["pwd"]`, "it@example.com")
			w.browser(with(standin.Claims{"amr": nil})).form(git).want(forbidden, "A second factor is needed")
			w.browser(with(standin.Claims{"auth_time": long})).form(git).want(forbidden, "over ten minutes ago")
			w.browser(with(standin.Claims{"auth_time": nil})).form(git).want(forbidden, "no claim auth_time")
			w.browser(with(standin.Claims{"auth_time": long * 1000})).form(git).want(forbidden, "in the future")
			w.browser(with(standin.Claims{"auth_time": time.Now().Add(time.Minute).Unix()})).letIn(git)
			w.browser(with(standin.Claims{"amr": nil, "acr": "mfa"})).letIn(git)

			b := w.browser(ann)
			if asked := b.before(w.idp.URL, func() page { return b.form(git) }); param(asked, "max_age") != "300" {
				w.t.Errorf("the provider was asked %s", asked)
			}
		},
		"and an empty value is none": func(w *world) {
			w.reload(func(s *access.Settings) { s.SecondFactor = []string{"mfa", ""} })
			w.browser(with(standin.Claims{"amr": []string{"pwd"}})).form(git).want(forbidden, "A second factor is needed")
		},
		"unless it is assumed": func(w *world) {
			w.reload(func(s *access.Settings) { s.SecondFactor = []string{"assumed"} })
			w.browser(with(standin.Claims{"amr": nil, "auth_time": nil})).letIn(git)
			w.browser(with(standin.Claims{"auth_time": long})).form(git).want(forbidden, "over ten minutes ago")
		},
		"when a form is sent": func(w *world) {
			_, link := w.ask(w.browser(cat))
			forms := []page{w.browser(ann).form(git), w.browser(cat).form(git), w.browser(hal).open(link)}
			w.backdate("access_sign_ins", "checked_at", 10*time.Minute)
			for _, form := range forms {
				form.submit("reason", "x", "answer", "approve").want(forbidden, "prove who you are again")
			}
			w.wantTrail("access.request by access:cat@example.com")
		},
		"and an invitation is none": func(w *world) {
			b := w.browser(eve)
			b.open(w.invite("ann@example.com", "admin").Link).submit().want(ok, "the app")
			b.send(http.MethodPost, home+"?site=git", nil).want(forbidden, "prove who you are again")
		},
	})
}

func TestALaterRuleGivesNothingThatAnEarlierOneWithholds(t *testing.T) {
	strict, lax := rule("staff", time.Hour, "git"), rule("staff", time.Hour)
	lax.NetworkFor = time.Hour
	run(t, map[string]func(*world){
		"her network": func(w *world) {
			w.reload(func(s *access.Settings) { s.Rules = []access.Rule{strict, lax} })
			w.browser(ann).form(wiki).submit("network", "on").want(ok, "the app")
			if g := w.grants(); len(g) != 2 || fmt.Sprint(g[1].Sites) != "[wiki]" {
				w.t.Errorf("the grants are %+v", g)
			}
		},
		"a site whose own_list only its own gate knows of": func(w *world) {
			w.reload(func(s *access.Settings) {
				s.Rules, s.Sites["admin"] = []access.Rule{strict, lax}, access.Site{Hosts: []string{"admin.test"}, Elsewhere: true}
				s.Rules[0].Approve = true
			})
			b := w.browser(ann)
			b.form(wiki).submit("network", "on").want(ok, "the app")
			b.before(protocol.WaitPage, func() page { return b.open(home + "?site=admin") })
			b.form(git).want(ok, "Why do you need this?")
			b.wantLogin(wiki)
			if g := w.grants(); len(g) != 1 {
				w.t.Errorf("the grants are %+v", g)
			}
		},
		"when the provider fails to tell her groups": func(w *world) {
			byAddress := rule("cat@example.com", time.Hour)
			w.reload(func(s *access.Settings) { s.Rules = append(s.Rules, byAddress) })
			a := account("cat")
			delete(a.Token, "groups")
			a.UserInfo = standin.Claims{"groups": []string{"contractors"}}
			w.browser(a).form(git).want(ok, "Why do you need this?")
			a.UserInfo["sub"] = "someone else" // which voids the reply
			w.browser(a).form(git).want(http.StatusBadGateway, "did not say all", "it@example.com")

			overage := account("cat")
			overage.Token["groups"], overage.Token["hasgroups"] = nil, true
			w.browser(overage).form(git).want(http.StatusBadGateway, "more than 200")

			w.reload(func(s *access.Settings) { s.Rules = []access.Rule{byAddress, lax} })
			w.browser(a).letIn(git)
		},
	})
}

func TestASecretOpensOneSiteAtOneHost(t *testing.T) {
	w := newWorld(t, database.Config{Dir: t.TempDir(), Create: true})
	b := w.browser(ann).letIn(git)
	secret := b.cookie(git, selfservice.CookieName)
	b.plant(wiki, selfservice.CookieName, secret).wantLogin(git)
	b.plant("https://code.test", selfservice.CookieName, secret).open("https://code.test/login").want(forbidden)
	b.send(http.MethodPost, wiki+"/login", nil, "X-Forwarded-Host", "git.test").want(forbidden)

	b.open(git+protocol.VerifyPage+"?state=another").want(forbidden, badState)
	if b.cookie(git, selfservice.CookieName) != secret {
		t.Error("a live secret was replaced")
	}
}

func TestAnEndedGrantStaysEnded(t *testing.T) {
	run(t, map[string]func(*world){
		"its digest is not taken again": func(w *world) {
			b := w.browser(ann)
			first := b.halfway(returnPage)
			b.open(first)
			thief := w.browser(eve).plant(git, selfservice.CookieName, b.cookie(git, selfservice.CookieName))
			thief.wantLogin(git)
			must(w.api.RevokeGrant(w.t.Context(), 1))
			b.open(withParam(b.halfway(returnPage), "digest", param(first, "digest"))).want(forbidden, "has just ended")
			b.form(git).refresh().want(ok, "the app")
			thief.wantLogin()
		},
		"though the replica that revoked it has a fast clock": func(w *world) {
			b := w.browser(ann)
			first := b.halfway(returnPage)
			b.open(first)
			must(w.api.RevokeGrant(w.t.Context(), 1))
			w.backdate("browser_grants", "expires_at", -time.Hour)
			b.wantLogin()
			b.form(git).want(ok, "Your access was revoked")
			b.open(withParam(b.halfway(returnPage), "digest", param(first, "digest"))).want(forbidden, "has just ended")
		},
		"it takes no digest on the way": func(w *world) {
			b := w.browser(ann)
			link := b.halfway(returnPage)
			must(w.api.RevokeGrant(w.t.Context(), 1))
			b.open(link).want(forbidden, "has just ended")
		},
		"a colleague cannot keep her digest alive": func(w *world) {
			b, colleague := w.browser(ann), w.browser(account("bob", "staff"))
			hers := b.halfway(returnPage)
			b.open(hers)
			his := withParam(colleague.halfway(returnPage), "digest", param(hers, "digest"))
			colleague.before(protocol.WaitPage, func() page { return colleague.open(his) })
			must(w.api.RevokePerson(w.t.Context(), "ann@example.com"))
			b.wantLogin()
		},
		"revoking a person ends all that is hers": func(w *world) {
			phone, laptop, other := w.browser(ann).letIn(git), w.browser(ann), w.browser(account("bob", "staff")).letIn(git)
			phone.form(wiki)
			form, invitation := laptop.form(git), w.invite("Ann@example.com")
			asking := account("ann", "contractors")
			w.ask(w.browser(asking))

			ended := must(w.api.RevokePerson(w.t.Context(), "ANN@example.com"))
			if len(ended.Grants) != 3 || ended.SignIns != 3 || len(w.grants()) != 1 {
				w.t.Errorf("it ended %+v, and left %+v", ended, w.grants())
			}
			form.submit().want(forbidden, "prove who you are again")
			laptop.open(invitation.Link).want(forbidden)
			phone.wantLogin()
			other.wantLogin(git)
		},
	})
}

func TestSigningInHereGivesNothingElse(t *testing.T) {
	w := newWorld(t, database.Config{Dir: t.TempDir(), Create: true})
	b := w.browser(account("ida", "it", "staff"))
	form := b.form(git)
	if h := form.Header(); h.Get("X-Frame-Options") != "DENY" || !strings.Contains(h.Get("Content-Security-Policy"), "frame-ancestors 'none'") {
		t.Errorf("the form can be framed: %v", h)
	}
	b.send(http.MethodPost, form.url, nil, "Sec-Fetch-Site", "same-site").want(forbidden, "came from another site")
	b.send(http.MethodPost, form.url, nil, "Origin", git).want(forbidden, "came from another site")
	b.plant(server, "__Host-logingate-console", b.cookie(server, accessCookie)).open(server + "/console/").want(http.StatusUnauthorized)
	w.wantTrail()
}

func TestEarlierReleasesSeeNothing(t *testing.T) {
	run(t, map[string]func(*world){"in their tables or their calls": func(w *world) {
		w.browser(ann).letIn(git)
		w.ask(w.browser(cat))
		w.browser(eve).open(w.invite("eve").Link).submit()
		rows := dbtest.Rows(w.t, w.store.DB, "grants") + dbtest.Rows(w.t, w.store.DB, "sign_ins")
		if old := must(w.api.Grants(w.t.Context())); rows > 0 || len(old) > 0 || len(w.grants()) != 3 {
			w.t.Errorf("they see %d rows and %+v, of %+v", rows, old, w.grants())
		}
	}})
}

func TestNoOneFillsTheDatabase(t *testing.T) {
	run(t, map[string]func(*world){
		"a stranger stores nothing": func(w *world) {
			before := must(w.store.State(w.t.Context()))
			noFactor := account("ann", "staff")
			noFactor.Token["amr"] = nil
			for _, b := range []*browser{w.browser(eve), w.browser(noFactor)} {
				for _, link := range []string{home, home + "?site=git", home + "?request=1", home + "invitation?token=x", git + protocol.VerifyPage + "?state=x"} {
					b.open(link).want(forbidden)
				}
				for _, path := range []string{"?site=git", "invitation", "end", "answer"} {
					b.send(http.MethodPost, home+path, url.Values{"id": {"1"}, "reason": {"x"}}).want(forbidden)
				}
			}
			for _, table := range []string{"audit", "access_sign_ins", "browser_grants", "browsers", "people"} {
				if n := dbtest.Rows(w.t, w.store.DB, table); n > 0 || must(w.store.State(w.t.Context())) != before {
					w.t.Errorf("%s has %d rows, or a revision has moved", table, n)
				}
			}
		},
		"nor waits in line with those who write": func(w *world) {
			st.Must(w.t, w.store.Update(w.t.Context(), time.Minute, func(database.Tx) {
				w.browser(eve).plant(server, accessCookie, "x").send(http.MethodPost, home+"invitation?token=x", nil).want(forbidden, "ask for a new one")
			}))
		},
		"a person asks 50 times a day": func(w *world) {
			form := w.browser(cat).form(git)
			for range 50 {
				form.submit("reason", "x", "latest", "999").want(ok)
			}
			form.submit("reason", "x", "latest", "999").want(forbidden, "too often")
		},
		"what has ended goes": func(w *world) {
			w.browser(ann).letIn(git)
			w.backdate("browser_grants", "expires_at", 31*24*time.Hour)
			w.backdate("access_sign_ins", "created_at", 31*24*time.Hour)
			w.browser(ann).letIn(git)
			w.browser(ann).open(home)
			for table, want := range map[string]int64{"browser_grants": 1, "browsers": 1, "access_sign_ins": 2} {
				if n := dbtest.Rows(w.t, w.store.DB, table); n != want {
					w.t.Errorf("%s has %d rows, want %d", table, n, want)
				}
			}
		},
	})
}
