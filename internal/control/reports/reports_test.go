package reports

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

func TestReports(t *testing.T) {
	dbtest.Suite{
		"search":                testSearch,
		"reports count once":    testReportsCountOnce,
		"reports stay bounded":  testReportsStayBounded,
		"a flood loses its own": testFloodLosesItsOwnFirst,
		"old reports go":        testOldReportsGo,
		"gates":                 testGates,
		"impact":                testImpact,
	}.Run(t)
}

func report(gate string, sequence int64, counts ...protocol.Count) protocol.Report {
	return protocol.Report{Instance: gate, Sequence: sequence, Name: gate, Version: "v1", Revision: protocol.Revision{Blocks: "old", Grants: "old"}, Counts: counts}
}

func logins(client, site string, n int64) protocol.Count {
	return protocol.Count{Client: client, Site: site, N: n, Last: time.Now()}
}

// refused returns the rows that q picks, in a form that is easy to compare.
func refused(t *testing.T, s server, q protocol.RefusalQuery) string {
	t.Helper()
	var rows []string
	for _, r := range must(Refusals(t.Context(), s.DB, q, database.Range{Limit: 100})).Rows {
		rows = append(rows, fmt.Sprint(r.Client, " ", r.Site, " ", r.Reference, " ", r.Count))
	}
	return strings.Join(rows, "; ")
}

// wantTotals checks the chart's totals, and that the clients' rows add up to them.
func wantTotals(t *testing.T, s server, logins, refusals int64) {
	t.Helper()
	var sum Hour
	for _, h := range dbtest.Read(t, s.DB, func(tx database.Tx) []Hour { return Hours(tx, time.Now().Add(-protocol.ReportLife)) }) {
		sum.Logins, sum.Refusals = sum.Logins+h.Logins, sum.Refusals+h.Refusals
	}
	if byClient := must(Refusals(t.Context(), s.DB, protocol.RefusalQuery{}, database.Range{})).Count; sum.Logins != logins || sum.Refusals != refusals || byClient != refusals {
		t.Errorf("the totals are %+v, and %d refusals by client; want %d logins and %d refusals", sum, byClient, logins, refusals)
	}
}

func testReportsCountOnce(t *testing.T, cfg database.Config) {
	a, b, ctx, at := open(t, cfg), open(t, cfg), t.Context(), time.Now()
	r := report("gate", 1, logins("198.51.100.7", "git", 3), protocol.Count{Refused: true, Client: "203.0.113.9", Site: "git", N: 5, Last: at.Add(-3 * time.Minute)})
	r.References = []protocol.Reference{
		{Reference: "bbb", Client: "203.0.113.9", Site: "git", Time: at.Add(-2 * time.Minute), Noise: 1},
		{Reference: "aaa", Client: "203.0.113.9", Site: "git", Time: at.Add(-time.Minute), Noise: 2},
		{Reference: "ccc", Client: "2001:db8::7", Site: "wiki", Time: at.Add(-48 * time.Hour), Noise: 1},
		{Reference: "ddd", Client: protocol.UnknownClient, Site: "wiki", Time: at.Add(time.Hour), Noise: 1}, // from a fast clock
	}
	record := func(s server, r protocol.Report) func() error { return func() error { return s.Record(ctx, r) } }
	if n := together(t, record(a, r), record(a, r), record(b, r), record(b, report("other", 1, logins("::1", "git", 1)))); n != 4 {
		t.Fatalf("%d of four reports were acknowledged", n)
	}
	wantTotals(t, a, 4, 9)

	const traveller, home, unknown = "203.0.113.9 git aaa 7", "2001:db8::7 wiki ccc 1", "unknown wiki ddd 1"
	for q, expected := range map[protocol.RefusalQuery]string{
		{}:                          unknown + "; " + traveller + "; " + home,
		{Since: at.Add(-time.Hour)}: unknown + "; " + traveller,
		{Since: at.Add(time.Hour)}:  "",
		{Site: "git"}:               traveller,
		{Site: "\x00"}:              "",
		{Reference: " BBB "}:        "203.0.113.9 git bbb 1",
		{Reference: "b%"}:           "",
		{Client: netip.MustParsePrefix("203.0.113.9/32")}:  traveller,
		{Client: netip.MustParsePrefix("203.0.113.10/31")}: "",
		{Client: netip.MustParsePrefix("::/0")}:            home,
	} {
		if got := refused(t, b, q); got != expected {
			t.Errorf("%+v gave %q, want %q", q, got, expected)
		}
	}
}

