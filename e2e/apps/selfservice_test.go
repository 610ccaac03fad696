package apps

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/browser"
	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// Where people are. Only the office is on the list.
const (
	office = rig.OnList
	hotel  = "127.0.0.21"
	train  = "127.0.0.22"
)

const companyConfig = `
listen: %[1]s
tls: {cert_file: %[3]s, key_file: %[4]s}
data_dir: data
denial: {contact: "mailto:it@example.com"}
server:
  host: access.test:%[2]s
  oidc: {issuer: "http://%[5]s", client_id: console, secret_file: oidc.secret, admins: [security], second_factor: [mfa]}
  self_service:
    - {who: [staff], for: 12h, network_for: 1h}
    - {who: [contractors], sites: [git], for: 4h, approve: true}
  webhooks: [{url: "%[6]s", events: [access.request]}]
sites:
  git: {hosts: [git.test], upstream: "http://%[7]s", login: {presets: [gitea]}}
  wiki: {hosts: [wiki.test], upstream: "http://%[8]s", login: {presets: [dokuwiki]}}
  notes: {hosts: [notes.test], upstream: "%[9]s", login: {routes: [{path: /login}]}}
`

// A company has three apps and the list's server in one process, and a provider.
type company struct {
	addr, config string
	provider     *rig.Process
	requests     chan string // the link of each access.request
}

func startCompany(t *testing.T) *company {
	dir, providerAddr := t.TempDir(), testenv.FreeAddr(t)
	c := &company{addr: testenv.FreeAddr(t), requests: make(chan string, 10)}
	c.provider = rig.Provider(t, providerAddr, "s3cret", c.url("access", "/console/callback"))
	gitea, _ := installGitea(t, "", "[server]\nROOT_URL = "+c.url("git", "/"))
	notes := httptest.NewServer(http.HandlerFunc(serveNotes))
	t.Cleanup(notes.Close)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var event struct {
			Data struct{ After struct{ Link string } }
		}
		if err := json.NewDecoder(r.Body).Decode(&event); err != nil {
			t.Error(err)
		}
		c.requests <- event.Data.After.Link
	}))
	t.Cleanup(hook.Close)

	cert, key, _ := st.WriteCertificate(t, dir)
	rig.WriteFile(t, filepath.Join(dir, "oidc.secret"), "s3cret\n")
	c.config = rig.WriteFile(t, filepath.Join(dir, "logingate.yaml"),
		fmt.Sprintf(companyConfig, c.addr, c.addr[len("127.0.0.1:"):], cert, key, providerAddr, hook.URL, gitea, startDokuWiki(t).addr, notes.URL))
	c.run(t, "allowlist", "add", office)
	rig.Listening(t, exec.Command(rig.Binary(), "serve", "--config", c.config), c.addr)
	rig.Eventually(t, "the gate has its list", func() bool { return c.refuses(t, "git", hotel, "") })
	return c
}

func (c *company) url(site, path string) string {
	return "https://" + withHost(site+".test", c.addr) + path
}

func (c *company) run(t *testing.T, args ...string) string {
	t.Helper()
	return rig.Run(t, exec.Command(rig.Binary(), append(args, "--config", c.config)...))
}

// refuses reports whether the gate refuses a login to Gitea or the wiki.
func (c *company) refuses(t *testing.T, site, from, cookie string) bool {
	t.Helper()
	v := newVisitor(t, withHost(site+".test", c.addr), from)
	transport := v.client.Transport.(*http.Transport)
	transport.TLSClientConfig = &tls.Config{InsecureSkipVerify: true}
	v.client.Transport = overHTTPS{transport}
	return post("/user/login", formType, "u=nobody").with("Cookie", cookie).from(v).refused()
}

