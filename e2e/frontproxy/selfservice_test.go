package frontproxy

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/fleet"
	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

// An offer is an example that serves app.example over HTTPS, and whose gate
// follows a server with self-service.
type offer struct {
	site
	server *fleet.Server
	host   string
}

func (o offer) url(path string) string { return "https://" + o.host + path }

// offer runs the example with a snippet that maker made. The server knows the
// site under the name known, and the gate calls it "app".
func (f front) offer(t *testing.T, maker, known string, edits ...string) offer {
	t.Helper()
	var o offer
	plain := f.edits
	f.edits = func(s site) []string {
		o.host = fleet.Named("app.example", s.addr)
		o.server = fleet.Start(t, fmt.Sprintf("{%s: [%q]}", known, o.host), "")
		more := append(withTLS(f, s, o.server), "allowlist:\n  file: allowlist.txt", "site_name: app\nallowlist:\n  "+o.server.Source())
		if plain != nil {
			more = append(more, plain(s)...) // of two edits to the same text, the first holds
		}
		return more
	}
	o.site = f.fill(t, edits...)
	f.makeSnippet(t, o.site, maker)
	switch f.example {
	case "envoy":
		cert, err := tls.LoadX509KeyPair(o.server.CertFile, o.server.KeyFile)
		st.Must(t, err)
		o.tls = &tls.Config{Certificates: []tls.Certificate{cert}}
	case "caddy": // with no HTTP/3, whose port the test holds
		f.start = func(t *testing.T, s site) *rig.Process {
			return rig.Caddy(t, s.file("Caddyfile"), s.addr, "servers {\nprotocols h1 h2\n}")
		}
	case "traefik":
		f.start = func(t *testing.T, s site) *rig.Process {
			p := rig.Traefik(t, s.file("traefik.yaml"), s.addr)
			rig.Eventually(t, "Traefik has its routers", func() bool {
				conn, err := tls.Dial("tcp", s.addr, &tls.Config{RootCAs: o.server.Roots})
				if err != nil { // as before it has the certificate
					return false
				}
				conn.Close()
				return o.server.Traveller(t).Open(o.url("/")).FromApp()
			})
			return p
		}
	}
	o.site = f.run(t, o.site)
	return o
}

// withTLS returns the edits by which an example serves HTTPS.
func withTLS(f front, s site, server *fleet.Server) []string {
	_, port, _ := net.SplitHostPort(s.addr)
	switch cert, key := server.CertFile, server.KeyFile; f.example {
	case "nginx":
		return []string{"listen 80;", fmt.Sprintf("listen %s ssl; ssl_certificate %s; ssl_certificate_key %s;", s.addr, cert, key)}
	case "caddy":
		return []string{"app.example {", fmt.Sprintf("https://:%s {\ntls %s %s", port, cert, key)}
	case "traefik":
		return []string{
			"    forwardedHeaders:", "    http: {tls: {}}\n    forwardedHeaders:",
			"rewrites.\nhttp:", fmt.Sprintf("\ntls: {stores: {default: {defaultCertificate: {certFile: %s, keyFile: %s}}}}\nhttp:", cert, key),
		}
	}
	return nil
}

var offeringFronts = []front{nginx, caddy, traefik, envoy}

func TestATravellerLetsHerselfIn(t *testing.T) {
	t.Parallel()
	each(t, func(t *testing.T, f front) { f.offer(t, rig.Binary(), "app").travel(t) }, offeringFronts...)
}

func TestSelfServiceWithOtherNginxConfigs(t *testing.T) {
	t.Parallel()
	const include = "include logingate.conf;"
	for name, edits := range map[string][]string{
		"dot files are denied": {include, include + ` location ~ /\. { deny all; }`},
		"a dollar sign":        {"login:\n", "denial: {message: 'A call costs $5, or $uri.'}\nlogin:\n"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nginx.offer(t, rig.Binary(), "app", edits...).travel(t)
		})
	}
}