func testReportsStayBounded(t *testing.T, cfg database.Config) {
	s, ctx, at := open(t, cfg), t.Context(), time.Now()
	s.caps = caps{references: 30, logins: 5, refusals: 5, gates: 3}
	first := report("first", 1)
	first.References = []protocol.Reference{{Reference: "quiet", Client: "203.0.113.9", Site: "git", Time: at, Noise: 1}}
	want(t, s.Record(ctx, first), nil)
	for i := range 10 {
		r := report(fmt.Sprint("gate", i), 1)
		for j := range 25 {
			client, site := fmt.Sprintf("10.0.%d.%d", i, j), fmt.Sprint("site", j)
			r.Counts = append(r.Counts, protocol.Count{Client: client, Site: site, N: 2, Last: at})
			r.References = append(r.References, protocol.Reference{Reference: fmt.Sprint("flood", i, "-", j), Client: client, Site: site, Time: at, Noise: 5})
		}
		s.turn <- struct{}{}
		s.prunedAt = time.Time{}
		<-s.turn
		want(t, s.Record(ctx, r), nil)
	}
	wantTotals(t, s, 500, 251)
	if references, counts, gates := dbtest.Rows(t, s.DB, "report_references"), dbtest.Rows(t, s.DB, "report_counts"), dbtest.Rows(t, s.DB, "report_gates"); references != 30 || counts != 22 || gates > 4 {
		t.Errorf("there are %d references, %d counts and %d gates", references, counts, gates)
	}
	if got := refused(t, s, protocol.RefusalQuery{Reference: "quiet"}); got != "203.0.113.9 git quiet 1" {
		t.Errorf("the quiet visitor's reference gave %q", got)
	}
}

func testFloodLosesItsOwnFirst(t *testing.T, cfg database.Config) {
	s := open(t, cfg)
	s.caps.references, s.caps.newest = 20, 2
	var sequence int64
	refuse := func(name, client string, noise int) {
		sequence++
		r := report("gate", sequence)
		r.References = []protocol.Reference{{Reference: name, Client: client, Site: "git", Time: time.Now(), Noise: noise}}
		want(t, s.Record(t.Context(), r), nil)
	}
	refuse("retried", "203.0.113.9", 3)
	for _, noise := range []int{1, 4} { // each of the flood's clients is quiet at first
		for i := range 19 {
			refuse(fmt.Sprint("flood", noise, "-", i), fmt.Sprint("10.0.0.", i), noise)
		}
	}
	refuse("insistent", "203.0.113.10", 9)
	for _, name := range []string{"retried", "insistent"} {
		if got := refused(t, s, protocol.RefusalQuery{Reference: name}); got == "" {
			t.Errorf("the reference %q is lost", name)
		}
	}
	wantTotals(t, s, 0, sequence)
}

