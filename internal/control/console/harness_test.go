package console_test

import (
	"crypto/rand"
	"database/sql"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	origin = "https://api.example"
	office = "198.51.100.7"
	cafe   = "203.0.113.9"
)

// root sets the store up, from within --admin-from.
var root = store.Actor{Name: "test", AdminFrom: true}

// A server is a console whose switch is on, and whose list holds the office and a VPN.
type server struct {
	testing.TB
	store    *store.Store
	console  *console.Console
	database string
	log      strings.Builder
}

func newServer(t testing.TB, provider *provider.Provider) *server {
	dir := t.TempDir()
	s := &server{TB: t, database: filepath.Join(dir, database.FileName)}
	s.store = must(store.Open(t.Context(), database.Config{Dir: dir, Create: true}))
	t.Cleanup(func() { s.store.Close() })
	encoder := zapcore.NewJSONEncoder(zap.NewProductionEncoderConfig())
	s.console = console.New(s.store, provider, zap.New(zapcore.NewCore(encoder, zapcore.AddSync(&s.log), zap.DebugLevel)))
	s.add("198.51.100.0/24", "Office")
	s.add("192.0.2.0/24", "VPN")
	s.check(s.store.SetSwitch(t.Context(), root, true))
	return s
}

// The ids of those blocks.
const officeID, vpnID = "1", "2"

func (s *server) add(cidr, comment string) string {
	draft := store.BlockDraft{CIDR: cidr, Network: netip.MustParsePrefix(cidr), Enabled: true, Comment: &comment}
	return strconv.FormatInt(must(s.store.Create(s.Context(), root, draft)).ID, 10)
}

func (s *server) report(r protocol.Report) {
	state := must(s.store.State(s.Context()))
	r.Instance, r.Sequence, r.Version, r.Blocks, r.Grants = rand.Text(), 1, "v1", state.Revision, state.GrantsRevision
	if r.Name == "" {
		r.Name = "gate"
	}
	s.check(reports.NewRecorder(s.store.DB).Record(s.Context(), r))
}

func (s *server) refuse(reference, client, site string) {
	s.report(protocol.Report{References: []protocol.Reference{{Reference: reference, Client: client, Site: site, Time: time.Now()}}})
}

// exec does to the database what only time would.
func (s *server) exec(statement string, args ...any) {
	db := must(sql.Open("sqlite", s.database))
	defer db.Close()
	must(db.ExecContext(s.Context(), statement, args...))
}

func (s *server) age(d time.Duration) {
	s.exec(`UPDATE sign_ins SET ends_at = ends_at - $1`, int64(d.Seconds()))
}

// changesNothing fails if f adds to the audit trail, which records every change and sign-in.
func (s *server) changesNothing(f func()) {
	s.Helper()
	last := func() store.AuditEntry {
		return must(s.store.AuditPage(s.Context(), store.AuditFilter{}, database.Range{Limit: 1})).Rows[0]
	}
	before := last()
	f()
	if after := last(); after.ID != before.ID {
		s.Errorf("it made a change: %s %s", after.Action, after.Change())
	}
}

func (s *server) link(name string, readOnly bool) string {
	return must(signin.AddLink(s.Context(), s.store, "test", signin.Person{Name: name, ReadOnly: readOnly}))
}

func (s *server) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// must is for calls that only a broken database can fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A visitor is a browser at an address.
type visitor struct {
	*server
	from    store.Actor
	cookies map[string]string
	header  http.Header
}

func (s *server) visitor(addr string) *visitor {
	return &visitor{s, store.Actor{Addr: netip.MustParseAddr(addr)}, map[string]string{}, http.Header{"Sec-Fetch-Site": {"same-origin"}}}
}

func (s *server) signedIn(name string, readOnly bool) *visitor {
	v := s.visitor(office)
	v.post("link", "token", s.link(name, readOnly)).want(http.StatusSeeOther)
	return v
}

func (s *server) admin() *visitor { return s.signedIn("ann", false) }

func (v *visitor) get(path string) reply {
	return v.send(http.MethodGet, path, "")
}

// post takes pairs of a field's name and its value.
func (v *visitor) post(path string, fields ...string) reply {
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return v.send(http.MethodPost, path, form.Encode())
}

func (v *visitor) send(method, path, body string) reply {
	r := httptest.NewRequestWithContext(v.Context(), method, origin+"/console/"+path, strings.NewReader(body))
	maps.Copy(r.Header, v.header)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for name, value := range v.cookies {
		r.AddCookie(&http.Cookie{Name: name, Value: value})
	}
	w := httptest.NewRecorder()
	v.console.Serve(w, r, v.from)
	for _, line := range w.Header().Values("Set-Cookie") {
		cookie := must(http.ParseSetCookie(line))
		if v.cookies[cookie.Name] = cookie.Value; cookie.MaxAge < 0 {
			delete(v.cookies, cookie.Name)
		}
	}
	return reply{w, v, method + " " + path}
}

type reply struct {
	*httptest.ResponseRecorder
	v       *visitor
	request string
}

var styleSheet = regexp.MustCompile(`(?s)<style>.*</style>`)

func (r reply) markup() string { return styleSheet.ReplaceAllString(r.Body.String(), "") }

func (r reply) want(status int, texts ...string) reply {
	r.v.Helper()
	page := html.UnescapeString(r.markup())
	if r.Code != status {
		r.v.Fatalf("%s gave %d, want %d:\n%s\n%s", r.request, r.Code, status, page, &r.v.log)
	}
	for _, text := range texts {
		if !strings.Contains(page, text) {
			r.v.Errorf("%s lacks %q:\n%s", r.request, text, page)
		}
	}
	return r
}

func (r reply) lacks(texts ...string) {
	r.v.Helper()
	for _, text := range texts {
		if strings.Contains(r.markup(), text) {
			r.v.Errorf("%s has %q:\n%s", r.request, text, r.markup())
		}
	}
}

// then follows the redirect of a change that was made.
func (r reply) then(texts ...string) reply {
	r.v.Helper()
	r.want(http.StatusSeeOther)
	return r.v.get(strings.TrimPrefix(r.Header().Get("Location"), "/console/")).want(http.StatusOK, texts...)
}
