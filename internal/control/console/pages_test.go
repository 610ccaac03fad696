package console_test

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

var fivePages = []string{"", "list", "grants", "refusals", "audit"}

func TestEveryReplyIsProtectedAndStrangersSeeNothing(t *testing.T) {
	s := newServer(t, nil)
	ann, stranger := s.admin(), s.visitor(office)
	for _, path := range append([]string{"oidc", "list/edit?id=1", "/elsewhere.example"}, fivePages...) {
		stranger.get(path).want(http.StatusUnauthorized, "api link").lacks("198.51.100", "Office")
		for _, r := range []reply{ann.get(path), stranger.get(path)} {
			policy := r.Header().Get("Content-Security-Policy")
			if !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") || r.Header().Get("Cache-Control") != "no-store" {
				t.Errorf("%s has the headers %v", r.request, r.Header())
			}
			r.lacks("<script", "style=", "//")
		}
	}
	ann.get("nothing").want(http.StatusNotFound)
}

func TestViewersAreOfferedNoChange(t *testing.T) {
	s := newServer(t, nil)
	s.refuse("0f7cd8642eed", cafe, "git")
	must(s.store.AddGrant(t.Context(), root, store.GrantDraft{Entry: cafe}))
	vic := s.signedIn("vic", true)
	for _, path := range fivePages {
		page := vic.get(path).want(http.StatusOK)
		if page.lacks("Turn off", "Remove", "Let in<"); strings.Count(page.markup(), `method="post"`) != 1 {
			t.Errorf("%s has a form beside signing out", page.request)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const text = `"><img src=x>{{.}}` + "\u202e"
	s := newServer(t, nil)
	ann, id := s.signedIn(text, false), s.add("10.1.0.0/16", text)
	s.report(protocol.Report{Name: strings.TrimSuffix(text, "\u202e")})
	ann.post("grants", "entry", cafe, "comment", text).want(http.StatusSeeOther)
	for _, path := range append([]string{"list/remove?id=" + id}, fivePages...) {
		ann.get(path).want(http.StatusOK, `"><img src=x>{{.}}\u202e`).lacks("<img", "\u202e")
	}
	const query = "%22%3E%3Cimg%20src=x%3E"
	for _, name := range []string{"q", "show", "done", "page", "reference", "client", "site", "since", "entry", "sites", "comment", "length", "to", "token"} {
		for _, path := range append([]string{"let-in", "switch", "link"}, fivePages...) {
			ann.get(path + "?" + name + "=" + query).lacks("<img")
		}
	}
}

func TestARefusedFormKeepsItsInput(t *testing.T) {
	s := newServer(t, nil)
	ann := s.admin()
	for _, c := range []struct {
		status int
		reason string
		form   []string
	}{
		{400, "leading zeros", []string{"list", "network", "010.0.0.1"}},
		{400, "host bits", []string{"list", "network", "198.51.100.0/2"}},
		{400, "under Grants", []string{"list", "network", "dns:home.example"}},
		{409, "on the list already", []string{"list", "network", "192.0.2.0/24"}},
		{403, "lock yourself out", []string{"list/edit", "network", "198.51.0.0/16", "id", officeID}},
		{400, "dns:home.example", []string{"grants", "entry", "home.example"}},
		{400, "name of a site", []string{"grants", "sites", "git, a/b", "entry", cafe}},
		{400, "how long", []string{"grants", "length", "-1", "unit", "days", "entry", cafe}},
		{400, "how long", []string{"grants", "length", "NaN", "unit", "days", "entry", cafe}},
		{400, "how long", []string{"grants", "length", "1e30", "unit", "days", "entry", cafe}},
		{400, "how long", []string{"grants", "length", "", "unit", "days", "entry", cafe}},
		{400, "how long", []string{"grants", "length", "2", "unit", "aeons", "entry", cafe}},
	} {
		s.changesNothing(func() {
			ann.post(c.form[0], append(c.form[1:], "comment", "as typed")...).want(c.status, c.reason, `value="`+c.form[2]+`"`, `value="as typed"`)
		})
	}
	s.changesNothing(func() {
		ann.post("list", "network", cafe, "comment", "\x00").want(http.StatusBadRequest)
		ann.post("list", "network", cafe, "comment", "\xff").want(http.StatusBadRequest)
		ann.post("list", "network", cafe, "comment", strings.Repeat("x", 64<<10)).want(http.StatusRequestEntityTooLarge)
		ann.post("list/remove", "id", officeID).want(http.StatusForbidden, "lock yourself out")
		ann.post("list/remove", "id", "99").want(http.StatusNotFound)
		ann.post("grants/revoke", "id", "x").want(http.StatusNotFound)
		ann.post("switch", "to", "").want(http.StatusBadRequest)
		ann.get("refusals?client=cafe").want(http.StatusBadRequest, "not an address")
	})
}

func TestWhomAChangeWouldLockOut(t *testing.T) {
	s := newServer(t, nil)
	ann := s.admin()
	ann.get("list/remove?id="+vpnID).want(http.StatusOK, "is not known")
	ann.get("list").want(http.StatusOK, "not known")
	ann.get("list?show=unused").want(http.StatusOK, "not known").lacks("Office")

	s.report(protocol.Report{Counts: []protocol.Count{
		{Client: "192.0.2.1", Site: "git", N: 3, Last: time.Now()},
		{Client: "192.0.2.200", Site: "git", N: 4, Last: time.Now()},
	}})
	ann.get("list?show=unused").want(http.StatusOK, "Office", "none yet").lacks("VPN")
	s.report(protocol.Report{Counts: []protocol.Count{{Client: cafe, Site: "git", N: 1, Last: time.Now().Add(-protocol.ReportLife + time.Hour)}}})
	ann.get("list?show=unused").lacks("none in 30 days") // the block is new
	s.exec(`UPDATE blocks SET created_at = '2020-01-01T00:00:00.000Z'`)
	ann.get("list?show=unused").want(http.StatusOK, "none in 30 days")
	s.changesNothing(func() {
		for _, action := range []string{"remove", "disable"} {
			ann.get("list/"+action+"?id="+vpnID).want(http.StatusOK, "7 logins from 2 addresses", "192.0.2.1<", "192.0.2.200")
		}
		ann.post("list/edit", "id", vpnID, "network", "192.0.2.0/25").want(http.StatusOK, "4 logins from 1 address.", "192.0.2.200").lacks("192.0.2.1<")
		ann.post("list/edit", "id", vpnID, "network", "10.0.0.0/8").want(http.StatusOK, "7 logins")
	})
	ann.post("list/edit", "id", vpnID, "network", "192.0.0.0/8", "comment", "Wider", "confirmed", "yes").then("Saved", "Wider", "very wide")
	ann.post("list/disable", "id", vpnID).then("Wider", ">disabled<")
	ann.get("list?show=disabled").want(http.StatusOK, "Wider").lacks("Office")
	ann.get("audit").want(http.StatusOK, "console:ann", office, "Changed a block")
}

func TestLettingIn(t *testing.T) {
	s := newServer(t, nil)
	ann := s.admin()
	s.refuse("aaaa", "2001:db8:5:6::9", "git")
	s.refuse("bbbb", cafe, "default")
	s.refuse("cccc", protocol.UnknownClient, "git")
	s.refuse("dddd", cafe, "git")
	s.refuse("dddd", "203.0.113.10", "git")
	s.changesNothing(func() {
		ann.get("refusals?reference=+AAAA").want(http.StatusOK, "2001:db8:5:6::9", "let-in?reference=aaaa").lacks("bbbb")
		ann.get("let-in?reference=aaaa").want(http.StatusOK, "2001:db8:5:6::/64", "<b>git</b>", `value="1"`, "selected>day")
		ann.get("let-in?reference=bbbb").want(http.StatusOK, "every gate that has no")
		ann.post("let-in", "reference", "cccc").want(http.StatusConflict, "no address")
		ann.post("let-in", "reference", "dddd").want(http.StatusConflict, "more than one address")
		ann.post("let-in", "reference", "eeee").want(http.StatusNotFound)
		ann.post("let-in").want(http.StatusNotFound)
	})
	ann.post("let-in", "reference", "aaaa", "entry", "::/0", "sites", "wiki").then("2001:db8:5:6::/64", "24 hours", "git").lacks("::/0", "wiki")
	ann.post("let-in", "reference", "bbbb", "where", "everywhere", "unit", "forever").then(cafe, "Never ends", ">Every site")
	ann.get("refusals?reference=aaaa").want(http.StatusOK, "has a grant")
	s.refuse("ffff", "2001:db8:5:6::9", "wiki")
	ann.get("refusals?reference=ffff").want(http.StatusOK, "wiki").lacks("has a grant")
	ann.get("grants?q=GIT").want(http.StatusOK, "2001:db8:5:6::/64").lacks(cafe + "/32")
	ann.get("").want(http.StatusOK, "2 in force", "6 refused")
}

func TestGatesThatAreSilentOrBehindAreMarked(t *testing.T) {
	s := newServer(t, nil)
	for _, name := range []string{"well", "mute", "late"} {
		s.report(protocol.Report{Name: name})
	}
	s.exec(`UPDATE report_gates SET seen_at = seen_at - 3600000 WHERE name = 'mute'`)
	s.exec(`UPDATE report_gates SET revision = 'old' WHERE name = 'late'`)
	s.exec(`UPDATE audit SET at = '2020-01-01T00:00:00.000Z'`)
	s.admin().get("?chart=month").want(http.StatusOK, "2 of 3", ">silent<", ">behind<", ">up to date<", "30 days ago")
}

func TestADatabaseErrorStaysInTheLog(t *testing.T) {
	s := newServer(t, nil)
	ann := s.admin()
	s.exec(`DROP TABLE grants`)
	ann.get("grants").want(http.StatusServiceUnavailable, "log says why").lacks("no such table")
	if log := s.log.String(); !strings.Contains(log, "the console failed") || !strings.Contains(log, "no such table") {
		t.Errorf("the log lacks the cause:\n%s", log)
	}
}

// fill adds n blocks faster than the store would.
func (s *server) fill(n int) {
	s.exec(`
		WITH RECURSIVE n(i) AS (SELECT 3 UNION ALL SELECT i + 1 FROM n WHERE i < $1 + 2),
		made(i, cidr) AS (SELECT i, printf('10.%d.%d.%d/32', i / 65536, i / 256 % 256, i % 256) FROM n)
		INSERT INTO blocks (id, network, cidr, enabled, comments, created_at, created_by, modified_at, modified_by)
		SELECT i, cidr, cidr, TRUE, 'Shop ' || i, created_at, created_by, modified_at, modified_by FROM made, (
			SELECT created_at, created_by, modified_at, modified_by FROM blocks WHERE id = 1)`, n)
}

func TestALongListComesInPages(t *testing.T) {
	s := newServer(t, nil)
	s.fill(120)
	ann := s.admin()
	ann.get("list?q=shop&page=2").want(http.StatusOK, "51 to 100 of 120", "list?page=1&q=shop", "list?page=3&q=shop")
	ann.get("list?page=9").want(http.StatusOK, "list?page=3").lacks(`rel="next"`)
	ann.get("grants?page=9").want(http.StatusOK)
	ann.get("list?q="+office).want(http.StatusOK, "Office").lacks("Shop", "VPN")
}

func BenchmarkList(b *testing.B) {
	for _, blocks := range []int{1000, 100_000} {
		s := newServer(b, nil)
		s.fill(blocks)
		ann := s.admin()
		for name, path := range map[string]string{"first": "list", "last": fmt.Sprint("list?page=", blocks/50), "search": "list?q=shop+777"} {
			b.Run(fmt.Sprint(blocks, "/", name), func(b *testing.B) {
				for b.Loop() {
					ann.get(path).want(http.StatusOK, "Shop")
				}
			})
		}
	}
}

func TestADoubtfulEntryIsQuestioned(t *testing.T) {
	s := newServer(t, nil)
	s.report(protocol.Report{Sites: []string{"git", "wiki"}})
	ann := s.admin()
	for _, c := range [][]string{
		{"very wide", "list", "network", "192.0.0.0/2"},
		{"the whole Internet", "grants", "entry", "0.0.0.0/0"},
		{`Did you mean "git"? The known sites are: git, wiki.`, "grants", "entry", cafe, "sites", "Git"},
		{`Did you mean "git"?`, "grants", "entry", cafe, "sites", "wiki, git.example"},
	} {
		var asked reply
		s.changesNothing(func() {
			asked = ann.get(c[1]).form(c[1], c[2:]...).send().want(http.StatusOK, c[0])
			asked.form(c[1], c[2], "64.0.0.0/3").send().want(http.StatusOK, "64.0.0.0/3 is very wide") // the answer was to another question
		})
		asked.form(c[1]).send().then(`id="done"`)
	}
	ann.get("grants").want(http.StatusOK, `<option value="wiki">`).form("grants", "entry", cafe, "sites", "git").send().then("Granted")
	ann.get("refusals?site=Git").want(http.StatusOK, `Did you mean "git"?`)
}

func TestAGrantThatWillEndExcusesNoLogin(t *testing.T) {
	s := newServer(t, nil)
	s.report(protocol.Report{Counts: []protocol.Count{{Client: "192.0.2.1", Site: "git", N: 3, Last: time.Now()}}})
	ann := s.admin()
	must(s.store.AddGrant(t.Context(), root, store.GrantDraft{Entry: "192.0.2.0/28", Expires: time.Now().Add(time.Hour)}))
	ann.get("list/remove?id="+vpnID).want(http.StatusOK, "3 logins", "A grant admits it for only").lacks("verdict good")
	must(s.store.AddGrant(t.Context(), root, store.GrantDraft{Entry: "192.0.2.1", Sites: []string{"git"}}))
	ann.get("list/remove?id="+vpnID).want(http.StatusOK, "verdict good")
}

func TestAPastedReferenceIsFoundWithItsReason(t *testing.T) {
	s := newServer(t, nil)
	s.report(protocol.Report{References: []protocol.Reference{
		{Reference: "152c9d63149c", Client: cafe, Site: "git", Time: time.Now().Add(-72 * time.Hour)},
		{Reference: "0f7cd8642eed", Client: "203.0.113.10", Site: "git", Time: time.Now(), Reason: "no_list"},
	}})
	ann := s.admin()
	for _, pasted := range []string{
		"Reference: 152c9d63149c", "“152C9D63149C”.", "Call 004712345678.\r\n\r\nAddress: 203.0.113.9\r\nReference: 152c9d63149cThanks",
		"(Your address: 203.0.113.9, reference: 152c9d63149c)",
	} {
		ann.get("refusals?since=1h&reference="+url.QueryEscape(pasted)).want(http.StatusOK, "let-in?reference=152c9d63149c")
	}
	ann.get("refusals?reference=0f7cd8642eed").want(http.StatusOK, "the gate had no list").lacks("Let in")
	ann.get("let-in?reference=0f7cd8642eed").want(http.StatusOK, "A grant would not have helped")
}

func TestSearchesFindWhatAPersonMeans(t *testing.T) {
	const persian = "می\u200cخواهم"
	s := newServer(t, nil)
	s.add("10.3.7.0/24", "ÖSTERREICH "+persian)
	must(s.store.AddGrant(t.Context(), root, store.GrantDraft{Entry: "10.3.8.0/24", Comment: "Österreich " + persian}))
	ann := s.admin()
	for _, query := range []string{"list?q=österreich", "list?q=10.3.0.0/16", "grants?q=österreich", "grants?q=10.3.8.9", "grants?q=10.3.0.0/16", "audit"} {
		ann.get(query).want(http.StatusOK, persian).lacks("u200c")
	}
	s.add("10.4.0.0/24", "ΓΡΑΦΕΙΟ ΠΑΡΟΣ, Işık")
	for _, query := range []string{"παρος", "IŞIK"} {
		ann.get("list?q="+query).want(http.StatusOK, "10.4.0.0/24")
	}
	ann.get("grants?q=10.3.7.9").want(http.StatusOK, "No grant matches")
}

func TestAChangeLeadsBackToWhereOneWas(t *testing.T) {
	s := newServer(t, nil)
	s.fill(120)
	s.exec(`UPDATE account SET block_count = 122`)
	ann := s.admin()
	link := regexp.MustCompile(`/console/(list/remove[^"]*)`).FindStringSubmatch(ann.get("list?q=shop&page=2").markup())[1]
	ask := ann.get(html.UnescapeString(link)).want(http.StatusOK, `href="/console/list?page=2&q=shop">Cancel`)
	ask.form("list/remove").send().then("Removed", "51 to 100 of 119")
}

func TestASlipMarksItsField(t *testing.T) {
	ann := newServer(t, nil).admin()
	for _, c := range [][]string{
		{"remove the spaces", "list", "network", "10.3.0.0 / 24"},
		{"on the list already", "list", "network", "192.0.2.0/24"},
		{"not an address", "grants", "entry", "10.3.0.0:443"},
		{"name of a site", "grants", "sites", "a/b", "entry", cafe},
		{"how long", "grants", "length", "0", "entry", cafe},
		{"shorten it", "grants", "comment", strings.Repeat("x", 2000), "entry", cafe},
	} {
		page := ann.post(c[1], c[2:]...).markup()
		marked := regexp.MustCompile(`name="(\w+)"[^>]* aria-invalid="true"[^>]* autofocus`).FindAllStringSubmatch(page, -1)
		if len(marked) != 1 || marked[0][1] != c[2] || !strings.Contains(page, c[0]) || strings.Contains(page, "leading zeros") {
			t.Errorf("%.40q marked %q:\n%s", c[3], marked, page)
		}
	}
}

func TestTheSignInPageNamesTheCommandThatFits(t *testing.T) {
	s := newServer(t, nil)
	s.visitor(office).get("").want(http.StatusUnauthorized, "api link NAME --data DIR")
	s.console.HasConfig = true
	s.visitor(office).get("").want(http.StatusUnauthorized, "api link NAME --config FILE").lacks("--data")
}
