package access_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

var (
	ann = account("ann", "staff")
	cat = account("cat", "contractors")
	ida = account("ida", "it", "contractors")
	hal = account("hal", "support")
	eve = account("eve", "guests")
)

const (
	ok        = http.StatusOK
	forbidden = http.StatusForbidden
)

// run gives each test a world of its own, on both databases.
func run(t *testing.T, tests map[string]func(*world)) {
	t.Parallel()
	suite := dbtest.Suite{}
	for name, test := range tests {
		suite[name] = func(t *testing.T, place database.Config) { test(newWorld(t, place)) }
	}
	suite.Run(t)
}

// backdate sets a time in every row of a table to a while ago.
func (w *world) backdate(table, column string, ago time.Duration) {
	dbtest.Exec(w.t, w.store.DB, `UPDATE `+table+` SET `+column+` = $1`, database.TimeOf(time.Now().Add(-ago)))
	dbtest.Exec(w.t, w.store.DB, `UPDATE grant_state SET revision = $1`, fmt.Sprint(time.Now()))
}

func (w *world) trail() (lines []string) {
	for e, err := range w.store.Audit(w.t.Context(), store.AuditFilter{}) {
		lines = append(lines, string(must(e, err).Action)+" by "+e.Actor)
	}
	return lines
}

func (w *world) wantTrail(lines ...string) {
	w.t.Helper()
	if got := w.trail(); fmt.Sprint(got) != fmt.Sprint(lines) {
		w.t.Errorf("the audit trail is %q, want %q", got, lines)
	}
}

