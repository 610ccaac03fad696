package signin

import (
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"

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
			if got, err := SpendLink(ctx, replicas[i%2], from, link); err == nil && winners.Add(1) == 1 {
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
	must(replicas[1].Create(ctx, by, draft("192.0.2.0/24", true)))
	unused := must(AddLink(ctx, replicas[0], "test", Person{Name: "Ann"}))
	bob := must(Begin(ctx, replicas[0], from, Person{Name: "bob"}))
	if ended := must(EndAll(ctx, replicas[0], "test", "ann")); ended.SignIns != 1 || ended.Links != 1 {
		t.Errorf("signing out ended %+v", ended)
	}
	want(t, errOf(replicas[1].Create(ctx, by, draft("198.51.100.0/24", true))), ErrSignedOut) // a write that was under way
	want(t, errOf(Find(ctx, replicas[1], in.Token)), ErrSignedOut)
	want(t, errOf(SpendLink(ctx, replicas[1], from, unused)), ErrBadLink)
	want(t, errOf(Find(ctx, replicas[1], bob.Token)), nil)
}

func open(t *testing.T, cfg database.Config) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), cfg)
	want(t, err, nil)
	t.Cleanup(func() { want(t, s.Close(), nil) })
	return s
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
