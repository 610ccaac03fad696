package signin

import (
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/matcher"
)

func TestSignIns(t *testing.T) { dbtest.Suite{"two replicas": testSignIns}.Run(t) }

func testSignIns(t *testing.T, cfg database.Config) {
	ctx, replicas := t.Context(), []*store.Store{open(t, cfg), open(t, cfg)}
	from, before := store.Actor{Addr: netip.MustParseAddr("192.0.2.1")}, must(replicas[0].State(ctx))
	link := must(AddLink(ctx, replicas[0], "test", Person{Name: "Ann"}))

	var winners atomic.Int32
	var in Session
	var racing sync.WaitGroup
	for i := range 8 {
		racing.Go(func() {
			if got, err := SpendLink(ctx, replicas[i%2], from, link, ""); err == nil && winners.Add(1) == 1 {
				in = got
			}
		})
	}
	if racing.Wait(); winners.Load() != 1 {
		t.Fatalf("one link signed in %d times", winners.Load())
	}
	if after := must(replicas[0].State(ctx)); after != before {
		t.Errorf("signing in moved the state from %v to %v, which wakes every gate", before, after)
	}

	by := must(Find(ctx, replicas[1], in.Token)).Actor(from)
	must(replicas[1].Create(ctx, by, draft("192.0.2.0/24")))
	unused := must(AddLink(ctx, replicas[0], "test", Person{Name: "Ann"}))
	bob := must(Begin(ctx, replicas[0], from, Person{Name: "bob"}))
	if ended := must(EndAll(ctx, replicas[0], "test", "ann")); ended.SignIns != 1 || ended.Links != 1 {
		t.Errorf("signing out ended %+v", ended)
	}
	want(t, errOf(replicas[1].Create(ctx, by, draft("198.51.100.0/24"))), ErrSignedOut) // a write that was under way
	want(t, errOf(Find(ctx, replicas[1], in.Token)), ErrSignedOut)
	want(t, errOf(SpendLink(ctx, replicas[1], from, unused, "")), ErrBadLink)
	want(t, errOf(Find(ctx, replicas[1], bob.Token)), nil)
}

func open(t *testing.T, cfg database.Config) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), cfg)
	want(t, err, nil)
	t.Cleanup(func() { want(t, s.Close(), nil) })
	return s
}