func TestLettingOneselfIn(t *testing.T) {
	run(t, map[string]func(*world){
		"one form, and then a second site with none": func(w *world) {
			b := w.browser(ann)
			form := b.form(git).want(ok, "git.test, wiki.test", "12 hours", "1 hour", hotel, "it@example.com")
			if p := form.submit().want(ok, "the app"); p.url != git+"/login" {
				w.t.Errorf("she ended at %s", p.url)
			}
			b.wantLogin(git)
			w.backdate("access_sign_ins", "checked_at", time.Hour)
			w.idp.Close()
			b.addr = "2001:db8::7"
			b.form(wiki).want(ok, "the app")
			b.wantLogin(git, wiki)
			w.browser(ann).wantLogin()
			w.wantTrail("grant.add by access:ann@example.com")
			w.log.Want(w.t, `"reason":"browser_grant"`, `"person":"ann@example.com"`)
			if g := w.grants(); len(g) != 1 || g[0].Entry != "browser" || g[0].Person != "ann@example.com" || time.Until(*g[0].Expires).Round(time.Hour) != 12*time.Hour {
				w.t.Errorf("the grants are %+v", g)
			}
		},
		"the form is safe to send twice": func(w *world) {
			form := w.browser(ann).form(git)
			form.submit("network", "on").want(ok, "the app")
			form.submit("network", "on").want(ok, "the app")
			w.wantTrail("grant.add by access:ann@example.com", "grant.add by access:ann@example.com")
		},
		"her network is the one that the server sees": func(w *world) {
			b := w.browser(ann)
			b.addr = "2001:db8::7"
			b.open(home+"?site=git&network=192.0.2.1&client=192.0.2.1").submit("network", "192.0.2.1")
			if g := w.grants(); len(g) != 2 || g[1].Entry != "2001:db8::/64" || g[1].Person != g[0].Person ||
				fmt.Sprint(g[1].Sites) != "[git wiki]" || time.Until(*g[1].Expires).Round(time.Minute) != time.Hour {
				w.t.Errorf("the grants are %+v", g)
			}
		},
		"no network without network_for": func(w *world) {
			w.reload(func(s *access.Settings) { s.Rules = []access.Rule{rule("staff", time.Hour)} })
			w.browser(ann).form(git).submit("network", "on").want(ok, "the app")
			if g := w.grants(); len(g) != 1 {
				w.t.Errorf("the grants are %+v", g)
			}
		},
		"the first rule for each site holds": func(w *world) {
			strict := rule("staff", 12*time.Hour, "git")
			strict.Approve = true
			w.reload(func(s *access.Settings) { s.Rules = []access.Rule{strict, rule("staff", 12*time.Hour)} })
			b := w.browser(ann)
			b.form(wiki).want(ok, "sign in to wiki.test from").submit()
			b.form(git).want(ok, "Why do you need this?")
			b.open(home+"?site=admin").want(forbidden, "You need an invitation")
			b.wantLogin(wiki)
		},
		"the rules are checked again for a second site": func(w *world) {
			b := w.browser(ann).letIn(git)
			w.reload(func(s *access.Settings) { s.Rules = []access.Rule{rule("staff", time.Hour, "wiki")} })
			b.form(wiki).want(ok, "Let this browser in?", "1 hour")
			w.reload(func(s *access.Settings) { s.Rules = []access.Rule{rule("it", time.Hour, "wiki")} })
			b.form(wiki).want(forbidden, "No rule allows that")
			b.wantLogin(git)
		},
		"she sees what she has, and ends only that": func(w *world) {
			phone, laptop, other := w.browser(ann).letIn(git), w.browser(ann), w.browser(account("bob", "staff")).letIn(git)
			overview := laptop.open(home).want(ok, "Another browser can sign in until", "Ask for git.test")
			overview.submit("id", "2")
			other.wantLogin(git)
			overview.submit("id", "1").want(ok, "only from an approved network")
			phone.wantLogin()
			phone.open(git+"/login").want(forbidden, "run out or been revoked", "it@example.com")
			phone.open(home).want(ok, "Your access was revoked", "it@example.com")
		},
		"renewing keeps the secret, and outlasts the first grant": func(w *world) {
			b := w.browser(ann).letIn(git)
			b.open(home+"?site=git&renew=1").submit().want(ok, "the app")
			must(w.api.RevokeGrant(w.t.Context(), 1))
			b.wantLogin(git)
		},
		"a grant that has run out says so": func(w *world) {
			b := w.browser(ann).letIn(git)
			w.backdate("browser_grants", "expires_at", time.Second)
			b.form(git).want(ok, "Your access ran out").submit().want(ok, "the app")
		},
		"a try that never came back leads to a POST": func(w *world) {
			b := w.browser(ann)
			b.before(protocol.VerifyPage, func() page { return b.form(git).submit() })
			b.form(git).want(ok, "Go another way").submit().want(ok, "the app")
		},
		"a provider that is down": func(w *world) {
			w.idp.Close()
			w.browser(ann).form(git).want(http.StatusBadGateway, "cannot be reached", "it@example.com")
		},
		"a browser that refuses cookies": func(w *world) {
			b := w.browser(ann)
			b.refuses = "access.test"
			b.form(git).want(http.StatusBadRequest, "refuses cookies", "it@example.com")
			b.open(home+"?site=git&back=1").want(forbidden, "did not keep a cookie")
			b.refuses = "git.test"
			b.form(git).submit().want(forbidden, "did not keep a cookie", "it@example.com")
		},
		"the provider's own site offers no link": func(w *world) {
			w.reload(func(s *access.Settings) { s.Sites["git"] = access.Site{Hosts: []string{"git.test"}, IsProvider: true} })
			if sites := w.list().Sites; sites["git"].Offered || !sites["wiki"].Offered {
				w.t.Errorf("the offer is %+v", sites)
			}
		},
	})
}

func (w *world) ask(who *browser) (waiting page, link string) {
	waiting = who.form(git).submit("reason", "<b>late</b> deploy", "network", "on").want(ok, "Waiting for approval")
	for e, err := range w.store.Audit(w.t.Context(), store.AuditFilter{}) {
		if _, after, found := strings.Cut(string(must(e, err).After), `"link":"`); found {
			link, _, _ = strings.Cut(after, `"`)
		}
	}
	return waiting, link
}

