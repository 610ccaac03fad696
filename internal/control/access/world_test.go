package access_test

import (
	"html"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/listserver"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/provider/standin"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

const (
	server  = "https://access.test"
	home    = server + access.Root
	git     = "https://git.test"
	wiki    = "https://wiki.test:8443"
	admin   = "https://admin.test"
	hotel   = "203.0.113.9"
	contact = "mailto:it@example.com"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func account(name string, groups ...string) standin.Account {
	return standin.Account{Token: standin.Claims{
		"sub": "id-" + name, "email": name + "@example.com", "email_verified": true, "groups": groups, "amr": []string{"pwd", "mfa"},
	}}
}

func rule(group string, length time.Duration, sites ...string) access.Rule {
	return access.Rule{Who: must(provider.ParsePeople([]string{group})), Sites: sites, For: length}
}

// A world is a server, a provider and three sites' gates. Requests reach the
// server and the gates with no network, and a gate's list is never behind.
type world struct {
	t        *testing.T
	store    *store.Store
	settings listserver.Settings
	server   *listserver.Server
	api      *akamai.Client // as a command on the server's machine
	provider *standin.Provider
	idp      *httptest.Server
	hosts    map[string]http.Handler
	log      st.Log
}

func newWorld(t *testing.T, place database.Config) *world {
	place.OnCreate = store.StartSwitchedOn
	w := &world{t: t, store: must(store.Open(t.Context(), place)), provider: standin.New("logingate", "s3cret")}
	t.Cleanup(func() { w.store.Close() })
	w.idp = httptest.NewServer(w.provider)
	t.Cleanup(w.idp.Close)
	secret := filepath.Join(t.TempDir(), "secret")
	st.Must(t, os.WriteFile(secret, []byte("s3cret"), 0o600))

	staff, contractors := rule("staff", 12*time.Hour, "git", "wiki"), rule("contractors", 4*time.Hour, "git")
	staff.NetworkFor, contractors.NetworkFor, contractors.Approve = time.Hour, time.Hour, true
	clients := must(clientip.New(nil, false, ""))
	w.settings = listserver.Settings{
		Host: "access.test", Clients: clients,
		Provider: must(provider.New(provider.Settings{
			Issuer: w.idp.URL, ClientID: "logingate", SecretFile: secret, Admins: []string{"it"}, Helpdesk: []string{"support"},
		}, w.log.Logger())),
		SelfService: access.Settings{
			Origin: server, SecondFactor: []string{"mfa"}, Contact: contact, Rules: []access.Rule{staff, contractors},
			Sites: map[string]access.Site{
				"git":   {Hosts: []string{"git.test", "code.test"}},
				"wiki":  {Hosts: []string{"wiki.test:8443"}},
				"admin": {Hosts: []string{"admin.test"}, OwnList: true},
			},
		},
	}
	w.server = must(listserver.New(w.store, w.settings, w.log.Logger()))
	w.api = akamai.NewLocal(w.server.Local(store.Actor{Name: "local:root", AdminFrom: true}))
	w.hosts = map[string]http.Handler{"access.test": w.server}

	policy, empty := must(decide.Compile(decide.Spec{Login: login.Spec{Routes: []login.Route{{Path: "/login"}}}})), new(matcher.Matcher)
	empty.Store(must(matcher.NewSnapshot(matcher.List{})))
	for name, known := range w.settings.SelfService.Sites {
		site := &selfservice.Site{Name: name, OwnList: known.OwnList, Denial: decide.Denial{Contact: contact}, Clients: clients, Log: w.log.Logger(), Access: w.list}
		gate := must(decide.NewGate(policy, empty, clients, decide.Hooks{Logger: w.log.Logger(), Browsers: site.Person, Deny: site.Deny}))
		for _, host := range known.Hosts {
			w.hosts[host] = site.Handler(gate.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("the app")) })))
		}
	}
	return w
}

func (w *world) list() *protocol.Access { return must(w.api.Access(w.t.Context(), nil)) }

func (w *world) reload(change func(*access.Settings)) {
	change(&w.settings.SelfService)
	w.server.Apply(w.settings)
}

func (w *world) grants() []protocol.Grant { return must(w.api.AllGrants(w.t.Context())) }

func (w *world) invite(person string, sites ...string) protocol.Invitation {
	return must(w.api.Invite(w.t.Context(), protocol.InvitationWrite{Person: person, Sites: sites, Seconds: 3600}))
}

// A browser keeps cookies, and follows redirects and pages that go on at once.
type browser struct {
	*world
	addr    string
	account standin.Account // with which it signs in at the provider
	jar     http.CookieJar
	history []string

	refuses string // a host whose cookies it drops
	stopAt  string // it does not load a URL that has this
}

func (w *world) browser(a standin.Account) *browser {
	return &browser{world: w, addr: hotel, account: a, jar: must(cookiejar.New(nil))}
}

// A page is where a browser has come to rest.
type page struct {
	*httptest.ResponseRecorder
	b   *browser
	url string
}

var refreshAtOnce = regexp.MustCompile(`content="0; url=([^"]+)"`)

func (b *browser) open(target string) page { return b.send(http.MethodGet, target, nil) }

