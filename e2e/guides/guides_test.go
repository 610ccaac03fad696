package guides

import (
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/provider/standin"
	"github.com/logingate/logingate/internal/testing/testenv"
)

var (
	onOneMachine = []string{"production.md", "travellers.md", "rollout.md", "jobs.md"}

	frontProxy, noPreset, kubernetes = "front-proxy.md", "guard-an-app.md", "kubernetes.md"
)

func TestEveryGuideIsFollowed(t *testing.T) {
	pages, err := os.ReadDir(rig.Root() + "/docs/guides")
	st.Must(t, err)
	for _, page := range pages {
		if !slices.Contains(append([]string{frontProxy, noPreset, kubernetes}, onOneMachine...), page.Name()) {
			t.Errorf("no test follows %s", page.Name())
		}
	}
}

const accessLog = `198.51.100.7 - - [02/Mar/2026:08:00:00 +0000] "POST /user/login HTTP/1.1" 303 0
203.0.113.9 - - [03/Mar/2026:10:00:00 +0000] "POST /user/login HTTP/1.1" 303 0
203.0.113.10 - - [04/Mar/2026:08:30:00 +0000] "POST /user/login HTTP/1.1" 303 0
`

func TestProductionAndWhatGoesOnFromIt(t *testing.T) {
	t.Parallel()
	rig.InOwnNetwork(t, func() {
		r := newReader(t)
		rig.Relay(t, "127.0.0.1:3000", rig.App(t))
		r.ca = testca.Start(t, testca.Config{HTTP: "127.0.0.1:80", HTTPS: "127.0.0.1:443"})
		provider := standin.New("logingate", "secret")
		issuer := httptest.NewServer(provider)
		defer issuer.Close()
		var told atomic.Bool
		chat := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { told.Store(true) }))
		defer chat.Close()
		r.write("oidc.secret", "secret\n")
		r.write("chat.url", chat.URL+"\n")
		r.write("access.log", accessLog)
		r.swaps = append(r.swaps, "https://id.example", issuer.URL,
			"{email: it@example.com}", fmt.Sprintf("{email: it@example.com, directory: %q, ca_file: %q}", r.ca.Directory, r.ca.CAFile),
			"[cloudflare]", "[{provider: cloudflare, url: 'https://127.0.0.1:1'}]")

		r.before = map[string]func(){
			"approve: true": func() { // the end of the production guide
				ann := newTraveller(r)
				rig.Eventually(t, "the denial offers self-service", func() bool { return ann.logsIn().Access != "" })
				ann.letsHerselfIn(provider, "ann@example.com", "staff")
				rig.Eventually(t, "her browser may log in", func() bool { return ann.logsIn().Status == 0 })
			},
			"grant list --pending": func() { newTraveller(r).letsHerselfIn(provider, "eve@example.com", "contractors") },
			"--reference": func() {
				reference := newTraveller(r).logsIn().Reference
				r.swaps = append(r.swaps, "4d9a7c99aa69", reference)
				rig.Eventually(t, "the refusal is reported", func() bool {
					return strings.Contains(rig.Run(t, r.shell("logingate refusals")), reference)
				})
			},
			"journalctl": func() { r.write("journal", r.gate.Output()) },
			"allowlist export": func() { // the end of the job on chat
				r.run("systemctl reload logingate", "")
				rig.Eventually(t, "the chat is told of a grant", func() bool {
					rig.Run(t, r.shell("logingate grant add 192.0.2.200 --for 1h"))
					return told.Load()
				})
			},
			"site_name: shop": func() { clear(r.config) }, // on another machine
		}
		r.follow(onOneMachine...)
	})
}

func TestBehindAFrontProxy(t *testing.T) {
	t.Parallel()
	rig.InOwnNetwork(t, func() {
		r := newReader(t)
		rig.Relay(t, "127.0.0.1:3000", rig.App(t))
		r.swaps = append(r.swaps, "probe https:", "probe http:") // the guide leaves nginx's TLS to its reader
		r.before = map[string]func(){"8080\nclient_ip": r.takeProductionConfig}
		r.follow(frontProxy)
	})
}

