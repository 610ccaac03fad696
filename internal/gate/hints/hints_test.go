package hints_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/goccy/go-yaml"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/hints"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/matcher"
)

const (
	listed, stranger = "198.51.100.7", "203.0.113.9"

	asJSON = "Content-Type: application/json"
)

// A site is a watched gate, and an app that answers with status and cookie.
type site struct {
	*hints.Watcher
	t        testing.TB
	logged   *observer.ObservedLogs
	reported []hints.Hint
	status   int
	cookie   string
}

func newSite(t testing.TB, spec decide.Spec) *site {
	core, logged := observer.New(zap.InfoLevel)
	s := &site{t: t, logged: logged, status: http.StatusOK}
	s.Watcher = &hints.Watcher{Site: "wiki", Log: zap.New(core), Book: new(hints.Book), Report: func(h hints.Hint, _ bool) { s.reported = append(s.reported, h) }}
	st.Must(t, s.Register(nil))
	s.use(spec)
	return s
}

func (s *site) use(spec decide.Spec) {
	spec.Login.None = true
	policy, err := decide.Compile(spec)
	st.Must(s.t, err)
	snapshot, err := matcher.NewSnapshot(matcher.List{Blocks: []matcher.Block{{Prefix: cases.Prefixes(listed)[0]}}})
	st.Must(s.t, err)
	list := new(matcher.Matcher)
	list.Store(snapshot)
	clients, err := clientip.New(nil, false, "")
	st.Must(s.t, err)
	s.Gate, err = decide.NewGate(policy, list, clients, decide.Hooks{OnUnmatched: s.Watch})
	st.Must(s.t, err)
	s.ForgetCovered()
}

// send sends samples, as [cases.Samples] reads them, and returns the last status.
func (s *site) send(client, samples string) (status int) {
	for _, req := range cases.Samples("", samples, "") {
		req.Body = strings.ReplaceAll(req.Body, "¶", "\r\n")
		r, err := req.Parse()
		st.Must(s.t, err)
		r.RemoteAddr = client + ":4711"
		w := httptest.NewRecorder()
		s.Gate.Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if got, err := io.ReadAll(iotest.OneByteReader(r.Body)); err != nil || string(got) != req.Body {
				s.t.Errorf("the upstream got %q, %v", got, err)
			}
			w.Header().Set("Set-Cookie", s.cookie)
			w.WriteHeader(s.status)
		})).ServeHTTP(w, r)
		status = w.Code
	}
	return status
}

func (s *site) wantHints(n int) {
	s.t.Helper()
	if found := s.Book.Hints(); len(found) != n || s.logged.Len() != n {
		s.t.Errorf("want %d hints, got %d lines and %+v", n, s.logged.Len(), found)
	}
}

