package store

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
)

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
		} else if _, refused := errors.AsType[RuleError](err); !refused {
			t.Fatal(err)
		}
	}
	return succeeded
}

// Each writer has a Store of its own, so only the database keeps them apart.
func testConcurrentWriters(t *testing.T, cfg database.Config) {
	a, b, c, ctx := open(t, cfg), open(t, cfg), open(t, cfg), t.Context()
	by := admin(t, a)
	for round := range 20 {
		first, second := draft("::1", true), draft("::2", true)
		create := func(s *Store) func() error { return func() error { return errOf(s.Create(ctx, by, first)) } }
		spend := func(s *Store) func() error {
			return func() error { return s.Spend(ctx, "a", fmt.Sprint(round), time.Now().Add(time.Hour)) }
		}
		if together(t, create(a), create(b), create(c)) != 1 || together(t, spend(a), spend(b), spend(c)) != 1 {
			t.Fatal("a network or a nonce was not taken exactly once")
		}
		id := must(a.Create(ctx, by, second)).ID
		want(t, a.SetSwitch(ctx, by, round%2 == 0), nil)

		second.Enabled = false
		n := together(t,
			func() error { return a.Delete(ctx, by, id-1) },
			func() error { return errOf(b.Modify(ctx, by, id, second)) },
			func() error { return c.SetSwitch(ctx, by, true) })
		blocks := must(a.List(ctx, by)).Blocks
		anyEnabled := slices.ContainsFunc(blocks, func(b Block) bool { return b.Enabled })
		if on := must(a.State(ctx)).SwitchOn; n != 2 || (on && !anyEnabled) {
			t.Fatalf("round %d: %d of three writes succeeded; switch on: %t; a block enabled: %t", round, n, on, anyEnabled)
		}

		want(t, a.SetSwitch(ctx, by, false), nil)
		for _, block := range blocks {
			want(t, a.Delete(ctx, by, block.ID), nil)
		}
	}
}

func testConcurrentFirstOpens(t *testing.T, cfg database.Config) {
	first := func() error {
		s, err := Open(t.Context(), cfg)
		if err != nil {
			return err
		}
		defer s.Close()
		return errOf(s.AddClient(t.Context(), "test", "admin", false))
	}
	if n := together(t, first, first, first, first); n != 1 {
		t.Errorf("%d of four processes added the one client", n)
	}
}

// victimEnv makes the test binary a writer on the Config that it holds.
const victimEnv = "STORE_TEST_VICTIM"

// writeUntilKilled prints the id of each block and grant that the store has acknowledged.
func writeUntilKilled(place string) {
	var cfg database.Config
	if err := json.Unmarshal([]byte(place), &cfg); err != nil {
		panic(err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	s := must(Open(ctx, cfg))
	by := must(s.Clients(ctx))[0].Actor(Actor{})
	for i := 0; ; i++ {
		addr := fmt.Sprintf("2001:db8:%x::%x", os.Getpid()%0xffff, i)
		fmt.Println(must(s.Create(ctx, by, draft(addr, true))).ID)
		fmt.Println("grant", must(s.AddGrant(ctx, by, GrantDraft{Entry: addr})).ID)
	}
}

func testKillInMidWrite(t *testing.T, cfg database.Config) {
	s := must(Open(t.Context(), cfg))
	by := admin(t, s)
	want(t, s.Close(), nil) // so that each start has to recover from the kill before

	var acknowledged []string
	for round := range 6 {
		victim := exec.Command(os.Args[0])
		victim.Env = append(os.Environ(), victimEnv+"="+string(must(json.Marshal(cfg))))
		victim.Stderr = os.Stderr
		lines := bufio.NewScanner(must(victim.StdoutPipe()))
		want(t, victim.Start(), nil)
		for n := 0; lines.Scan(); n++ {
			acknowledged = append(acknowledged, lines.Text())
			if n == 5+round%2 { // before a block, or before a grant
				time.Sleep(time.Duration(round) * 300 * time.Microsecond)
				want(t, victim.Process.Kill(), nil)
			}
		}
		_ = victim.Wait() // it was killed
	}

	s = open(t, cfg)
	var kept []string
	for _, b := range must(s.List(t.Context(), by)).Blocks {
		kept = append(kept, fmt.Sprint(b.ID))
	}
	grants := must(s.Grants(t.Context())).Grants
	for _, g := range grants {
		kept = append(kept, fmt.Sprint("grant ", g.ID))
	}
	if len(acknowledged) < 36 || slices.ContainsFunc(acknowledged, func(id string) bool { return !slices.Contains(kept, id) }) {
		t.Errorf("acknowledged %v, and kept %v", acknowledged, kept)
	}
	if entries, counted := len(trail(t, s))-1, must(s.State(t.Context())).Blocks; entries != len(kept) || counted != int64(len(kept)-len(grants)) {
		t.Errorf("%d blocks and grants have %d audit entries, and the blocks are counted as %d", len(kept), entries, counted)
	}
}
