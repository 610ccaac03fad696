package store

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/matcher"
)

func testBlocks(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by := admin(t, s)
	d := draft("198.51.100.6/24", true)
	for _, d.Comment = range []*string{new("'); DROP TABLE blocks; -- \\ $1 ü\n"), new(""), nil} {
		created := must(s.Create(ctx, by, d))
		if got := must(s.Block(ctx, by, created.ID)); got.CIDR != d.CIDR || !reflect.DeepEqual(got.Comment, d.Comment) || !reflect.DeepEqual(got, created) {
			t.Errorf("wrote %+v, got %+v, and read %+v", d, created, got)
		}
		want(t, s.Delete(ctx, by, created.ID), nil)
		want(t, errOf(s.Block(ctx, by, created.ID)), ErrNoBlock)
	}

	created := must(open(t, cfg).Create(ctx, by, d))
	if created.ID != 4 {
		t.Errorf("after three deleted blocks, a new one has the id %d", created.ID)
	}
	by = must(s.AddClient(ctx, "test", "editor", false)).Actor(by)
	got := must(s.Modify(ctx, by, created.ID, draft("198.51.100.0/24", false)))
	if got.CreatedBy != "admin" || got.Created != created.Created || got.ModifiedBy != "editor" || got.Enabled {
		t.Errorf("the modified block is %+v", got)
	}
}

func testAudit(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by := admin(t, s)
	must(s.Create(ctx, by, draft("::1", true)))
	must(s.Modify(ctx, by, 1, draft("::2", true)))
	for _, on := range []bool{true, true, false} {
		want(t, s.SetSwitch(ctx, by, on), nil)
	}
	want(t, s.Delete(ctx, by, 1), nil)
	want(t, s.Delete(ctx, by, 1), ErrNoBlock)

	expected := [][4]string{
		{"test ", "client.add", `null`, `"name":"admin"`},
		{"admin 192.0.2.1", "block.create", `null`, `"::1"`},
		{"admin 192.0.2.1", "block.modify", `"::1"`, `"::2"`},
		{"admin 192.0.2.1", "switch.on", `false`, `true`},
		{"admin 192.0.2.1", "switch.off", `true`, `false`},
		{"admin 192.0.2.1", "block.delete", `"::2"`, `null`},
	}
	entries := trail(t, s)
	if len(entries) != len(expected) {
		t.Fatalf("the trail has %d entries, want %d", len(entries), len(expected))
	}
	for i, e := range entries {
		w, before, after := expected[i], string(e.Before), string(e.After)
		if e.Actor+" "+e.Address != w[0] || string(e.Action) != w[1] || !strings.Contains(before, w[2]) || !strings.Contains(after, w[3]) ||
			time.Since(e.Time.Time).Abs() > time.Hour || strings.Contains(after, must(s.Clients(ctx))[0].Secret) {
			t.Errorf("entry %d is %s %s %s %s %s %s, want %q", e.ID, e.Time, e.Actor, e.Address, e.Action, before, after, w)
		}
	}

	if page := must(s.AuditPage(ctx, AuditFilter{}, database.Range{Offset: 2, Limit: 2})); page.Total != 6 || len(page.Rows) != 2 ||
		page.Rows[0].Change() != "off -> on" || page.Rows[1].Change() != "#1 ::1 enabled -> #1 ::2 enabled" {
		t.Errorf("the second page is %+v", page)
	}

	const total = 2*AuditBatch + 1
	dbtest.Exec(t, s.DB, fmt.Sprintf(`
		WITH RECURSIVE n (i) AS (SELECT 7 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
		INSERT INTO audit SELECT i, '', '', '', '', 'null', 'null' FROM n`, total))
	if entries := trail(t, s); len(entries) != total || entries[total-1].ID != total {
		t.Errorf("a trail of %d entries read as %d", total, len(entries))
	}
}

func testFailedWriteLeavesNothing(t *testing.T, cfg database.Config) {
	s := open(t, cfg)
	by := admin(t, s)
	before := must(s.State(t.Context()))
	dbtest.Exec(t, s.DB, `DROP TABLE audit`)
	if _, err := s.Create(t.Context(), by, draft("::1", true)); err == nil {
		t.Error("a write succeeded without its audit entry")
	}
	if list := must(s.List(t.Context(), by)); len(list.Blocks) != 0 || must(s.State(t.Context())) != before {
		t.Errorf("the failed write left %+v", list)
	}
}