func TestAHintsRuleCoversItsRequest(t *testing.T) {
	for _, c := range [][3]string{
		{"POST /signin?token=hunter2 | | user=ann&password=hunter2", "/signin", "password"},
		{"POST /w/index.php?title=Special:UserLogin | | wpName=ann&wpPassword=hunter2", "/w", "wpPassword"},
		{"POST /index.php | | pma_password=hunter2", "/", "pma_password"},
		{"POST /?_task=login | | _user=ann&_pass=hunter2", "/", "_pass"},
		{"POST /doku.php/start | | do=login&u=ann&p=hunter2", "/doku.php", "p"},
		{"GET /api/ping?user=ann&pwd=hunter2", "/api/ping", "pwd"},
		{"POST /users/sign_in.json | | user%5Bpassword%5D=hunter2", "/users/sign_in", "user[password]"},
		{"POST /api/v1/session;jsessionid=hunter2 | " + asJSON + ` | {"auth":{"userPass":"hunter2"}}`, "/api/v1/session", "auth[userPass]"},
		{`POST /rpc | Content-Type: text/plain | {"params":[{"pw" : "hunter2"}]}`, "/rpc", "params[pw]"},
		{"PUT /-/user/org.couchdb.user:ann | " + asJSON + ` | {"name":"ann","password":"hunter2"}`, "/-/user", "password"},
		{`PUT /v1/auth/userpass/login/ann | | {"password":"hunter2"}`, "/v1/auth/userpass/login", "password"},
		{`POST /api/users/ann/tokens | | {"auth":{"password":"hunter2"}}`, "/api/users/*/tokens", "auth[password]"},
		{"POST /reset/4f9hunter2c01d/go | | new_password=hunter2&new_password2=hunter2", "/reset/*/go", "new_password"},
		{`POST /a"b:%0A/in | | passwd=hunter2`, "/*/in", "passwd"},
		{`POST /in | Content-Type: multipart/form-data; boundary=b | --b¶Content-Disposition: form-data; name="j_password"¶¶hunter2¶--b--`, "/in", "j_password"},
		{"POST /session | | user%5bpassword%5d=hunter2", "/session", "user[password]"},
		{"POST /signin-wsfed | | wa=wsignin1.0&wresult=hunter2", "/signin-wsfed", "wresult"},
		{"POST /saml/acs | | RelayState=a&SAMLResponse=" + strings.Repeat("hunter2", 5000), "/saml/acs", "SAMLResponse"},
		{"GET /login/oauth?code=hunter2", "/login", "code"},
		{"GET /wiki/start&u=ann&p=hunter2", "/wiki", "p"},
		{`PUT /reset | | {"password_reset":[{"token":"a","newPassword":"hunter2","ne2Password":"hunter2"}]}`, "/reset", "password_reset[newPassword]"},
		{"GET /oauth/callback?code=hunter2&state=hunter2", "/oauth/callback", "code"},
		{"POST /passkey | " + asJSON + ` | {"response":{"clientDataJSON":"hunter2","signature":"a"}}`, "/passkey", "response[clientDataJSON]"},
		{"POST /passkey | | answer=%7B%22clientDataJSON%22%3A%22hunter2%22%7D", "/passkey", "answer"},
		{"POST /graphql | " + asJSON + ` | {"query":"mutation { login(name: \"a\", password: \"hunter2\") { token } }"}`, "/graphql", ""},
		{"POST /graphql | " + asJSON + ` | {"query":"mutation In($in: Input!) { in(input: $in) }","variables":{"in":{"password":"hunter2"}}}`, "/graphql", ""},
		{`POST /graphql | Content-Type: application/graphql | mutation { in(password: "hunter2") }`, "/graphql", ""},
		{"GET /graphql?query=%7Bin(password%3A%22hunter2%22)%7D", "/graphql", ""},
		{"POST /xmlrpc.php | Content-Type: text/xml | <methodCall><params><param>ann</param><param>hunter2</param></params></methodCall>", "/xmlrpc.php", ""},
		{"GET /api/me | Authorization: Basic hunter2", "/api/me", "Authorization"},
		{"GET /dav | Authorization: Digest response=hunter2", "/dav", "Authorization"},
	} {
		sample, path, field := c[0], c[1], c[2]
		s := newSite(t, decide.Spec{})
		s.send(stranger, sample+"\n"+sample)
		found := s.Book.Hints()
		if len(found) != 1 || found[0].Path != path || found[0].Field != field || found[0].Count != 2 || s.logged.Len() != 1 || len(s.reported) != 2 {
			t.Errorf("%.100s: hints %+v, in %d lines", sample, found, s.logged.Len())
			continue
		}
		if all := fmt.Sprint(found, s.logged.All()); strings.Contains(all, "hunter2") {
			t.Errorf("%.100s: a secret was kept: %s", sample, all)
		}

		spec := login.Spec{BasicAuth: found[0].Key() == "login"}
		if !spec.BasicAuth {
			st.Must(t, yaml.Unmarshal([]byte("["+found[0].Rule+"]"), &spec.Routes))
		}
		s.use(decide.Spec{Login: spec})
		if status, warnings := s.send(stranger, sample), ruleinfo.Warnings(spec); status != http.StatusForbidden || warnings != nil || len(s.Book.Hints()) > 0 {
			t.Errorf("%.100s: the rule %s gives %d and the warnings %q, and leaves %+v", sample, found[0].Rule, status, warnings, s.Book.Hints())
		}
	}
}

func TestOrdinaryRequestsDrawNoHint(t *testing.T) {
	s := newSite(t, decide.Spec{ReportOnly: true, Login: login.Spec{
		Routes: []login.Route{{Path: "/ticket", Unless: map[string][]string{"password": {"PVE:*"}}}}, Except: []string{"/vault"},
	}})
	s.AllowsBasic = true
	s.send(stranger, `
		POST /save | | passenger=ann&bypass=1&text=my+password%3A+is+long&password_hint=blue&show_password=on
		POST /save | | password=
		GET /search?p=2&q=password&code=404
		POST /save | `+asJSON+` | {"hasPassword":true,"needsPassword":false,"password":null,"text":"password: x"}
		POST /save | `+asJSON+` | {"password":"x","padding":"`+strings.Repeat("x", 20<<10)+`"}
		POST /save | Content-Type: application/octet-stream | password=x
		POST /profile | | old_password=a&new_password=b
		POST /passkeys | `+asJSON+` | {"clientDataJSON":"a","attestationObject":"b"}
		POST /graphql | `+asJSON+` | {"query":"{ user(id: 1) { hasPassword } }"}
		POST /ticket | | password=PVE%3Aa
		POST /vault/db | | password=x
		GET /repo.git | Authorization: Basic YTpi
		GET /api | Authorization: Bearer a`)
	s.wantHints(0)
}

