package https

import (
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/provider/standin"
)

const production = `
listen: ":443"
data_dir: /var/lib/logingate
tls:
  acme: {email: it@example.com}

server:
  host: access.example
  admin_from: [198.51.100.0/24]
  oidc:
    issuer: https://id.example
    client_id: logingate
    secret_file: oidc.secret
    admins: [it]
    second_factor: [mfa]
  self_service:
    - {who: [staff], sites: [git, wiki], for: 12h, network_for: 1h}
    - {who: [contractors], sites: [git], for: 4h, approve: true}
  webhooks:
    - {url_file: chat.url, format: slack, events: ["grant.*", "access.request"]}
    - {url: https://siem.example/in, secret_file: hook.key}

sites:
  git:  {hosts: [git.example],  upstream: http://127.0.0.1:3000, login: {presets: [gitea]}}
  wiki: {hosts: [wiki.example], upstream: http://127.0.0.1:3001, login: {presets: [dokuwiki]}}
  admin:
    hosts: [admin.example]
    upstream: http://127.0.0.1:3002
    login: {presets: [django]}
    include: [198.51.100.0/28]
    own_list: true
  www:  {hosts: [www.example],  upstream: http://127.0.0.1:3003, login: none}
`

// Only the CA, the provider, the webhook's receiver and the data folder are others.
func TestAWholeProductionConfig(t *testing.T) {
	t.Parallel()
	rig.InOwnNetwork(t, func() {
		ca, dir := testca.Start(t, testca.Config{HTTP: "127.0.0.1:80", HTTPS: "127.0.0.1:443"}), t.TempDir()
		write := func(name, text string) { rig.WriteFile(t, filepath.Join(dir, name), text) }
		command := func(args string) *exec.Cmd {
			cmd := exec.Command(rig.Binary(), strings.Fields(args+" --config gate.yaml")...)
			cmd.Dir, cmd.Env = dir, append(ca.Environ(), "LOGINGATE_DATA_DIR=data")
			return cmd
		}
		write("gate.yaml", production)
		rig.Run(t, command("check --offline --strict"))

		for i := range 4 {
			rig.Relay(t, fmt.Sprint("127.0.0.1:300", i), rig.App(t))
		}
		var accounts []standin.Account
		for _, group := range []string{"it", "staff", "contractors"} {
			accounts = append(accounts, standin.Account{Token: standin.Claims{
				"sub": group, "email": group + "@example.com", "email_verified": true, "groups": []string{group}, "amr": []string{"mfa"},
			}})
		}
		provider := httptest.NewServer(standin.New("logingate", "s3cret", accounts...))
		defer provider.Close()
		hooks, awaitEvent := startReceiver(t)
		write("gate.yaml", strings.NewReplacer("https://id.example", provider.URL, "https://siem.example", hooks).Replace(production))
		write("oidc.secret", "s3cret\n")
		write("chat.url", hooks+"/chat\n")
		write("hook.key", strings.Repeat("a2V5", 10)+"\n")

		gate := rig.Start(t, command("serve"))
		ca.Await(t, "access.example", "git.example", "wiki.example", "admin.example", "www.example")
		const git, wiki, admin = "https://git.example/user/two_factor", "https://wiki.example/doku.php?u=ann", "https://admin.example/admin/login/"

		it := newBrowser(t, ca, rig.Office).open(git, 403).open(admin, 200)
		it.open("https://access.example/", 401).follow("oidc").follow("account-0").wantText("Sign out")
		rig.Run(t, command("allowlist add 198.51.100.0/24"))
		rig.Eventually(t, "the office may log in", func() bool { return ca.Login(t, rig.Office, "git.example", "/user/login") == 200 })
		rig.Run(t, command("check --strict"))

		staff := newBrowser(t, ca, rig.Cafe).open("https://www.example/login", 200)
		staff.open(git, 403).follow("access").follow("account-1").submit().follow("onward").open(git, 200).open(admin, 403)
		awaitEvent("/chat", "staff@example.com")
		awaitEvent("/in", "staff@example.com")

		contractor := newBrowser(t, ca, rig.Cafe).open(wiki, 403)
		contractor.open(git, 403).follow("access").follow("account-2").submit().wantText("Keep this page open").open(git, 403)
		awaitEvent("/chat", "contractors@example.com")
		if log := gate.Output(); strings.Contains(log, `"level":"error"`) || strings.Contains(log, "has a flaw") {
			t.Error("the log has an error or a flaw")
		}
	})
}

// startReceiver returns the URL of a webhooks' receiver, and a function that
// waits until an event with text has come to a path.
func startReceiver(t *testing.T) (string, func(path, text string)) {
	var mu sync.Mutex
	events := map[string]string{}
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mu.Lock()
		defer mu.Unlock()
		events[r.URL.Path] += string(body)
	}))
	t.Cleanup(receiver.Close)
	return receiver.URL, func(path, text string) {
		rig.Eventually(t, path+" hears of "+text, func() bool {
			mu.Lock()
			defer mu.Unlock()
			return strings.Contains(events[path], text)
		})
	}
}

// A browser keeps cookies, and the page that it is at.
type browser struct {
	t      *testing.T
	client *http.Client
	at     *url.URL
	page   string
}

func newBrowser(t *testing.T, ca *testca.CA, from string) *browser {
	transport := ca.Transport(from)
	transport.RegisterProtocol("http", new(http.Transport)) // the provider is not behind the gate
	jar, _ := cookiejar.New(nil)
	return &browser{t: t, client: &http.Client{Transport: transport, Jar: jar}, at: new(url.URL)}
}

func (b *browser) send(method, link string, form url.Values, want int) *browser {
	b.t.Helper()
	to, err := b.at.Parse(link)
	st.Must(b.t, err)
	r, err := http.NewRequest(method, to.String(), strings.NewReader(form.Encode()))
	st.Must(b.t, err)
	r.Header = http.Header{"Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	res, err := b.client.Do(r)
	st.Must(b.t, err)
	defer res.Body.Close()
	body, _ := io.ReadAll(res.Body)
	if b.at, b.page = res.Request.URL, regexp.MustCompile(`(?s)<style>.*</style>`).ReplaceAllString(string(body), ""); res.StatusCode != want {
		b.t.Fatalf("%s gave %d, want %d:\n%s", b.at, res.StatusCode, want, b.page)
	}
	return b
}

func (b *browser) open(link string, want int) *browser {
	b.t.Helper()
	return b.send(http.MethodGet, link, nil, want)
}

// find returns what the group of pattern matches in the page.
func (b *browser) find(pattern string) string {
	b.t.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(b.page)
	if found == nil {
		b.t.Fatalf("%s lacks %s:\n%s", b.at, pattern, b.page)
	}
	return html.UnescapeString(found[1])
}

func (b *browser) wantText(text string) *browser {
	b.t.Helper()
	b.find("(" + text + ")")
	return b
}

func (b *browser) follow(id string) *browser {
	b.t.Helper()
	return b.open(b.find(`id="`+id+`"[^>]* href="([^"]*)"`), http.StatusOK)
}

// submit sends the form that asks for a grant.
func (b *browser) submit() *browser {
	b.t.Helper()
	form := url.Values{"latest": {b.find(`name="latest" value="([^"]*)"`)}, "reason": {"A release"}}
	return b.send(http.MethodPost, b.find(`<form method="post" action="([^"]*)"`), form, http.StatusOK)
}
