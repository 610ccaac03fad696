package console_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/browser"
	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// TestEveryPage also takes the manual's screenshot, if $SCREENSHOTS names a folder.
func TestEveryPage(t *testing.T) {
	t.Parallel()
	l, addr := list{dir: t.TempDir()}, testenv.FreeAddr(t)
	l.serve(t, addr)
	p := newPerson(t)
	look := func(name string) {
		t.Helper()
		p.LookAt(name)
		unnamed := browser.Eval[[]string](p.Browser, `[...document.querySelectorAll("input:not([type=hidden]), select")].filter(e => !e.labels.length).map(e => e.name)`)
		if len(unnamed) > 0 {
			t.Errorf("on %s, the fields %v have no label", name, unnamed)
		}
		if !browser.Eval[bool](p.Browser, `document.styleSheets.length == 1 && performance.getEntriesByType("resource").length == 0`) {
			t.Errorf("%s has no style, or has loaded something", name)
		}
	}
	visit := func(state string, paths ...string) {
		t.Helper()
		for _, path := range paths {
			p.open("https://"+addr+"/console/"+path, http.StatusOK)
			name, _, _ := strings.Cut(strings.ReplaceAll(path, "/", "-"), "?")
			look(state + "-" + cmp.Or(name, "overview"))
		}
	}
	p.open(rig.Run(t, l.command("link", "ann@example.com", "--host", addr)), http.StatusOK)
	look("link")
	p.press("#sign-in", http.StatusOK)
	for i, want := range []string{"Skip to the page", "logingate", "Overview", "List"} {
		if got := p.Tab(); got != want {
			t.Errorf("Tab %d shows the focus on %q, want %q", i+1, got, want)
		}
		p.Screenshot(fmt.Sprint("focus-", i+1))
	}
	visit("empty", "", "list", "grants", "refusals")
	fill(t, l)
	visit("full", "?chart=month", "list", "grants", "refusals", "audit", "list/edit?id=2", "list/remove?id=2", "switch?to=off", "let-in?reference=0f7cd8642eed")
	p.Fill("[name=length]", "0")
	p.press("#confirm", http.StatusBadRequest)
	look("refused-form")
	if !browser.Eval[bool](p.Browser, `document.activeElement.matches("[name=length][aria-invalid=true]")`) {
		t.Error("the field at fault lacks the focus, or its mark")
	}
	p.open("https://"+addr+"/console/grants?entry=192.0.0.0/2&sites=Git", http.StatusOK)
	p.press("#add [name=entry]", http.StatusOK)
	look("question")
	p.press("#anyway", http.StatusOK)
	p.press(`[aria-label="Revoke 192.0.0.0/2"]`, http.StatusOK)
	p.WantText("#still", "198.51.100.0/25", "Oslo office")
	look("still-admitted")
}

// fill gives the list a month of a small company's life.
func fill(t *testing.T, l list) {
	ctx, now, random := t.Context(), time.Now(), rand.New(rand.NewPCG(1, 2))
	check := func(_ any, err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	s, err := store.Open(ctx, database.Config{Dir: l.dir})
	check(nil, err)
	defer s.Close()
	by := store.Actor{Name: "terraform", Addr: netip.MustParseAddr("198.51.100.7"), AdminFrom: true}
	for _, line := range []string{
		"127.0.0.1/32 This machine", "198.51.100.0/25 Oslo office", "198.51.100.128/26 Lisbon office", "2001:db8:a::/48 VPN",
		"192.0.2.16/28 Old data centre", "10.0.0.0/8 Internal", "2001:db8:aaaa:bbbb:cccc:dddd:eeee:ffff/128 رایانه\u200cهای ساخت",
	} {
		cidr, comment, _ := strings.Cut(line, " ")
		check(s.Create(ctx, by, store.BlockDraft{CIDR: cidr, Network: netip.MustParsePrefix(cidr), Enabled: comment != "Internal", Comment: &comment}))
	}
	check(nil, s.SetSwitch(ctx, by, true))
	for _, g := range []store.GrantDraft{
		{Entry: "2001:db8:aaaa:bbbb:cccc:dddd:eeee:fffe/128", Expires: now.AddDate(0, 0, 2), Comment: "Laptop"},
		{Entry: "dns:home.example", Comment: "Home"},
		{Entry: "192.0.2.64/29", Expires: now.AddDate(0, 0, 45), Sites: []string{"git", "wiki"}, Comment: "Contractors, until the audit ends"},
		{Entry: "203.0.113.77", Expires: now.Add(7 * time.Hour), Sites: []string{"git"}, Comment: "Conference hotel"},
	} {
		check(s.AddGrant(ctx, by, g))
	}

	state, err := s.State(ctx)
	check(nil, err)
	r := protocol.Report{Sequence: 1, Version: "v1.1.0", Revision: protocol.Revision{Blocks: state.Revision, Grants: state.GrantsRevision}}
	for day := range 30 {
		at, busy := now.Add(-time.Duration(day)*24*time.Hour-3*time.Minute), int64(40)
		if at.Weekday() == time.Saturday || at.Weekday() == time.Sunday {
			busy = 6
		}
		for _, client := range []string{"198.51.100.7", "198.51.100.8", "198.51.100.130", "2001:db8:a::5"} {
			r.Counts = append(r.Counts, protocol.Count{Client: client, Site: "git", N: busy + random.Int64N(busy), Last: at})
		}
		r.Counts = append(r.Counts, protocol.Count{Refused: true, Client: []string{"192.0.2.200", protocol.OtherClients}[day%2], Site: "wiki", N: 1 + random.Int64N(40), Last: at})
	}
	r.References = []protocol.Reference{{Reference: "0f7cd8642eed", Client: "2001:db8:5:6:aaaa:bbbb:cccc:dddd", Site: "git", Time: now}}
	for i, client := range []string{cafe, "203.0.113.77", protocol.UnknownClient} {
		r.References = append(r.References, protocol.Reference{Reference: fmt.Sprintf("%012x", random.Int64N(1<<48)), Client: client, Site: "git", Time: now.Add(-time.Duration(i*i+1) * time.Hour)})
	}
	for _, r.Name = range []string{"gate-oslo-1", "gate-oslo-2", "gate-lisbon"} {
		r.Instance = r.Name
		check(nil, reports.NewRecorder(s.DB).Record(ctx, r))
		r.Counts, r.References = nil, nil
	}
}