func TestApproval(t *testing.T) {
	run(t, map[string]func(*world){
		"from anywhere, by the event's link": func(w *world) {
			b := w.browser(cat)
			b.form(git).submit("reason", " ").want(http.StatusBadRequest, "A reason is needed")
			waiting, link := w.ask(b)
			waiting = waiting.refresh().want(ok, "Waiting for approval")
			b.wantLogin()
			w.backdate("access_sign_ins", "checked_at", time.Hour)

			helper := w.browser(hal)
			helper.addr = "192.0.2.1"
			review := helper.open(link).want(ok, "cat@example.com", "<b>late</b> deploy", "4 hours", hotel)
			review.submit("answer", "approve").want(ok, "cat@example.com is let in")
			review.submit("answer", "decline").want(forbidden, "has been answered")
			waiting.refresh().want(ok, "the app")
			b.wantLogin(git)
			helper.wantLogin()
			w.wantTrail("access.request by access:cat@example.com", "grant.add by access:hal@example.com", "grant.add by access:hal@example.com")
			if g := w.grants(); g[1].Entry != hotel+"/32" {
				w.t.Errorf("the grants are %+v", g)
			}
		},
		"a double click counts once, and is thanked twice": func(w *world) {
			for _, click := range [][3]string{{"decline", "is declined", "approve"}, {"approve", "is let in", "decline"}} {
				_, link := w.ask(w.browser(cat))
				review, other := w.browser(hal).open(link), w.browser(ida).open(link)
				first := review.submit("answer", click[0]).want(ok, click[1])
				review.submit("answer", click[0]).want(ok, first.text())
				review.submit("answer", click[2]).want(forbidden, "has been answered")
				other.submit("answer", click[0]).want(forbidden, "has been answered")
			}
			const asked, added = "access.request by access:cat@example.com", "grant.add by access:hal@example.com"
			w.wantTrail(asked, "grant.decline by access:hal@example.com", asked, added, added)
		},
		"declined, and lapsed": func(w *world) {
			b := w.browser(cat)
			waiting, _ := w.ask(b)
			must(w.api.Answer(w.t.Context(), 1, "decline"))
			waiting = waiting.refresh().want(forbidden, "was declined", "it@example.com").click("again").submit("reason", "again")
			w.backdate("browser_grants", "expires_at", time.Second)
			waiting.refresh().want(forbidden, "lapsed", "it@example.com")
			if _, err := w.api.Answer(w.t.Context(), 2, "approve"); err == nil {
				w.t.Error("a lapsed request was approved")
			}
			b.wantLogin()
		},
		"not her own, under any of her names": func(w *world) {
			b := w.browser(ida)
			_, link := w.ask(b)
			b.open(link).submit("answer", "approve").want(forbidden, "her own request")
			renamed := account("ida", "it")
			renamed.Token["email"] = "ida.new@example.com"
			w.browser(renamed).open(link).submit("answer", "approve").want(forbidden, "her own request")
			if _, err := w.store.AnswerRequest(w.t.Context(), store.Actor{Name: "console:IDA@example.com", AdminFrom: true}, 1, true); !errors.Is(err, store.ErrOwnRequest) {
				w.t.Errorf("in the console she got %v", err)
			}
		},
		"only by an administrator or the helpdesk, within its limits": func(w *world) {
			w.reload(func(s *access.Settings) { s.Rules[1].For = 8 * 24 * time.Hour })
			_, link := w.ask(w.browser(cat))
			colleague := w.browser(ann)
			colleague.open(link).want(forbidden, "cannot answer")
			colleague.send(http.MethodPost, home+"answer", url.Values{"id": {"1"}, "answer": {"approve"}}).want(forbidden, "cannot answer")
			w.browser(hal).open(link).submit("answer", "approve").want(forbidden, "seven days")
			w.browser(ida).open(link).submit("answer", "approve").want(ok, "is let in")
		},
	})
}

