package console_test

import (
	"fmt"
	"html"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/store"
)

var (
	formTag  = regexp.MustCompile(`(?s)<form method="post" action="/console/([^"]*)".*?</form>`)
	fieldTag = regexp.MustCompile(`<(?:input|button)[^>]* name="([^"]*)"[^>]* value="([^"]*)"`)
)

// A pageForm is a form as a browser holds it.
type pageForm struct {
	v      *visitor
	path   string
	fields url.Values
}

// forms returns the page's forms, but for signing out.
func (r reply) forms() (all []pageForm) {
	for _, tag := range formTag.FindAllStringSubmatch(r.markup(), -1) {
		f := pageForm{r.v, tag[1], url.Values{}}
		for _, field := range fieldTag.FindAllStringSubmatch(tag[0], -1) {
			if !f.fields.Has(field[1]) {
				f.fields.Set(field[1], html.UnescapeString(field[2]))
			}
		}
		if f.fields.Has("length") {
			f.fields.Set("unit", "days")
		}
		if f.path != "signout" {
			all = append(all, f)
		}
	}
	return all
}

// form returns the page's first form for path, with pairs of a name and a value typed in.
func (r reply) form(path string, typed ...string) pageForm {
	r.v.Helper()
	all := r.forms()
	i := slices.IndexFunc(all, func(f pageForm) bool { return f.path == path })
	if i < 0 {
		r.v.Fatalf("%s has no form for %s:\n%s", r.request, path, r.markup())
	}
	for pair := range slices.Chunk(typed, 2) {
		all[i].fields.Set(pair[0], pair[1])
	}
	return all[i]
}

func (f pageForm) send() reply { return f.v.send(http.MethodPost, f.path, f.fields.Encode()) }

func TestEveryFormHasATicket(t *testing.T) {
	for _, file := range must(filepath.Glob("pages/*.html")) {
		for _, tag := range formTag.FindAllStringSubmatch(string(must(os.ReadFile(file))), -1) {
			// A sign-in is tied to its browser by a cookie, and ends only once.
			if tag[1] != "link" && tag[1] != "signout" && !strings.Contains(tag[0], `{{template "ticket" $}}`) {
				t.Errorf("in %s, the form for %s has no ticket", file, tag[1])
			}
		}
	}
}

func TestAChangeAppliesOnlyToWhatItsAuthorSaw(t *testing.T) {
	s := newServer(t, nil)
	ann, bob := s.admin(), s.signedIn("bob", false)
	edit := ann.get("list/edit?id="+vpnID).form("list/edit", "comment", "New words")
	remove := ann.get("list/remove?id=" + vpnID).form("list/remove")
	other := ann.get("list/edit?id="+officeID).form("list/edit", "comment", "Oslo")
	bob.get("list/edit?id="+vpnID).form("list/edit", "network", "192.0.2.0/25").send().form("list/edit").send().then("Saved")

	var again reply
	s.changesNothing(func() {
		remove.send().want(http.StatusConflict, "Someone has changed this")
		again = edit.send().want(http.StatusConflict, "Someone has changed this", `value="192.0.2.0/25"`, "New words")
	})
	again.form("list/edit", "comment", "New words").send().then("192.0.2.0/25", "New words")
	other.send().then("Saved", "Oslo") // her own block, which no one else has touched
}

func TestAFormCountsOnce(t *testing.T) {
	s := newServer(t, nil)
	ann := s.admin()
	s.refuse("0f7cd8642eed", cafe, "git")
	letIn := func() pageForm { return ann.get("let-in?reference=0f7cd8642eed").form("let-in") }
	first := letIn()
	first.send().then("Granted")
	s.changesNothing(func() {
		first.send().then("Granted")
		letIn().send().then("done already") // Back loads the page afresh
	})
	revoke := ann.get("grants").form("grants/revoke")
	revoke.send().then("Revoked", "No grant is in force")
	s.changesNothing(func() {
		revoke.send().then("Revoked")
		first.send().then("No grant is in force").lacks("Granted")
	})
	letIn().send().then("Granted", cafe)
}

func TestANoticeTellsThePresentState(t *testing.T) {
	s := newServer(t, nil)
	ann := s.admin()
	off := ann.get("switch?to=off").form("switch").send()
	off.then("The switch is off.")
	s.check(s.store.SetSwitch(t.Context(), root, true))
	off.then().lacks("The switch is off", `id="done"`)

	for _, d := range []store.GrantDraft{{Entry: "192.0.2.7", Sites: []string{"wiki"}}, {Entry: "192.0.2.7", Sites: []string{"git"}}, {Entry: cafe}} {
		must(s.store.AddGrant(t.Context(), root, d))
	}
	ann.post("grants/revoke", "id", "3").then("Revoked").lacks("still admitted")
	ann.post("grants/revoke", "id", "2").then("still admitted", "The block", "192.0.2.0/24").lacks("A grant for")
	removed := ann.post("list/remove", "id", vpnID)
	removed.then("Removed", "still admitted", "A grant for", "at wiki")
	ann.post("grants/revoke", "id", "1").then().lacks("still admitted")
	removed.then("Removed").lacks("still admitted")
}

// TestTwoAdministrators has two people, each at a replica, send the forms of
// pages that they opened at any earlier time, once or twice at once.
func TestTwoAdministrators(t *testing.T) { dbtest.Suite{"clicks": testTwoAdministrators}.Run(t) }

