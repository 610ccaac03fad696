package selfservice_test

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A secret of version 1, and its digest at git.test. Databases and caches hold
// such digests, so these must never be edited.
const (
	secret = "1.ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	digest = "-YFaurpipJU0rmlVCgvMJJI4WNcL-4XPn3OLgoiNW5I"
	cookie = "Cookie: a=b; " + selfservice.CookieName + "=" + secret
)

type site struct {
	*selfservice.Site
	list atomic.Pointer[protocol.Access]
	log  st.Log
}

func newSite(t *testing.T) *site {
	clients, err := clientip.New(nil, false, "")
	if err != nil {
		t.Fatal(err)
	}
	s := new(site)
	s.Site = &selfservice.Site{Name: "git", Denial: decide.Denial{Contact: "mailto:it@example.com"}, Clients: clients, Log: s.log.Logger(), Access: s.list.Load}
	s.admit(protocol.Browser{})
	return s
}

func (s *site) admit(b protocol.Browser) {
	s.list.Store(&protocol.Access{URL: "https://access.test/access/", Sites: map[string]protocol.AccessSite{
		"git": {Offered: true, Browsers: map[string]protocol.Browser{digest: b}},
	}})
}

func annFor(d time.Duration) protocol.Browser {
	return protocol.Browser{Person: "ann", Expires: time.Now().Add(d).UnixMilli()}
}

func request(line string, header ...string) *http.Request {
	method, target, _ := strings.Cut(line, " ")
	r := httptest.NewRequest(method, "https://git.test"+target, nil)
	for _, field := range header {
		name, value, _ := strings.Cut(field, ": ")
		r.Header.Add(name, value)
	}
	r.Host = cmp.Or(r.Header.Get("Host"), r.Host)
	return r
}

func (s *site) serve(line string, header ...string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	s.Handler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) })).ServeHTTP(w, request(line, header...))
	return w
}

func TestABrowserIsKnownAtItsHostUntilItsGrantEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t)
		s.admit(annFor(time.Hour))
		for host, want := range map[string]string{"git.test": "ann", "GIT.test:8443": "ann", "code.test": "", "git.test.": ""} {
			if got := s.Person(request("POST /login", cookie, "Host: "+host)); got != want {
				t.Errorf("at %s it is %q, want %q", host, got, want)
			}
		}
		r := request("POST /login", cookie)
		if time.Sleep(time.Hour - time.Millisecond); s.Person(r) == "" {
			t.Error("the grant ended early")
		}
		if time.Sleep(time.Millisecond); s.Person(r) != "" {
			t.Error("the grant ended late")
		}
	})
}

func TestAGrantForEverySiteLeavesOutOneWithItsOwnList(t *testing.T) {
	s, b := newSite(t), annFor(time.Hour)
	b.EverySite = true
	s.admit(b)
	for _, s.OwnList = range []bool{false, true} {
		if got := s.Person(request("POST /login", cookie)); (got == "") != s.OwnList {
			t.Errorf("with own_list %t it is %q", s.OwnList, got)
		}
	}
}