// The tests in apps follow this guide with the real Verdaccio, and its hints.
func TestAnAppWithNoPreset(t *testing.T) {
	t.Parallel()
	rig.InOwnNetwork(t, func() {
		r := newReader(t)
		rig.Relay(t, "127.0.0.1:4873", rig.App(t))
		r.file, r.check = r.dir+"/logingate.yaml", "logingate check --config logingate.yaml"
		r.before = map[string]func(){"sites:": r.takeProductionConfig}
		r.follow(noPreset)
	})
}

// There is no cluster: Helm renders the chart, and the commands for a pod run on
// its ConfigMap. The tests in manifests give both files to a real API server.
func TestOnKubernetes(t *testing.T) {
	t.Parallel()
	rig.InOwnNetwork(t, func() {
		r := newReader(t)
		helm := testenv.Program(t, "helm")
		r.dir += "/deploy/gateway-api/traefik"
		r.file, r.check = r.dir+"/values.yaml", helm+" lint ../../helm -f values.yaml"
		r.swaps = append(r.swaps, "helm install", helm+" >rendered.yaml template --show-only templates/configmap.yaml")
		r.before = map[string]func(){"kubectl exec": func() {
			rendered, err := os.ReadFile(r.dir + "/rendered.yaml")
			st.Must(t, err)
			var configMap struct{ Data map[string]string }
			st.Must(t, yaml.Unmarshal(rendered, &configMap))
			for name, text := range configMap.Data {
				r.write(name, text)
			}
			r.run("export LOGINGATE_CONFIG=logingate.yaml", "")
		}}
		r.follow(kubernetes)
	})
}

// A traveller is a browser in the cafe.
type traveller struct {
	t      *testing.T
	client *http.Client
}

func newTraveller(r *reader) traveller {
	jar, _ := cookiejar.New(nil) // it cannot fail without options
	stopAtProvider := func(next *http.Request, _ []*http.Request) error {
		if next.URL.Scheme != "https" {
			return http.ErrUseLastResponse
		}
		return nil
	}
	return traveller{r.t, &http.Client{Transport: r.ca.Transport(rig.Cafe), Jar: jar, CheckRedirect: stopAtProvider}}
}

// open gets a page, or posts a form to it. It returns the last reply's header and body.
func (v traveller) open(target string, form url.Values) (http.Header, string) {
	get := v.client.Get
	if form != nil {
		get = func(target string) (*http.Response, error) { return v.client.PostForm(target, form) }
	}
	res, err := get(target)
	st.Must(v.t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	st.Must(v.t, err)
	return res.Header, string(body)
}

type denial struct {
	Status            int
	Reference, Access string
}

// logsIn returns the gate's denial, which is empty if the login reached the app.
func (v traveller) logsIn() (d denial) {
	if header, body := v.open("https://git.example/user/login", url.Values{}); header.Get("X-App") == "" {
		st.Must(v.t, json.Unmarshal([]byte(body), &d))
	}
	return d
}

// letsHerselfIn follows the denial's link, signs in as a member of group, and sends the form.
func (v traveller) letsHerselfIn(provider *standin.Provider, address, group string) {
	header, _ := v.open(v.logsIn().Access, nil)
	asked, err := url.Parse(header.Get("Location"))
	st.Must(v.t, err)
	claims := standin.Claims{"sub": address, "email": address, "email_verified": true, "groups": []string{group}, "amr": []string{"mfa"}}
	_, page := v.open(provider.Approve(asked.Query(), standin.Account{Token: claims}), nil)
	action := regexp.MustCompile(`<form method="post" action="([^"]+)"`).FindStringSubmatch(page)
	if action == nil {
		v.t.Fatalf("there is no form:\n%s", page)
	}
	form := url.Values{"reason": {"At a hotel"}}
	for _, field := range regexp.MustCompile(`type="hidden" name="([^"]+)" value="([^"]*)"`).FindAllStringSubmatch(page, -1) {
		form.Set(field[1], html.UnescapeString(field[2]))
	}
	_, page = v.open("https://access.example"+html.UnescapeString(action[1]), form)
	if onward := regexp.MustCompile(`id="onward" href="([^"]+)"`).FindStringSubmatch(page); onward != nil {
		v.open(html.UnescapeString(onward[1]), nil) // as the page has a browser do
	}
}
