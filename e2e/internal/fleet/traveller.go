package fleet

import (
	"context"
	"crypto/tls"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
)

// A Traveller keeps cookies and follows redirects. Every name leads her to loopback.
type Traveller struct {
	// From is her address, which may change between requests.
	From string

	t      testing.TB
	client *http.Client
}

// Traveller returns one who is at [rig.OffList], and has no cookie.
func (s *Server) Traveller(t testing.TB) *Traveller {
	v := &Traveller{From: rig.OffList, t: t, client: rig.ClientFrom(rig.OffList)}
	v.client.CheckRedirect = nil
	v.client.Jar, _ = cookiejar.New(nil) // it cannot fail without options
	v.client.Transport = &http.Transport{
		DisableKeepAlives: true, ForceAttemptHTTP2: true,
		TLSClientConfig: &tls.Config{RootCAs: s.Roots, ServerName: "127.0.0.1"},
		DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
			_, port, _ := net.SplitHostPort(addr)
			dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(v.From)}}
			return dialer.DialContext(ctx, network, "127.0.0.1:"+port)
		},
	}
	return v
}

// A Page is where a request ended.
type Page struct {
	rig.Reply
	URL *url.URL
	v   *Traveller
}

// Send makes a request with a form, which may be empty. header holds pairs of a
// name and a value.
func (v *Traveller) Send(method, to, form string, header ...string) Page {
	v.t.Helper()
	req, err := http.NewRequestWithContext(v.t.Context(), method, to, strings.NewReader(form))
	if err != nil {
		v.t.Fatal(err)
	}
	if form != "" {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	res, err := v.client.Do(req)
	if err != nil {
		v.t.Fatal(err)
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err != nil {
		v.t.Fatal(err)
	}
	return Page{rig.Reply{Status: res.StatusCode, Header: res.Header, Body: string(body)}, res.Request.URL, v}
}

// Open goes to a page.
func (v *Traveller) Open(to string) Page {
	v.t.Helper()
	return v.Send(http.MethodGet, to, "", "Accept", "text/html")
}

// LogIn returns the status of a login at the site on host.
func (v *Traveller) LogIn(host string) int {
	v.t.Helper()
	return v.Send(http.MethodPost, "https://"+host+"/login", "user=alice").Status
}

// Await waits until a login at each host gets status.
func (v *Traveller) Await(status int, hosts ...string) {
	v.t.Helper()
	for _, host := range hosts {
		rig.Eventually(v.t, "a login at "+host+" is "+http.StatusText(status), func() bool { return v.LogIn(host) == status })
	}
}

// Ask follows the link in the denial of the page at to, signs in as person and
// confirms the form. It returns the page that comes next.
func (v *Traveller) Ask(to, person string) Page {
	v.t.Helper()
	provider := v.Open(to).Follow("access")
	return v.Open(provider.link(`href="([^"]+)">Sign in as ` + person)).Submit("reason=Travel")
}

// Follow follows the link that has the id.
func (p Page) Follow(id string) Page {
	p.v.t.Helper()
	return p.v.Open(p.Link(id))
}

// Link returns the URL of the link that has the id.
func (p Page) Link(id string) string {
	p.v.t.Helper()
	return p.link(`id="` + id + `"[^>]* href="([^"]+)"`)
}

// Submit sends the page's first form, with its hidden fields and more.
func (p Page) Submit(more string) Page {
	p.v.t.Helper()
	for _, field := range regexp.MustCompile(`type="hidden" name="(\w+)" value="([^"]*)"`).FindAllStringSubmatch(p.Body, -1) {
		more += "&" + field[1] + "=" + url.QueryEscape(html.UnescapeString(field[2]))
	}
	return p.v.Send(http.MethodPost, p.link(`<form method="post" action="([^"]+)"`), more, "Accept", "text/html")
}

// Refresh goes where the page would go by itself.
func (p Page) Refresh() Page {
	p.v.t.Helper()
	return p.v.Open(p.link(`http-equiv="refresh" content="\d+; url=([^"]+)"`))
}

func (p Page) link(pattern string) string {
	p.v.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(p.Body)
	if match == nil {
		p.v.t.Fatalf("%s gave %d, and no %s:\n%s", p.URL, p.Status, pattern, p.Text())
	}
	to, err := p.URL.Parse(html.UnescapeString(match[1]))
	if err != nil {
		p.v.t.Fatal(err)
	}
	return to.String()
}

// Text returns the body without its style.
func (p Page) Text() string {
	return regexp.MustCompile(`(?s)<style>.*</style>`).ReplaceAllString(p.Body, "")
}

// WantApp fails the test unless the page is [rig.App]'s, at the URL want.
func (p Page) WantApp(want string) {
	p.v.t.Helper()
	if !p.FromApp() || p.URL.String() != want {
		p.v.t.Fatalf("she is at %s, with %d, and not in the app at %s:\n%s", p.URL, p.Status, want, p.Text())
	}
}
