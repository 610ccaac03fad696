package store

import (
	"errors"
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

func testGrants(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by := admin(t, s)
	before := must(s.State(ctx))
	added := []Grant{
		must(s.AddGrant(ctx, by, GrantDraft{Entry: "2001:db8::7", Expires: time.Date(9999, 1, 2, 3, 0, 0, 0, time.FixedZone("", 3600)), Sites: []string{"wiki", "git", "wiki"}, Comment: "'); -- ü"})),
		must(s.AddGrant(ctx, by, GrantDraft{Entry: "dns:Home.Example"})),
	}
	list := must(s.Grants(ctx))
	if !reflect.DeepEqual(list.Grants, added) ||
		fmt.Sprint(added) != `[#1 2001:db8::/64 at git,wiki until 9999-01-02T02:00:00.000Z "'); -- ü" #2 dns:home.example for ever]` {
		t.Errorf("added %v, and read %v", added, list.Grants)
	}
	if after := must(s.State(ctx)); after.Revision != before.Revision || after.Blocks != 0 || after.GrantsRevision == before.GrantsRevision || after.GrantsRevision != list.Revision {
		t.Errorf("the state went from %+v to %+v", before, after)
	}

	dbtest.Exec(t, s.DB, `UPDATE grants SET expires_at = $1 WHERE id = 1`, database.Now())
	want(t, errOf(s.RevokeGrant(ctx, by, 1)), ErrNoGrant)
	must(s.RevokeGrant(ctx, by, 2))
	want(t, errOf(s.RevokeGrant(ctx, by, 2)), ErrNoGrant)
	if left := must(s.Grants(ctx)); len(left.Grants) != 0 || left.Revision == list.Revision {
		t.Errorf("after an expiry and a revocation, there is %+v", left)
	}
	if e := trail(t, s)[3]; e.Action != GrantRevoked || e.Actor != "admin" || e.Change() != "#2 dns:home.example for ever -> none" {
		t.Errorf("the revocation is recorded as %+v", e)
	}
	if g := must(s.AddGrant(ctx, by, GrantDraft{Entry: "192.0.2.7"})); g.ID != 3 || dbtest.Rows(t, s.DB, "grants") != 1 {
		t.Errorf("the next grant is %v, among %d rows", g, dbtest.Rows(t, s.DB, "grants"))
	}
}

func testBadGrants(t *testing.T, cfg database.Config) {
	s := open(t, cfg)
	by := admin(t, s)
	for says, d := range map[string]GrantDraft{
		"office":           {Entry: "office"},
		"198.51.100.0/2":   {Entry: "198.51.100.0/2"},
		"has passed":       {Entry: "::1", Expires: time.Now().Add(-time.Second)},
		"9999":             {Entry: "::1", Expires: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)},
		`"" cannot be`:     {Entry: "::1", Sites: []string{""}},
		`"a b" cannot be`:  {Entry: "::1", Sites: []string{"a b"}},
		"NUL":              {Entry: "::1", Comment: "\x00"},
		"limit of 1024 by": {Entry: "::1", Comment: strings.Repeat("a", 1025)},
	} {
		if refusal, _ := errors.AsType[RuleError](errOf(s.AddGrant(t.Context(), by, d))); !strings.Contains(string(refusal), says) {
			t.Errorf("got %q, want %q in it", refusal, says)
		}
	}
	if n := dbtest.Rows(t, s.DB, "grants"); n != 0 {
		t.Errorf("%d were added", n)
	}
}

func testGrantsAndTheRules(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by, traveller := admin(t, s), Actor{Name: "Ann", Addr: netip.MustParseAddr("203.0.113.9")}
	own := GrantDraft{Entry: "203.0.113.9"}
	must(s.AddGrant(ctx, traveller, own))
	want(t, mayManage(t, s, traveller), nil)
	want(t, s.SetSwitch(ctx, by, true), ErrEmptyList)
	must(s.Create(ctx, by, draft("198.51.100.0/24", true)))
	want(t, s.SetSwitch(ctx, traveller, true), ErrWouldLockOut)
	want(t, s.SetSwitch(ctx, by, true), nil)

	want(t, errOf(s.AddGrant(ctx, traveller, own)), ErrOffList)
	want(t, errOf(s.RevokeGrant(ctx, traveller, 1)), ErrOffList)
	want(t, mayManage(t, s, traveller), ErrOffList)
	want(t, s.Delete(ctx, by, 1), ErrNoEnabledBlock)
	want(t, errOf(s.AddGrant(ctx, Actor{AdminFrom: true, ReadOnly: true}, own)), ErrReadOnly)
	must(s.RevokeGrant(ctx, Actor{Addr: netip.MustParseAddr("198.51.100.7")}, 1))
}

func testGrantLimits(t *testing.T, cfg database.Config) {
	s := open(t, cfg)
	by := admin(t, s)
	for _, limit := range []struct {
		entry    string
		from, to int
		refusal  error
	}{
		{"dns:home.example", 1, listfile.MaxNames - 1, ErrTooManyNames},
		{"192.0.2.7/32", listfile.MaxNames + 1, protocol.MaxGrants - 1, ErrTooManyGrants},
	} {
		dbtest.Exec(t, s.DB, fmt.Sprintf(`
			WITH RECURSIVE n (i) AS (SELECT %d UNION ALL SELECT i + 1 FROM n WHERE i < %d)
			INSERT INTO grants SELECT -i, '%s', NULL, '', '', '', '' FROM n`, limit.from, limit.to, limit.entry))
		must(s.AddGrant(t.Context(), by, GrantDraft{Entry: limit.entry}))
		want(t, errOf(s.AddGrant(t.Context(), by, GrantDraft{Entry: limit.entry})), limit.refusal)
	}
}

func TestOnlyABareIPv6AddressIsWidened(t *testing.T) {
	for text, expected := range map[string]string{
		"2001:db8::7": "2001:db8::/64 true", "2001:db8::7/128": "2001:db8::7/128 false", "2001:db8:0:1::7/56": "2001:db8::/56 false",
		"64:ff9b::192.0.2.7": "64:ff9b::c000:207/128 false", "::1": "::/64 true",
		"192.0.2.7": "192.0.2.7/32 false", "::ffff:192.0.2.7": "192.0.2.7/32 false", "dns:home.example/64": "dns:home.example/64 false",
	} {
		if entry, widened, err := ParseGrantEntry(text); err != nil || fmt.Sprint(entry, " ", widened) != expected {
			t.Errorf("%s gave %s, %t, %v", text, entry, widened, err)
		}
	}
}