// serveNotes is an app whose service worker answers every GET with its first page.
func serveNotes(w http.ResponseWriter, r *http.Request) {
	const page = `<form method=post action=/login><button id=log-in>Log in</button></form><script>navigator.serviceWorker.register("/sw.js")</script>`
	switch w.Header().Set("Content-Type", "text/html"); r.URL.Path {
	case "/sw.js":
		w.Header().Set("Content-Type", "text/javascript")
		fmt.Fprintf(w, `onfetch = e => { if (e.request.method == "GET") e.respondWith(new Response(%q, {headers: {"Content-Type": "text/html"}})) }`,
			"<p id=offline>Works offline</p>"+page)
	case "/login":
		_, _ = io.WriteString(w, "<p id=welcome>Welcome")
	default:
		_, _ = io.WriteString(w, page)
	}
}

// A phone is a person's browser, which runs no script unless told.
type phone struct {
	*browser.Browser
	*rig.Router
	t *testing.T
}

func (c *company) phoneWithScripts(t *testing.T, from string, options ...browser.Option) phone {
	router := rig.NewRouter(t, from, c.addr)
	p := phone{browser.Open(t, append(options, browser.Via(router.Addr), browser.TrustingAll())...), router, t}
	p.Screen(375, 700, "light")
	return p
}

func (c *company) phone(t *testing.T, from string, options ...browser.Option) phone {
	p := c.phoneWithScripts(t, from, options...)
	p.DisableScripts()
	return p
}

// click follows a link or a button, and waits for a page that has the element next.
func (p phone) click(selector, next string) {
	p.t.Helper()
	p.Follow(selector)
	p.Await(next)
}

// signIn fills in the provider's page.
func (p phone) signIn(name, next string) {
	p.t.Helper()
	p.Fill(providerForm, name)
	p.click("button", next)
}

// look checks a page that stays as it is.
func (p phone) look(name string, texts ...string) {
	p.t.Helper()
	p.WantText("main", texts...)
	p.LookAt("access-" + name)
	p.Screen(375, 700, "light")
}

const (
	providerForm = "[name=name]"
	giteaForm    = "#user_name"
	wikiForm     = "#dw__login"
)

// logInToGitea sends the form, which Gitea shows to anyone, and returns the status.
func (c *company) logInToGitea(p phone) int {
	p.t.Helper()
	p.Go(c.url("git", "/user/login"))
	return p.sendGiteaForm()
}

func (p phone) sendGiteaForm() int {
	p.t.Helper()
	p.Fill(giteaForm, "alice")
	p.Fill("#password", password)
	return p.Enter("#password")
}

// askAtGitea begins at Gitea's refusal, and signs in at the provider.
func (c *company) askAtGitea(p phone, name, next string) {
	p.t.Helper()
	c.logInToGitea(p)
	p.click("#access", providerForm)
	p.signIn(name, next)
}

func TestSelfServiceInChromium(t *testing.T) {
	t.Parallel()
	c := startCompany(t)
	t.Run("a traveller lets herself in", c.travel)
	t.Run("an approval and a decline", c.approve)
	t.Run("an invitation from the console", c.invite)
	t.Run("a browser that refuses cookies", c.refuseCookies)
	t.Run("an app with a service worker", c.passServiceWorker)
	t.Run("a provider that cannot vouch", c.failAtProvider)
}