func (o offer) travel(t *testing.T) {
	vic, stranger := o.server.Traveller(t), o.server.Traveller(t)
	vic.Await(http.StatusForbidden, o.host)

	t.Log("each form of the denial has the link")
	link := "https://" + o.server.Host + "/access/?host=app.example&site=app&to=%2Flogin"
	var problem struct{ Access string }
	st.Must(t, json.Unmarshal([]byte(vic.Send(http.MethodGet, o.url("/login"), "").Body), &problem))
	text := vic.Send(http.MethodGet, o.url("/login"), "", "User-Agent", "git/2.39.5").Body
	if page := vic.Open(o.url("/login")).Link("access"); page != link || problem.Access != link || !strings.Contains(text, " "+link+" ") {
		t.Errorf("want %s, but the page has %s, the JSON %s, and Git is told: %s", link, page, problem.Access, text)
	}

	t.Log("she comes back to where she was refused, and logs in from anywhere")
	vic.Ask(o.url("/login"), fleet.Staff).Refresh().WantApp(o.url("/login"))
	vic.From = "127.0.0.22"
	if her, his := vic.LogIn(o.host), stranger.LogIn(o.host); her != http.StatusOK || his != http.StatusForbidden {
		t.Errorf("she got %d, and a stranger at her first address %d", her, his)
	}
	if page := stranger.Open(o.url("/.logingate/wait")); page.Status != http.StatusForbidden || !strings.Contains(page.Body, "did not keep a cookie") {
		t.Errorf("with no cookie, the gate's page gave %d:\n%s", page.Status, page.Text())
	}
	framed := vic.Send(http.MethodGet, o.url("/.logingate/verify?state=x"), "", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe")
	if framed.Status != http.StatusForbidden || !strings.Contains(framed.Body, "opened by itself") {
		t.Errorf("within another site's page, the gate's page gave %d:\n%s", framed.Status, framed.Text())
	}

	t.Log("a revocation refuses her logins alone")
	o.server.Run(t, "grant", "revoke", "--person", fleet.Staff)
	vic.Await(http.StatusForbidden, o.host)
	vic.Open(o.url("/inbox")).WantApp(o.url("/inbox"))

	t.Log("the POST way works too, and leads to the page whose form was refused")
	form := o.url("/account?next=%2Fa&b=1")
	denial := vic.Send(http.MethodPost, o.url("/login"), "user=alice", "Accept", "text/html", "Referer", form)
	denial.Follow("access").Follow("account-0").Submit("").Submit("").WantApp(form)
	vic.Await(http.StatusOK, o.host)
}

// wantNoOffer checks that a refused person gets no link, and the app the gate's paths.
func (o offer) wantNoOffer(t *testing.T) {
	t.Helper()
	vic := o.server.Traveller(t)
	vic.Await(http.StatusForbidden, o.host)
	for _, header := range [][]string{{"Accept", "text/html"}, {"Accept", "*/*"}, {"User-Agent", "git/2.39.5"}} {
		denial := vic.Send(http.MethodPost, o.url("/login"), "", header...)
		if !strings.Contains(denial.Body, rig.OffList) || strings.Contains(denial.Body, "/access/") {
			t.Errorf("with %s the denial is:\n%s", header, denial.Text())
		}
	}
	vic.Open(o.url("/.logingate/verify?state=x")).WantApp(o.url("/.logingate/verify?state=x"))
}

func TestASiteThatNothingCoversKeepsItsPaths(t *testing.T) {
	t.Parallel()
	each(t, func(t *testing.T, f front) { f.offer(t, rig.Binary(), "other").wantNoOffer(t) }, offeringFronts...)
}

func TestAnOlderSnippetGetsNoLink(t *testing.T) {
	t.Parallel()
	each(t, func(t *testing.T, f front) { f.offer(t, rig.Release(t, rig.SecondRelease), "app").wantNoOffer(t) }, nginx, caddy)
}