func TestWhoAndWhichRepliesCount(t *testing.T) {
	for _, c := range []struct {
		reportOnly    bool
		client        string
		status, hints int
	}{
		{false, stranger, 302, 1}, {false, stranger, 401, 0}, {false, listed, 200, 0},
		{true, listed, 200, 1}, {true, stranger, 401, 1}, {true, stranger, 404, 0},
	} {
		s := newSite(t, decide.Spec{ReportOnly: c.reportOnly})
		s.status = c.status
		s.send(c.client, "POST /in | | password=x")
		if s.wantHints(c.hints); c.reportOnly && s.reported != nil {
			t.Errorf("%+v: report mode told the server", c)
		}
	}
}

func TestAFormThatStartsASessionIsNamedInReportMode(t *testing.T) {
	for _, c := range []struct {
		reportOnly        bool
		path, sent, reply string
		hints             int
	}{
		{true, "/enter", "other=1", "sid=new; HttpOnly", 1},
		{true, "/enter", "sid=old", "sid=new; HttpOnly", 1},
		{false, "/enter", "other=1", "sid=new; HttpOnly", 0},
		{true, "/save", "sid=same", "sid=same; HttpOnly", 0},
		{true, "/save", "sid=old", "sid=" + strings.Repeat("x", 300) + "; HttpOnly", 0},
		{true, "/save", "sid=old", "theme=dark", 0},
		{true, "/save", "sid=old", "app_flash=saved; HttpOnly", 0},
		{true, "/leave", "sid=old", "sid=deleted; Max-Age=0; HttpOnly", 0},
		{true, "/profile?old_password=a&new_password=b", "sid=old", "sid=new; HttpOnly", 0},
		{true, "/logout", "sid=old", "sid=new; HttpOnly", 0},
	} {
		s := newSite(t, decide.Spec{ReportOnly: c.reportOnly})
		s.cookie = c.reply
		s.send(stranger, "POST "+c.path+" | Cookie: "+c.sent+" | name=ann&word=x")
		if got := s.Book.Hints(); len(got) != c.hints {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestAScanFloodsNoOneAndHidesNoLogin(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSite(t, decide.Spec{})
		named := func(client, path string) {
			t.Helper()
			s.send(client, "POST "+path+" | | password=x")
			if s.logged.FilterField(zap.String("path", path)).Len() != 1 || s.reported[len(s.reported)-1].Path != path {
				t.Errorf("%s was not named, or not once", path)
			}
		}
		scan := func(client func(i int) string) {
			for i := range 2000 {
				s.send(client(i), fmt.Sprintf("GET /?password%d=x", i))
			}
		}
		named(stranger, "/before")
		scan(func(i int) string { return fmt.Sprintf("[2001:db8::%x]", i) })
		s.wantHints(11)
		named(stranger, "/after")

		scan(func(i int) string { return fmt.Sprintf("10.0.%d.%d", i/256, i%256) })
		s.wantHints(80)
		named(stranger, "/before")
		s.cookie = "sid=new; HttpOnly"
		named(stranger, "/session")

		time.Sleep(8 * 24 * time.Hour)
		s.cookie = ""
		named(stranger, "/later")
	})
}

func TestWatchingReadsNothingAndLosesNoError(t *testing.T) {
	r := httptest.NewRequest(http.MethodPost, "/api/items", iotest.ErrReader(io.ErrClosedPipe))
	newSite(t, decide.Spec{}).Watch(httptest.NewRecorder(), r)
	if _, err := io.ReadAll(r.Body); err == nil {
		t.Error("the body's error was lost")
	}
}

func TestAPlainRequestTakesNoAllocation(t *testing.T) {
	s, w, r := newSite(t, decide.Spec{}), httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/inbox?page=2&sort=date", nil)
	if n := testing.AllocsPerRun(100, func() { s.Watch(w, r) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

// BenchmarkWatch reports what watching adds to a POST of 2 KiB that is no login.
func BenchmarkWatch(b *testing.B) {
	for name, c := range map[string][2]string{
		"one field":      {"application/x-www-form-urlencoded", "text=" + strings.Repeat("x", 2043)},
		"64 JSON fields": {"application/json", "{" + strings.Repeat(`"description":"a line of text",`, 63) + `"id":1}`},
	} {
		b.Run(name, func(b *testing.B) {
			s, w, body := newSite(b, decide.Spec{}), httptest.NewRecorder(), strings.NewReader(c[1])
			r := httptest.NewRequest(http.MethodPost, "/notes", body)
			r.Header.Set("Content-Type", c[0])
			original, buffer := r.Body, make([]byte, 4<<10)
			b.ReportAllocs()
			for b.Loop() {
				body.Reset(c[1])
				r.Body = original
				reply := s.Watch(w, r)
				_, _ = r.Body.Read(buffer)
				reply.WriteHeader(http.StatusOK)
			}
			s.wantHints(0)
		})
	}
}