func (b *browser) send(method, target string, form url.Values, header ...string) page {
	b.t.Helper()
	for range 12 {
		u := must(url.Parse(target))
		if b.stopAt != "" && strings.Contains(target, b.stopAt) {
			return page{nil, b, target}
		}
		b.history = append(b.history, target)
		if strings.HasPrefix(target, b.idp.URL) {
			target = b.provider.Approve(u.Query(), b.account)
			continue
		}
		if b.hosts[u.Host] == nil || u.Scheme != "https" {
			b.t.Fatalf("the browser was sent to %s", target)
		}
		r, reply := httptest.NewRequest(method, target, strings.NewReader(form.Encode())), httptest.NewRecorder()
		r.RemoteAddr, r.RequestURI = netip.AddrPortFrom(netip.MustParseAddr(b.addr), 1).String(), u.RequestURI()
		r.Header.Set("Accept", "text/html")
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		for i := 0; i < len(header); i += 2 {
			r.Header.Set(header[i], header[i+1])
		}
		for _, c := range b.jar.Cookies(u) {
			r.AddCookie(c)
		}
		if b.hosts[u.Host].ServeHTTP(reply, r); u.Host != b.refuses {
			b.jar.SetCookies(u, reply.Result().Cookies())
		}
		next := reply.Header().Get("Location")
		if m := refreshAtOnce.FindStringSubmatch(reply.Body.String()); m != nil {
			next = html.UnescapeString(m[1])
		}
		if next == "" {
			return page{reply, b, target}
		}
		method, target, form, header = http.MethodGet, must(u.Parse(next)).String(), nil, nil
	}
	b.t.Fatalf("the browser goes round and round:\n%s", strings.Join(b.history, "\n"))
	return page{}
}

// before returns the URL that step would lead to, and does not load it.
func (b *browser) before(part string, step func() page) string {
	b.t.Helper()
	b.stopAt = part
	p := step()
	if b.stopAt = ""; p.ResponseRecorder != nil {
		b.t.Fatalf("the browser came to %s, and not to %s:\n%s", p.url, part, p.text())
	}
	return p.url
}

var markup = regexp.MustCompile(`(?s)<style>.*?</style>|<[^>]*>`)

func (p page) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(p.Body.String(), ""))), " ")
}

func (p page) want(status int, texts ...string) page {
	p.b.t.Helper()
	for _, text := range append(texts, "") {
		if p.Code != status || !strings.Contains(p.text(), text) {
			p.b.t.Fatalf("%s: got %d, want %d and %q in:\n%s", p.url, p.Code, status, text, p.text())
		}
	}
	return p
}

// find returns the first group of pattern in the page's markup.
func (p page) find(pattern string) string {
	p.b.t.Helper()
	m := regexp.MustCompile(pattern).FindStringSubmatch(p.Body.String())
	if m == nil {
		p.b.t.Fatalf("%s lacks %s:\n%s", p.url, pattern, p.text())
	}
	return html.UnescapeString(m[1])
}

func (p page) resolve(ref string) string { return must(must(url.Parse(p.url)).Parse(ref)).String() }

func (p page) click(id string) page {
	p.b.t.Helper()
	return p.b.open(p.resolve(p.find(`id="` + id + `"[^>]* href="([^"]+)"`)))
}

// refresh goes where a page that waits would go by itself.
func (p page) refresh() page {
	p.b.t.Helper()
	return p.b.open(p.resolve(p.find(`content="\d+; url=([^"]+)"`)))
}

var hiddenField = regexp.MustCompile(`type="hidden" name="(\w+)" value="([^"]*)"`)

// submit sends the page's first form, with further names and values.
func (p page) submit(fields ...string) page {
	p.b.t.Helper()
	form := url.Values{}
	for _, m := range hiddenField.FindAllStringSubmatch(p.Body.String(), -1) {
		form.Set(m[1], html.UnescapeString(m[2]))
	}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return p.b.send(http.MethodPost, p.resolve(p.find(`<form method="post" action="([^"]+)"`)), form)
}

// form is refused at a site, and follows the denial's link.
func (b *browser) form(site string) page {
	b.t.Helper()
	return b.open(site + "/login").want(http.StatusForbidden).click("access")
}

func (b *browser) letIn(site string) *browser {
	b.t.Helper()
	b.form(site).submit().want(http.StatusOK, "the app")
	return b
}

// wantLogin checks at which of the sites the browser may log in.
func (b *browser) wantLogin(at ...string) {
	b.t.Helper()
	var got []string
	for _, site := range []string{git, wiki, admin} {
		if b.send(http.MethodPost, site+"/login", nil).Code == http.StatusOK {
			got = append(got, site)
		}
	}
	if strings.Join(got, " ") != strings.Join(at, " ") {
		b.t.Fatalf("the browser may log in at %q, want %q", got, at)
	}
}

func (b *browser) cookie(site, name string) string {
	for _, c := range b.jar.Cookies(must(url.Parse(site))) {
		if c.Name == name {
			return c.Value
		}
	}
	return ""
}

func (b *browser) plant(site, name, value string) *browser {
	b.jar.SetCookies(must(url.Parse(site)), []*http.Cookie{{Name: name, Value: value, Path: "/", Secure: true}})
	return b
}