func draft(cidr string) store.BlockDraft {
	network, err := matcher.ParsePrefix(cidr)
	if err != nil {
		panic(err)
	}
	return store.BlockDraft{CIDR: cidr, Network: network, Enabled: true}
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

func TestPeople(t *testing.T) {
	dbtest.Suite{"the helpdesk": testHelpdesk, "a leaver": testLeaver, "a second click": testSecondClick}.Run(t)
}

var office = store.Actor{Addr: netip.MustParseAddr("192.0.2.1")}

func testHelpdesk(t *testing.T, cfg database.Config) {
	ctx, s := t.Context(), open(t, cfg)
	block := must(s.Create(ctx, office, draft("192.0.2.0/24")))
	forever := must(s.AddGrant(ctx, office, store.GrantDraft{Entry: "dns:home.example"}))
	in := must(SpendLink(ctx, s, office, must(AddLink(ctx, s, "test", Person{Name: "hal", Helpdesk: true})), ""))
	must(AddLink(ctx, s, "test", Person{Name: "hal", Helpdesk: true}))
	if n := dbtest.Rows(t, s.DB, "sign_ins"); n != 0 {
		t.Errorf("an older replica would find %d of the helpdesk's tokens", n)
	}

	hal, week := must(Find(ctx, s, in.Token)).Actor(office), time.Now().Add(7*24*time.Hour)
	for entry, refusal := range map[string]error{
		"203.0.113.0/24": nil, "2001:db8::1": nil, "64:ff9b::203.0.113.9": nil,
		"203.0.112.0/23": store.ErrHelpdeskTooWide, "2001:db8::/63": store.ErrHelpdeskTooWide, "dns:home.example": store.ErrHelpdeskTooWide,
		"64:ff9b::/96": store.ErrHelpdeskTooWide, "64:ff9b:1::/64": store.ErrHelpdeskTooWide, "2001:0:1::/64": store.ErrHelpdeskTooWide,
	} {
		if _, err := s.AddGrant(ctx, hal, store.GrantDraft{Entry: entry, Expires: week}); !errors.Is(err, refusal) {
			t.Errorf("%s: got %v, want %v", entry, err, refusal)
		}
	}
	must(s.RevokeGrant(ctx, hal, forever.ID))

	before := must(s.State(ctx))
	if _, err := s.AddGrant(ctx, hal, store.GrantDraft{Entry: "::ffff:0:0/96", Expires: week}); err == nil {
		t.Error("the helpdesk granted all of IPv4, as a /96")
	}
	want(t, errOf(s.AddGrant(ctx, hal, store.GrantDraft{Entry: "203.0.113.9"})), store.ErrHelpdeskTooLong)
	want(t, errOf(s.AddGrant(ctx, hal, store.GrantDraft{Entry: "203.0.113.9", Expires: week.Add(time.Hour)})), store.ErrHelpdeskTooLong)
	want(t, errOf(s.Create(ctx, hal, draft("198.51.100.0/24"))), store.ErrHelpdesk)
	want(t, s.Delete(ctx, hal, block.ID), store.ErrHelpdesk)
	want(t, s.SetSwitch(ctx, hal, true), store.ErrHelpdesk)
	want(t, errOf(revoke(t, s, hal, "hal")), store.ErrHelpdesk) // it ends no sign-in
	if after := must(s.State(ctx)); after != before {
		t.Errorf("what was refused moved the state from %v to %v", before, after)
	}
	want(t, End(ctx, s, hal, in), nil)
	want(t, errOf(Find(ctx, s, in.Token)), ErrSignedOut)
}

func revoke(t *testing.T, s *store.Store, by store.Actor, name string) ([]store.Grant, error) {
	return s.RevokePerson(t.Context(), by, name, func(tx database.Tx, names store.Names) { EndFor(tx, by, names) })
}

func testLeaver(t *testing.T, cfg database.Config) {
	ctx, s := t.Context(), open(t, cfg)
	const issuer = "https://id.example"
	earlier := must(Begin(ctx, s, office, Person{Name: "Östen (u1)", Helpdesk: true, Issuer: issuer, Subject: "u1"}))
	later := must(Begin(ctx, s, office, Person{Name: "osten@example.com", Issuer: issuer, Subject: "u1"}))
	bob := must(Begin(ctx, s, office, Person{Name: "bob", Issuer: issuer, Subject: "u2"}))
	for _, person := range []string{"östen (u1)", "bob", "", "Osten@example.com"} {
		must(s.AddGrant(ctx, office, store.GrantDraft{Entry: "203.0.113.9", Person: person}))
	}
	if hers := must(s.GrantsOf(ctx, "ÖSTEN (u1)")); len(hers) != 2 {
		t.Errorf("her grants are %v", hers)
	}

	before := must(s.State(ctx))
	ended, left := must(revoke(t, s, office, "osten@example.com")), must(s.Grants(ctx))
	if len(ended) != 2 || len(left.Grants) != 2 || left.Grants[0].Person != "bob" || left.Revision == before.GrantsRevision {
		t.Errorf("it ended %v, and left %v", ended, left)
	}
	if n := dbtest.Value[int](t, s.DB, `SELECT count(*) FROM audit WHERE action IN ('grant.revoke', 'console.signout')`); n != 4 {
		t.Errorf("the audit trail has %d entries for two grants and two sign-ins", n)
	}
	want(t, errOf(Find(ctx, s, earlier.Token)), ErrSignedOut)
	want(t, errOf(Find(ctx, s, later.Token)), ErrSignedOut)
	want(t, errOf(Find(ctx, s, bob.Token)), nil)
}

func testSecondClick(t *testing.T, cfg database.Config) {
	ctx, s := t.Context(), open(t, cfg)
	link := must(AddLink(ctx, s, "test", Person{Name: "ann"}))
	var clicks sync.WaitGroup
	for range 4 {
		clicks.Go(func() {
			if in, err := SpendLink(ctx, s, office, link, "hers"); err != nil || errOf(Find(ctx, s, in.Token)) != nil {
				t.Errorf("a click signed no one in: %v", err)
			}
		})
	}
	if clicks.Wait(); dbtest.Rows(t, s.DB, "sign_ins") != 1 || dbtest.Rows(t, s.DB, "audit") != 2 {
		t.Error("the clicks made more than one sign-in")
	}
	want(t, errOf(SpendLink(ctx, s, office, link, "another")), ErrBadLink)
	dbtest.Exec(t, s.DB, `UPDATE sign_ins SET ends_at = ends_at - 601`)
	want(t, errOf(SpendLink(ctx, s, office, link, "hers")), ErrBadLink)
}