func (c *company) travel(t *testing.T) {
	const giteaLink = `#navbar a[href^="/user/login"]`
	vic := c.phone(t, hotel)
	if status := c.logInToGitea(vic); status != http.StatusForbidden {
		t.Fatalf("a login to Gitea gave %d from off the list", status)
	}
	vic.look("denial", hotel, "it@example.com")

	t.Log("three clicks beyond the provider's own lead to the form")
	vic.click("#access", providerForm)
	vic.signIn("vic", "#confirm")
	vic.look("ask", "git.test", "wiki.test", "12 hours", "vic@example.com")
	vic.Screen(1200, 700, "light")   // Gitea's menu for phones needs a script
	vic.click("#confirm", giteaLink) // its first page, since it sends no Referer
	vic.click(giteaLink, giteaForm)
	vic.sendGiteaForm()
	vic.Go(c.url("git", "/user/settings"))
	vic.WantText("body", "alice@app.example")
	gitCookie := vic.Cookie(c.url("git", "/"), browserCookie)

	t.Log("the wiki takes no second sign-in, at another address")
	vic.Move(train)
	logInToWiki := func(p phone, next string) {
		t.Helper()
		p.Fill(wikiForm+" [name=u]", "alice")
		p.Fill(wikiForm+" [name=p]", password)
		p.click(wikiForm+" [type=submit]", next)
	}
	vic.Go(c.url("wiki", "/doku.php?do=login"))
	logInToWiki(vic, "#access")
	vic.WantText("#client", train)
	vic.click("#access", wikiForm)
	logInToWiki(vic, "#dokuwiki__usertools .logout")
	wikiCookie := vic.Cookie(c.url("wiki", "/"), browserCookie)

	stranger := c.phone(t, hotel)
	stranger.Go(c.url("wiki", "/doku.php?do=login"))
	logInToWiki(stranger, "#access")
	stranger.WantText("#client", hotel)
	if status := c.logInToGitea(stranger); status != http.StatusForbidden {
		t.Errorf("a stranger at her first address got %d from Gitea", status)
	}
	vic.Go(c.url("access", "/access/"))
	vic.look("overview", "This browser", "git.test", "wiki.test")

	t.Log("revoking her ends both, and neither session")
	refusals := func() (n int) {
		for site, cookie := range map[string]string{"git": gitCookie, "wiki": wikiCookie} {
			if c.refuses(t, site, train, browserCookie+"="+cookie) {
				n++
			}
		}
		return n
	}
	if n := refusals(); n != 0 {
		t.Fatalf("%d sites refuse her cookies already", n)
	}
	began := time.Now()
	c.run(t, "grant", "revoke", "--person", "vic@example.com")
	ended := time.Now()
	rig.Eventually(t, "both sites refuse her", func() bool { return refusals() == 2 })
	t.Logf("both refused her %v after the command began, and %v after it ended", time.Since(began), time.Since(ended))

	vic.Go(c.url("git", "/user/settings"))
	vic.WantText("body", "alice@app.example")
	vic.Go(c.url("wiki", "/doku.php?id=start"))
	vic.Await("#dokuwiki__usertools .logout")
	if status := vic.Go(c.url("wiki", "/doku.php?u=alice&p="+password)); status != http.StatusForbidden {
		t.Errorf("after the revocation, her browser got %d", status)
	}
	vic.look("denial-revoked", "revoked")
}

const browserCookie = "__Host-logingate-browser"

func (c *company) approve(t *testing.T) {
	cal, ann := c.phone(t, hotel), c.phone(t, train)
	ask := func(reason string) (link string) {
		t.Helper()
		cal.Fill("[name=reason]", reason)
		cal.click("#confirm", "#waiting")
		cal.Screenshot("access-waiting")
		rig.Eventually(t, "the webhook is told", func() bool { return len(c.requests) > 0 })
		return <-c.requests
	}
	c.askAtGitea(cal, "cal", "#confirm")
	cal.look("request", "git.test", "4 hours")
	ann.Go(ask("<b>Curious</b>"))
	ann.signIn("ann", "#decline")
	ann.look("review", "cal@example.com", "git.test", "<b>Curious</b>")
	ann.click("#decline", "#answered")
	cal.Await("#ended")
	cal.look("declined", "declined", "it@example.com")

	cal.click("#again", "#confirm")
	link := ask("The release is broken")
	if pending := c.run(t, "grant", "list", "--pending"); !strings.Contains(pending, "The release is broken") {
		t.Errorf("what waits is:\n%s", pending)
	}
	ann.Go(link)
	ann.click("#approve", "#answered")
	ann.look("approved", "cal@example.com")
	cal.Await("#navbar")
	if status := c.logInToGitea(cal); status != http.StatusOK {
		t.Errorf("after the approval, her login got %d", status)
	}
	ann.Go(link)
	ann.look("answered-already", "answered")
	if status := ann.Go(c.url("access", "/console/")); status < http.StatusBadRequest {
		t.Errorf("her sign-in opened the console from off the list: %d", status)
	}

	cal.Go(c.url("access", "/access/?site=wiki"))
	cal.look("no-rule", "cal@example.com")
}