func testOldReportsGo(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	r := report("gate", 1, logins("198.51.100.7", "git", 1))
	r.References = []protocol.Reference{{Reference: "old", Client: "203.0.113.9", Site: "git", Time: time.Now().Add(-3 * day), Noise: 1}, {Reference: "kept", Client: "203.0.113.9", Site: "git", Time: time.Now(), Noise: 1}}
	r.Counts[0].Last = r.References[0].Time
	want(t, s.Record(ctx, r), nil)
	for table, column := range map[string]string{"report_references": "at", "report_counts": "day", "report_hours": "start_at", "report_gates": "seen_at"} {
		dbtest.Exec(t, s.DB, fmt.Sprintf(`UPDATE %s SET %s = %[2]s - %d`, table, column, (29*day).Milliseconds()))
	}
	if got := refused(t, s, protocol.RefusalQuery{}); got != "203.0.113.9 git kept 1" || len(dbtest.Read(t, s.DB, Gates)) != 0 {
		t.Errorf("29 days on, the refusals are %q, and the gates %v", got, dbtest.Read(t, s.DB, Gates))
	}
	want(t, open(t, cfg).Record(ctx, report("gate", 2)), nil)
	wantTotals(t, s, 0, 1)
	if references, counts := dbtest.Rows(t, s.DB, "report_references"), dbtest.Rows(t, s.DB, "report_counts"); references != 1 || counts != 0 {
		t.Errorf("there are %d references and %d counts", references, counts)
	}
}

func testGates(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	admin(t, s)
	state := must(s.State(ctx))
	for instance, name := range map[string]string{"a": "current", "stopped-a": "current", "b": "behind", "stopped-c": "silent"} {
		r := report(instance, 1)
		if r.Name = name; instance == "a" || name == "silent" {
			r.Blocks, r.Grants = state.Revision, state.GrantsRevision
		}
		want(t, s.Record(ctx, r), nil)
	}
	dbtest.Exec(t, s.DB, `UPDATE report_gates SET seen_at = seen_at - 3600000 WHERE instance LIKE 'stopped%'`)
	for age, expected := range map[time.Duration]string{
		time.Hour:  "[behind false true current false false silent true false]",
		-time.Hour: "[behind false false current false false silent true false]", // the change is too fresh to be missed
	} {
		dbtest.Exec(t, s.DB, `UPDATE audit SET at = $1`, database.TimeOf(time.Now().Add(-age)))
		var got []string
		for _, g := range dbtest.Read(t, s.DB, Gates) {
			got = append(got, fmt.Sprint(g.Name, " ", g.Silent, " ", g.Behind))
		}
		if fmt.Sprint(got) != expected {
			t.Errorf("got %v, want %s", got, expected)
		}
	}
}

func testImpact(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by := admin(t, s)
	for _, d := range []store.BlockDraft{draft("198.51.100.0/24", true), draft("198.51.100.128/25", true), draft("198.51.0.0/16", false)} {
		must(s.Create(ctx, by, d))
	}
	must(s.AddGrant(ctx, by, store.GrantDraft{Entry: "198.51.100.7", Sites: []string{"wiki"}}))
	if impact := must(Impact(ctx, s.DB, 1, netip.Prefix{})); impact.Known {
		t.Errorf("with no report, the impact is %+v", impact)
	}
	want(t, errOf(Impact(ctx, s.DB, 9, netip.Prefix{})), store.ErrNoBlock)
	want(t, s.Record(ctx, report("gate", 1,
		logins("198.51.100.7", "git", 1), logins("198.51.100.7", "wiki", 2), logins("198.51.100.8", "git", 4), logins("198.51.100.8", "wiki", 8),
		logins("198.51.100.200", "git", 16), logins("198.51.101.0", "git", 32), logins(protocol.OtherClients, "git", 64), protocol.Count{Refused: true, Client: "198.51.100.9", Site: "git", N: 128, Last: time.Now()},
	)), nil)
	for _, tt := range []struct {
		id           int64
		keep         netip.Prefix
		logins       int64
		clients      []string
		unattributed int64
	}{
		{1, netip.Prefix{}, 13, []string{"198.51.100.8 12", "198.51.100.7 1"}, 64},
		{1, netip.MustParsePrefix("198.51.100.8/29"), 1, []string{"198.51.100.7 1"}, 64},
		{2, netip.Prefix{}, 0, nil, 64}, // the first block holds it all
		{3, netip.Prefix{}, 0, nil, 0},  // it admits no one as it is
	} {
		got := must(Impact(ctx, s.DB, tt.id, tt.keep))
		var clients []string
		for _, c := range got.Clients {
			clients = append(clients, fmt.Sprint(c.Addr, " ", c.Logins))
		}
		if !got.Known || got.Logins != tt.logins || !slices.Equal(clients, tt.clients) || got.Addresses != len(clients) || got.Unattributed != tt.unattributed {
			t.Errorf("got %+v, want %+v", got, tt)
		}
	}
}