func TestARequestWithoutTheCookieCostsNoAllocation(t *testing.T) {
	s, r := newSite(t), request("POST /login", "Cookie: session=1; theme=dark")
	if n := testing.AllocsPerRun(10, func() { _, _ = s.Person(r), s.Claims(r) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestTheDenialLeadsBackToWhereSheWas(t *testing.T) {
	s := newSite(t)
	for want, r := range map[string]*http.Request{
		"/user/login":       request("GET /user/login", "Referer: https://git.test/other"),
		"/a%20b":            request("GET /a%20b"),
		"/form?next=%2Fa":   request("POST /login", "Referer: https://git.test/form?next=%2Fa"),
		"/page":             request("GET /login?password=secret", "Referer: https://git.test/page"),
		"/ (no referrer)":   request("GET /login?password=secret"),
		"/ (other host)":    request("POST /login", "Referer: https://evil.test/a"),
		"/ (other port)":    request("POST /login", "Host: git.test:8443", "Referer: https://git.test:9443/a"),
		"/ (plain HTTP)":    request("POST /login", "Referer: http://git.test/a"),
		"/ (host for path)": request("GET //evil.test/login"),
	} {
		w := httptest.NewRecorder()
		s.Deny(w, r, decide.Decision{Reason: decide.NotListed})
		var n decide.Notice
		err := json.Unmarshal(w.Body.Bytes(), &n)
		want, _, _ := strings.Cut(want, " ")
		if link := "https://access.test/access/?host=git.test&site=git&to=" + url.QueryEscape(want); err != nil || n.Access != link {
			t.Errorf("%s %s: the link is %q, want %q", r.Method, r.URL, n.Access, link)
		}
	}
}

func TestTheDenialLinksOnlyWhereThatHelps(t *testing.T) {
	s := newSite(t)
	links := func(reason decide.Reason) bool {
		w := httptest.NewRecorder()
		s.Deny(w, request("GET /login", "User-Agent: git/2"), decide.Decision{Reason: reason})
		return strings.Contains(w.Body.String(), "https://access.test/access/?")
	}
	for _, reason := range decide.Refusals() {
		if want := reason.Status() == http.StatusForbidden; links(reason) != want {
			t.Errorf("%s: want a link: %t", reason, want)
		}
	}
	if s.OutOfReach = func(*http.Request) bool { return true }; links(decide.NotListed) {
		t.Error("it links behind a snippet that hides the gate's pages")
	}
	if s.OutOfReach, s.Name = nil, "wiki"; links(decide.NotListed) || s.serve("GET "+protocol.VerifyPage+"?state=s").Code != http.StatusTeapot {
		t.Error("a site that nothing covers links, or takes a path from its app")
	}
}

func TestVerifyKeepsOnlyASecretThatIsOnTheList(t *testing.T) {
	s := newSite(t)
	verify := func() (kept bool) {
		w := s.serve("GET "+protocol.VerifyPage+"?state=a%26b", cookie)
		c, err := http.ParseSetCookie(w.Header().Get("Set-Cookie"))
		if err != nil || c.Name != "__Host-logingate-browser" || c.Path != "/" || c.Domain != "" || !c.Secure || !c.HttpOnly || c.SameSite != http.SameSiteNoneMode {
			t.Fatalf("the cookie is %v, %v", c, err)
		}
		back, _ := url.Parse(w.Header().Get("Location"))
		if q := back.Query(); w.Code != http.StatusSeeOther || back.Host != "access.test" || q.Get("state") != "a&b" ||
			!protocol.IsDigest(q.Get("digest")) || (q.Get("digest") == digest) != (c.Value == secret) || strings.Contains(back.String(), c.Value) {
			t.Errorf("got %d to %s", w.Code, back)
		}
		return c.Value == secret
	}
	for length, want := range map[time.Duration]bool{time.Hour: true, -time.Hour: false} {
		if s.admit(annFor(length)); verify() != want {
			t.Errorf("with %s left, want the secret kept: %t", length, want)
		}
	}
}

func TestNoOtherSiteHasASecretSetFromWithinItsPage(t *testing.T) {
	for from, want := range map[string]int{
		"cross-site navigate document": 303, "same-site navigate empty": 303, "same-origin cors empty": 303,
		"cross-site no-cors image": 403, "cross-site navigate iframe": 403, "same-site cors empty": 403,
	} {
		f := strings.Fields(from)
		w := newSite(t).serve("POST "+protocol.VerifyPage+"?state=s", "Sec-Fetch-Site: "+f[0], "Sec-Fetch-Mode: "+f[1], "Sec-Fetch-Dest: "+f[2])
		if w.Code != want || (w.Header().Get("Set-Cookie") != "") != (want == 303) {
			t.Errorf("%s: got %d, %v", from, w.Code, w.Header())
		}
	}
}

func TestTheBrowserWaitsForItsDigest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const wait = "GET " + protocol.WaitPage + "?to=/a%3Fb"
		s, began := newSite(t), time.Now()
		if w := s.serve(wait, cookie); w.Code != http.StatusForbidden || time.Since(began) != 15*time.Second || !strings.Contains(w.Body.String(), "it@example.com") {
			t.Errorf("after %s got %d %s", time.Since(began), w.Code, w.Body)
		}
		time.AfterFunc(time.Second, func() { s.admit(annFor(time.Hour)) })
		if w := s.serve(wait, cookie); w.Code != http.StatusSeeOther || w.Header().Get("Location") != "/a?b" || time.Since(began) > 17*time.Second {
			t.Errorf("after %s got %d %v", time.Since(began), w.Code, w.Header())
		}
	})
}

func TestAnErrorPageHasAReferenceThatIsInTheLog(t *testing.T) {
	s := newSite(t)
	var n decide.Notice
	st.Must(t, json.Unmarshal(s.serve("GET "+protocol.WaitPage).Body.Bytes(), &n))
	if len(n.Reference) != 12 {
		t.Errorf("the reference is %q", n.Reference)
	}
	s.log.Want(t, n.Reference, "did not keep a cookie")
}