func testTwoAdministrators(t *testing.T, cfg database.Config) {
	var people [2]*visitor
	for i, name := range []string{"ann", "bob"} {
		s := &server{TB: t, store: must(store.Open(t.Context(), cfg))}
		t.Cleanup(func() { s.store.Close() })
		s.console = console.New(s.store, nil, zap.NewNop())
		people[i] = s.signedIn(name, false)
	}
	s := people[0].server
	s.add("198.51.100.0/24", "Office")
	s.check(s.store.SetSwitch(t.Context(), root, true))

	blocks := func() map[string]string {
		byID := map[string]string{}
		for _, b := range must(s.store.List(t.Context(), root)).Blocks {
			byID[fmt.Sprint(b.ID)] = b.String()
		}
		return byID
	}
	admitted := func(network netip.Prefix) bool {
		return slices.ContainsFunc(must(s.store.List(t.Context(), root)).Blocks, func(b store.Block) bool { return b.Enabled && b.Network.Overlaps(network) }) ||
			slices.ContainsFunc(must(s.store.Grants(t.Context())).Grants, func(g store.Grant) bool { return netip.MustParsePrefix(g.Entry).Overlaps(network) })
	}
	type tab struct {
		pageForm
		saw  map[string]string
		done bool
	}
	var tabs []*tab
	random, networks := rand.New(rand.NewPCG(18, 1)), []string{"192.0.2.0/24", "192.0.2.0/25", "192.0.2.7/32", "203.0.113.0/24"}
	met := map[string]int{}
	for step := range 300 {
		if len(tabs) == 0 || random.IntN(5) < 2 {
			saw := blocks()
			ids := slices.Sorted(maps.Keys(saw))
			page := []string{"list", "grants", "list/edit", "list/edit", "list/disable", "list/remove"}[random.IntN(6)]
			id := ids[random.IntN(len(ids))]
			forms := people[random.IntN(2)].get(page + "?id=" + id).forms()
			f := forms[random.IntN(len(forms))]
			for _, name := range []string{"network", "entry"} {
				if f.fields.Has(name) && (f.fields.Get(name) == "" || random.IntN(2) == 0) {
					f.fields.Set(name, networks[random.IntN(len(networks))])
				}
			}
			f.fields.Set("comment", fmt.Sprint("step ", step))
			tabs = append(tabs[max(len(tabs)-5, 0):], &tab{pageForm: f, saw: saw})
			continue
		}

		open, was, last := tabs[random.IntN(len(tabs))], blocks(), must(s.store.LastEntry(t.Context()))
		var answers [2]reply
		var clicks sync.WaitGroup
		for i := range 1 + random.IntN(2) {
			f, v := open.pageForm, *open.v
			v.server, v.cookies, f.v = people[i].server, maps.Clone(v.cookies), &v
			clicks.Go(func() { answers[i] = f.send() })
		}
		clicks.Wait()
		answer, changes := answers[0], must(s.store.LastEntry(t.Context()))-last
		id := open.fields.Get("id")
		switch {
		case changes > 1 || changes == 1 && open.done:
			t.Fatalf("step %d: %s counted twice", step, answer.request)
		case changes == 1 && strings.HasPrefix(open.path, "list/") && open.saw[id] != was[id]:
			t.Fatalf("step %d: %s saw %s, and changed %s", step, answer.request, open.saw[id], was[id])
		case answers[1].v != nil && answers[1].Code != answer.Code:
			t.Fatalf("step %d: two clicks on %s gave %d and %d", step, answer.request, answer.Code, answers[1].Code)
		case answer.Code == http.StatusOK: // the impact of a change, to be confirmed
			open.pageForm = answer.form(open.path)
		case strings.Contains(answer.markup(), "Someone has changed this"):
			met["stale"]++
		case answer.Code == http.StatusSeeOther:
			if open.done {
				met["repeated"]++
			}
			open.done = true
			page := answer.then().markup()
			if !regexp.MustCompile(`"status"><span>(Revoked|Removed|Disabled)\b`).MatchString(page) {
				continue
			}
			_, entry, _ := strings.Cut(answer.Header().Get("Location"), "done=")
			var number int64
			must(fmt.Sscan(entry, &number))
			gone := regexp.MustCompile(`[\d.]+/\d+`).Find(must(s.store.Outcome(t.Context(), number)).Before)
			is, says := admitted(netip.MustParsePrefix(string(gone))), strings.Contains(page, "still admitted")
			if met[fmt.Sprint("still admitted: ", is)]++; is != says {
				t.Fatalf("step %d: %s is admitted: %t, and the console says %t", step, gone, is, says)
			}
		}
	}
	if len(met) != 4 {
		t.Errorf("the run met only %v", met)
	}
}

func TestBrowserGrantsCountLikeOthers(t *testing.T) {
	s := newServer(t, nil)
	ann := s.admin()
	must(s.store.AddGrant(t.Context(), root, store.GrantDraft{Entry: cafe, Person: "Cat"}))
	for person, waits := range map[string]bool{"cat": false, "dan": true} {
		g := store.Grant{Person: person, BrowserTerms: store.BrowserTerms{Seconds: 3600, Holder: person, NeedsApproval: waits}}
		s.check(s.store.AddBrowserGrant(t.Context(), root, g, 0, ""))
	}
	ann.get("").want(http.StatusOK, "2 in force", "1 request for access waits")
	revoked := ann.post("grants/revoke", "id", "1")
	revoked.then("Revoked", "still has", "1 other grant", `id="done" class="notice warn"`)
	must(s.store.RevokePerson(t.Context(), root, "cat", func(database.Tx, store.Names) {}))
	revoked.then("Revoked").lacks("still has")
}