func TestInvitations(t *testing.T) {
	run(t, map[string]func(*world){
		"once, with no provider, and not by a preview": func(w *world) {
			w.settings.Provider = nil
			w.reload(func(s *access.Settings) { s.Rules = nil })
			b := w.browser(eve)
			b.open(git+protocol.VerifyPage+"?state=x").want(ok, "the app")
			link := w.invite("eve", "git").Link
			w.browser(eve).open(link).want(ok, "open it in the browser that you will use")
			preview := b.open(link).want(ok, "git.test", "1 hour")
			first := b.cookie(server, "__Host-logingate-access")
			preview.submit().want(ok, "the app")
			b.plant(server, "__Host-logingate-access", first) // the second half of a double click
			preview.submit().want(ok, "the app")
			b.open(link).want(ok, "the app")
			b.wantLogin(git)

			late := w.browser(eve).plant(server, "__Host-logingate-access", "x")
			late.open(link).want(forbidden, "has been used", "it@example.com")
			late.send(http.MethodPost, link, nil).want(forbidden, "has been used")
			b.open(home+"?site=wiki").want(forbidden, "You need an invitation")
			w.wantTrail("grant.invite by local:root", "grant.add by access:eve")
		},
		"for every site but one with own_list": func(w *world) {
			b := w.browser(eve)
			b.open(w.invite("eve").Link).submit().want(ok, "Go to git.test", "Go to wiki.test")
			b.open(home+"?site=wiki").want(ok, "the app")
			b.open(home+"?site=admin").want(forbidden, "You need an invitation")
			b.open(w.invite("eve", "admin").Link).submit().want(ok, "the app")
			b.open(home+"?site=git").want(ok, "the app")
			b.wantLogin(git, wiki, admin)
		},
		"a browser that refuses cookies does not spend it": func(w *world) {
			link, b := w.invite("eve", "git").Link, w.browser(eve)
			b.refuses = "access.test"
			b.open(link).submit().want(forbidden, "did not keep a cookie")
			w.browser(eve).open(link).submit().want(ok, "the app")
		},
		"lapsed, withdrawn, or for a site that is not known": func(w *world) {
			withdrawn := w.invite("eve", "git")
			must(w.api.RevokeGrant(w.t.Context(), withdrawn.ID))
			w.browser(eve).open(withdrawn.Link).want(forbidden, "ask for a new one")
			lapsed := w.invite("eve", "git")
			if left := time.Until(*lapsed.Expires).Round(time.Hour); left != 24*time.Hour {
				w.t.Errorf("it waits for %s", left)
			}
			w.backdate("browser_grants", "expires_at", time.Second)
			w.browser(eve).open(lapsed.Link).want(forbidden, "ask for a new one")
			for site, want := range map[string]string{"Git": "admin, git, wiki", "Code.test": "is called git", "wiki.test": "is called wiki"} {
				_, err := w.api.Invite(w.t.Context(), protocol.InvitationWrite{Person: "eve", Sites: []string{site}, Seconds: 60})
				if err == nil || !strings.Contains(err.Error(), want) {
					w.t.Errorf("%s: got %v", site, err)
				}
			}
		},
		"a grant for a host is told the site's name too": func(w *world) {
			add := func(site string) error {
				_, err := w.api.AddGrant(w.t.Context(), protocol.GrantWrite{Entry: "203.0.113.9", Sites: []string{"wiki", site}})
				return err
			}
			if err := add("Code.test"); err == nil || !strings.Contains(err.Error(), "is called git") || len(w.grants()) > 0 {
				w.t.Errorf("got %v, and the grants %v", err, w.grants())
			}
			w.reload(func(s *access.Settings) { s.Sites["code.test"] = access.Site{Hosts: []string{"other.test"}} })
			for _, site := range []string{"code.test", "elsewhere"} {
				if err := add(site); err != nil {
					w.t.Errorf("%s: %v", site, err)
				}
			}
		},
	})
}

func TestGatesReportUnderSelfService(t *testing.T) {
	w := newWorld(t, database.Config{Dir: t.TempDir(), Create: true})
	report := protocol.Report{Instance: "a", Sequence: 1, Name: "web1", Version: "v1", Revision: must(w.api.State(t.Context())).Revision}
	if err := w.api.Report(t.Context(), report); err != nil {
		t.Fatal(err)
	}
	if gates := dbtest.Read(t, w.store.DB, reports.Gates); len(gates) != 1 || gates[0].Behind {
		t.Errorf("the gates are %+v", gates)
	}
}

func TestTheLogSaysWhatSelfServiceChanged(t *testing.T) {
	w := newWorld(t, database.Config{Dir: t.TempDir(), Create: true})
	w.browser(ann).letIn(wiki)
	w.browser(eve).open(w.invite("eve", "git").Link).submit()

	token := must(signin.AddLink(t.Context(), w.store, "test", signin.Person{Name: "ida"}))
	w.settings.AdminFrom = []netip.Prefix{netip.MustParsePrefix(hotel + "/32")}
	w.server.Apply(w.settings)
	b := w.browser(ida)
	b.open(server + console.LinkPath(token)).submit()
	b.send(http.MethodPost, server+"/console/invite", url.Values{"person": {"dan"}}).want(ok, "Send this link")

	for _, change := range []string{"grant.add #1 browser for ann@example.com", "grant.add #2 browser for eve", "grant.invite #3 browser for dan"} {
		if !strings.Contains(w.log.String(), change) {
			t.Errorf("the log lacks %q:\n%s", change, w.log.String())
		}
	}
}