func testSearch(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by := admin(t, s)
	for _, b := range [][2]string{{"198.51.100.0/24", "Büro"}, {"198.51.0.0/16", "100%"}, {"2001:DB8::/32", `a_b\`}, {"192.0.2.7", "off"}} {
		d := draft(b[0], b[1] != "off")
		d.Comment = &b[1]
		must(s.Create(ctx, by, d))
	}
	want(t, s.Record(ctx, report("gate", 1, logins("198.51.7.7", "git", 1), logins("192.0.2.7", "git", 1))), nil)
	for q, expected := range map[store.BlockQuery]string{
		{}: "[4 3 2 1]", {Text: "bürO"}: "[1]", {Text: "%"}: "[2]", {Text: "_"}: "[3]", {Text: `\`}: "[3]", {Text: "'\x00"}: "[]", {Text: "db8"}: "[3]",
		{Text: " 198.51.100.9 "}: "[2 1]", {Text: "2001:db8:5::/48"}: "[3]", {Disabled: true}: "[4]", {Unused: true}: "[4 3 1]",
	} {
		ids := []int64{}
		page := must(s.Search(ctx, by, q, database.Range{Limit: 10}))
		for _, b := range page.Rows {
			if ids = append(ids, b.ID); b.LastLogin.IsZero() == (b.ID == 2) {
				t.Errorf("the last login of block %d is %v", b.ID, b.LastLogin)
			}
		}
		if fmt.Sprint(ids) != expected || page.Total != int64(len(ids)) {
			t.Errorf("%+v found %v of %d, want %s", q, ids, page.Total, expected)
		}
	}
	if page := must(s.Search(ctx, by, store.BlockQuery{}, database.Range{Offset: 3, Limit: 3})); page.Total != 4 || len(page.Rows) != 1 {
		t.Errorf("the last page is %+v", page)
	}
}

// together runs each call at once, and returns how many succeeded.
func together(t *testing.T, calls ...func() error) (succeeded int) {
	t.Helper()
	errs := make([]error, len(calls))
	var running sync.WaitGroup
	for i, call := range calls {
		running.Go(func() { errs[i] = call() })
	}
	running.Wait()
	for _, err := range errs {
		if err == nil {
			succeeded++
		} else if _, refused := errors.AsType[store.RuleError](err); !refused {
			t.Fatal(err)
		}
	}
	return succeeded
}

// A server is one replica.
type server struct {
	*store.Store
	*Recorder
}

func open(t *testing.T, cfg database.Config) server {
	t.Helper()
	s, err := store.Open(t.Context(), cfg)
	want(t, err, nil)
	t.Cleanup(func() { want(t, s.Close(), nil) })
	return server{s, NewRecorder(s.DB)}
}

// admin adds a client, and returns it as a caller whom few rules bind.
func admin(t *testing.T, s server) store.Actor {
	t.Helper()
	client, err := s.AddClient(t.Context(), "test", "admin", false)
	want(t, err, nil)
	return client.Actor(store.Actor{Addr: netip.MustParseAddr("192.0.2.1"), AdminFrom: true})
}

func draft(cidr string, enabled bool) store.BlockDraft {
	network, err := matcher.ParsePrefix(cidr)
	if err != nil {
		panic(err)
	}
	return store.BlockDraft{CIDR: cidr, Network: network, Enabled: enabled}
}

func want(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got the error %v, want %v", got, want)
	}
}

// must is for calls that only a broken database can fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errOf[T any](_ T, err error) error { return err }
