package matcher_test

import (
	"net/netip"
	"sync"
	"testing"

	"github.com/logingate/logingate/matcher"
)

func TestZeroValuesAdmitNoOne(t *testing.T) {
	addr := netip.MustParseAddr("198.51.100.7")
	for name, s := range map[string]*matcher.Snapshot{
		"matcher":  new(matcher.Matcher).Load(),
		"snapshot": new(matcher.Snapshot),
		"list":     snapshot(t, matcher.List{}),
	} {
		_, listed := s.Lookup(addr)
		_, always := s.AlwaysAllows(addr)
		if listed || always || !s.Enforced() {
			t.Errorf("zero %s: listed %t, always allowed %t, enforced %t", name, listed, always, s.Enforced())
		}
	}
}

// The two lists differ in both switch and blocks, so half a change would show.
func TestReadersNeverSeeHalfASwap(t *testing.T) {
	office := netip.MustParseAddr("198.51.100.7")
	states := []*matcher.Snapshot{
		snapshot(t, list("198.51.100.0/24")),
		snapshot(t, matcher.List{Blocks: list("203.0.113.0/24").Blocks, SwitchOff: true}),
	}
	var m matcher.Matcher
	m.Store(states[0])
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range 20_000 {
				s := m.Load()
				if _, listed := s.Lookup(office); listed == s.SwitchOff() {
					t.Errorf("listed is %t while SwitchOff is %t", listed, s.SwitchOff())
					return
				}
			}
		})
	}
	for i := range 20_000 {
		m.Store(states[i%2].With(matcher.Terms{}))
	}
	wg.Wait()
}