func (c *company) invite(t *testing.T) {
	ann, guest := c.phone(t, office), c.phone(t, hotel)
	ann.Go(c.run(t, "api", "link", "ann"))
	ann.click("#sign-in", "#sign-out")
	ann.click("nav [href$=grants]", "#invite")
	ann.click("#invite", "[name=person]")
	ann.Fill("[name=person]", "guest@partner.example")
	ann.Fill("[name=sites]", "git")
	ann.look("console-invite")
	ann.click("main button", "#link")
	ann.look("console-link")
	link := ann.Text("#link")
	ann.Go(c.url("access", "/console/grants"))
	ann.look("console-grants", "guest@partner.example", "was invited")

	ann.Go(link) // a look at it spends nothing
	guest.Go(link)
	guest.look("invitation", "guest@partner.example", "git.test")
	guest.click("#accept", "#navbar")
	if status := c.logInToGitea(guest); status != http.StatusOK {
		t.Errorf("the invited browser got %d", status)
	}
	ann.click("#accept", "#problem")
	ann.look("invitation-spent", "used")

	guest.Go(c.url("access", "/access/"))
	guest.click(`[action$=end] button`, "#ended")
	guest.look("ended")
	rig.Eventually(t, "the guest is refused", func() bool { return guest.Go(c.url("git", "/user/two_factor")) == http.StatusForbidden })
}

func (c *company) refuseCookies(t *testing.T) {
	vic := c.phone(t, hotel, browser.RefusingCookies(t, "access.test"))
	c.askAtGitea(vic, "vic", "#problem")
	vic.look("no-cookie", "cookie", "it@example.com")
	vic.Go(c.run(t, "grant", "invite", "vic@example.com"))
	vic.click("#accept", "#problem")
	vic.look("no-cookie-invited", "cookie", "it@example.com")

	vic = c.phone(t, hotel, browser.RefusingCookies(t, "git.test"))
	c.askAtGitea(vic, "vic", "#confirm")
	vic.click("#confirm", "#client")
	vic.look("no-cookie-site", "cookie", "it@example.com")
}

func (c *company) passServiceWorker(t *testing.T) {
	vic := c.phoneWithScripts(t, hotel)
	vic.Go(c.url("notes", "/"))
	browser.Eval[bool](vic.Browser, "navigator.serviceWorker.ready.then(() => true)")
	vic.click("#log-in", "#access")
	vic.click("#access", providerForm)
	vic.signIn("vic", "#confirm")
	vic.click("#confirm", "#offline") // in place of the gate's page

	vic.click("#log-in", "#access")
	vic.click("#access", "#by-post")
	vic.Screenshot("access-another-way")
	vic.click("#by-post", "#offline") // which also stands in for the gate's wait
	rig.Eventually(t, "she can log in", func() bool {
		vic.Go(c.url("notes", "/"))
		return vic.Follow("#log-in") == http.StatusOK
	})
	vic.WantText("#welcome", "Welcome")
}

func (c *company) failAtProvider(t *testing.T) {
	pat := c.phone(t, hotel)
	c.askAtGitea(pat, "pat", "#problem")
	pat.look("no-second-factor", "second factor", "it@example.com")

	c.provider.Stop()
	c.logInToGitea(pat)
	pat.click("#access", "#problem")
	pat.look("provider-down", "cannot be reached", "it@example.com")
}