func testClients(t *testing.T, cfg database.Config) {
	s, other, ctx := open(t, cfg), open(t, cfg), t.Context()
	client := must(s.AddClient(ctx, "test", "admin", false))
	by := client.Actor(Actor{})
	if got := must(other.Client(ctx, client.ClientToken)); got != client {
		t.Errorf("added %+v, and read %+v", client, got)
	}
	want(t, errOf(s.Client(ctx, "admin")), ErrNoClient)
	want(t, errOf(s.AddClient(ctx, "test", "admin", true)), ErrNameTaken)

	want(t, other.RevokeClient(ctx, "test", "admin"), nil)
	want(t, other.RevokeClient(ctx, "test", "admin"), ErrNoClient)
	want(t, errOf(s.Create(ctx, by, draft("::1", true))), ErrRevoked)
	if got := must(s.Client(ctx, client.ClientToken)); !got.Revoked() || got.Secret != "" {
		t.Errorf("the revoked client is %+v", got)
	}

	by = must(s.AddClient(ctx, "test", "admin", true)).Actor(by)
	want(t, errOf(s.Create(ctx, by, draft("::1", true))), ErrReadOnly)
	if all := must(s.Clients(ctx)); len(all) != 2 {
		t.Errorf("the clients are %+v", all)
	}
}

func testNonces(t *testing.T, cfg database.Config) {
	s, ctx, later := open(t, cfg), t.Context(), time.Now().Add(time.Hour)
	want(t, s.Spend(ctx, "a", "1", later), nil)
	want(t, s.Spend(ctx, "b", "1", later), nil)
	want(t, s.Spend(ctx, "a", "old", time.Now().Add(-time.Hour)), nil)
	want(t, open(t, cfg).Spend(ctx, "a", "1", later), ErrReplayed)
	if kept := dbtest.Rows(t, s.DB, "nonces"); kept != 2 {
		t.Errorf("%d nonces are kept, want the two that have not expired", kept)
	}
}

func testLimits(t *testing.T, cfg database.Config) {
	s := open(t, cfg)
	by := admin(t, s)
	for i, nearlyFull := range [][2]int64{{matcher.MaxBlocks - 1, 0}, {1, math.MaxInt32 - 1}} {
		dbtest.Exec(t, s.DB, `UPDATE account SET block_count = $1, last_block_id = $2`, nearlyFull[0], nearlyFull[1])
		must(s.Create(t.Context(), by, draft(fmt.Sprint("::", i), true)))
		want(t, errOf(s.Create(t.Context(), by, draft("::9", true))), ErrFull)
	}
}

func testChangesByAnother(t *testing.T, cfg database.Config) {
	s, other := open(t, cfg), open(t, cfg)
	if cfg.URL != "" {
		s.poll = time.Hour // only an announcement can tell
	}
	first := s.Changed()
	watch(t, s)
	await(t, "the first look", first)
	for _, change := range []func(){
		func() { admin(t, other) },
		func() { want(t, other.RevokeClient(t.Context(), "test", "admin"), nil) },
	} {
		changed := s.Changed()
		change()
		await(t, "the change", changed)
	}
}

func testSearch(t *testing.T, cfg database.Config) {
	s := open(t, cfg)
	by := admin(t, s)
	for i, comment := range []string{"ÖSTERREICH", "İstanbul 100%", `a_b\c`, "Shop"} {
		d := draft(fmt.Sprintf("2001:DB8:%d::/48", i+1), true)
		d.Comment = &comment
		must(s.Create(t.Context(), by, d))
	}
	for text, expected := range map[string]string{
		"österreich": "1", "istanbul": "2", "%": "2", `_B\`: "3", "s_op": "", "sHOP": "4", "db8:3": "3", "2001:db8::/32": "4321", "2001:db8:2::7": "2",
	} {
		var got string
		for _, b := range must(s.Search(t.Context(), by, BlockQuery{Text: text}, database.Range{Limit: 9})).Rows {
			got += fmt.Sprint(b.ID)
		}
		if got != expected {
			t.Errorf("%q found the blocks %q, want %q", text, got, expected)
		}
	}
}

// The second click of a double click may read the block that the first has just written.
func testSecondClickIsNotStale(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by := admin(t, s)
	b := must(s.Create(ctx, by, draft("192.0.2.0/24", true)))
	seen := must(s.LastEntry(ctx))
	by.Form = &Submission{Digest: "save", Seen: seen}
	b = must(s.Modify(ctx, by, b.ID, draft("192.0.2.0/25", true)))

	second := &Submission{Digest: "save", Seen: seen}
	want(t, s.CheckForm(ctx, second, b), ErrRepeated)
	if second.Entry != seen+1 {
		t.Errorf("the second click leads to the entry %d, want %d", second.Entry, seen+1)
	}
	want(t, s.CheckForm(ctx, &Submission{Digest: "another's", Seen: seen}, b), ErrStale)
}
