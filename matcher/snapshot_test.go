package matcher_test

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/matcher"
)

func list(prefixes ...string) matcher.List {
	var l matcher.List
	for _, p := range prefixes {
		l.Blocks = append(l.Blocks, matcher.Block{Prefix: netip.MustParsePrefix(p)})
	}
	return l
}

func snapshot(t testing.TB, l matcher.List) *matcher.Snapshot {
	t.Helper()
	s, err := matcher.NewSnapshot(l)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// crowdedAddr draws from few enough addresses that blocks often nest.
func crowdedAddr(rng *rand.Rand) netip.Addr {
	var b [16]byte
	for i := range b {
		b[i] = []byte{0, 1, 128, 255}[rng.IntN(4)]
	}
	if rng.IntN(2) == 0 {
		return netip.AddrFrom4([4]byte(b[:4]))
	}
	return netip.AddrFrom16(b)
}

func TestLookupAgreesWithALinearSearch(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	hits := 0
	for range 200 {
		var l matcher.List
		for range rng.IntN(60) {
			addr := crowdedAddr(rng)
			p := netip.PrefixFrom(addr, rng.IntN(addr.BitLen()+1))
			l.Blocks = append(l.Blocks, matcher.Block{Prefix: p, Comment: p.Masked().String()})
		}
		s := snapshot(t, l)
		inOrder := func(a, b matcher.Block) int { return a.Prefix.Compare(b.Prefix) }
		if got := slices.Collect(s.Blocks()); !slices.IsSortedFunc(got, inOrder) || len(got) != s.Len() || !s.Holds(matcher.List{Blocks: got}) {
			t.Fatalf("Blocks() = %v, from %v", got, l)
		}
		for range 100 {
			addr := crowdedAddr(rng)
			var want matcher.Block
			for _, b := range l.Blocks {
				if b.Prefix.Contains(addr) && b.Prefix.Bits() > want.Prefix.Bits() {
					want = matcher.Block{Prefix: b.Prefix.Masked(), Comment: b.Comment}
				}
			}
			for _, spelling := range []netip.Addr{addr, netip.AddrFrom16(addr.As16()), addr.WithZone("eth0")} {
				got, ok := s.Lookup(spelling)
				if got != want || ok != want.Prefix.IsValid() {
					t.Fatalf("Lookup(%v) = %v, %t; want %v, in %v", spelling, got, ok, want, l)
				}
			}
			if want.Prefix.IsValid() {
				hits++
			}
		}
	}
	if hits < 2_000 || hits > 18_000 {
		t.Errorf("%d of 20,000 addresses were listed: the sample is too one-sided", hits)
	}
}

func TestAnAddressThatIsNotValidIsInNoBlock(t *testing.T) {
	everyone := list("0.0.0.0/0", "::/0")
	s := snapshot(t, everyone).With(matcher.Terms{AlwaysAllow: []netip.Prefix{everyone.Blocks[0].Prefix, everyone.Blocks[1].Prefix}})
	_, listed := s.Lookup(netip.Addr{})
	_, always := s.AlwaysAllows(netip.Addr{})
	if listed || always {
		t.Errorf("listed %t, always allowed %t", listed, always)
	}
}

func TestBlocksAreCopiedSortedAndUnique(t *testing.T) {
	l := list("2001:db8::/32", "::ffff:198.51.100.9/120", "198.51.100.0/24", "192.0.2.0/24")
	l.Blocks[2].Comment = "office"
	s := snapshot(t, l)
	clear(l.Blocks)
	want := list("192.0.2.0/24", "198.51.100.0/24", "2001:db8::/32").Blocks
	want[1].Comment = "office"
	if got := slices.Collect(s.Blocks()); !slices.Equal(got, want) || s.Len() != len(want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHolds(t *testing.T) {
	s := snapshot(t, list("192.0.2.0/24", "198.51.100.0/24"))
	if !s.Holds(list("198.51.100.7/24", "192.0.2.0/24")) {
		t.Error("another order and spelling counts as a change")
	}
	off, commented := list("192.0.2.0/24", "198.51.100.0/24"), list("192.0.2.0/24", "198.51.100.0/24")
	off.SwitchOff, commented.Blocks[0].Comment = true, "new"
	for _, l := range []matcher.List{off, commented, list("192.0.2.0/24")} {
		if s.Holds(l) {
			t.Errorf("%v does not count as a change", l)
		}
	}
	if new(matcher.Snapshot).Holds(matcher.List{}) {
		t.Error("no list counts as an empty one")
	}
}

func TestBadListsAreRefusedWhole(t *testing.T) {
	for want, blocks := range map[string][]matcher.Block{
		"block 2 of the list": append(list("192.0.2.0/24").Blocks, matcher.Block{}),
		"over the limit":      make([]matcher.Block, matcher.MaxBlocks+1),
	} {
		if _, err := matcher.NewSnapshot(matcher.List{Blocks: blocks}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func TestTerms(t *testing.T) {
	off := snapshot(t, matcher.List{SwitchOff: true})
	s := off.With(matcher.Terms{
		AlwaysAllow:   []netip.Prefix{netip.MustParsePrefix("::ffff:192.0.2.9/120")},
		AlwaysEnforce: true,
		ReadAt:        time.Now().Add(-2 * time.Hour),
		MaxStale:      time.Hour,
	})
	clear(s.Terms().AlwaysAllow)
	if b, ok := s.AlwaysAllows(netip.MustParseAddr("192.0.2.1")); !ok || b.Prefix.String() != "192.0.2.0/24" {
		t.Errorf("AlwaysAllows = %v, %t", b, ok)
	}
	if !s.Enforced() || !s.SwitchOff() || !s.Stale() {
		t.Errorf("enforced %t, switch off %t, stale %t; want all", s.Enforced(), s.SwitchOff(), s.Stale())
	}
	if off.Enforced() || off.Stale() {
		t.Error("With changed the snapshot that it was called on")
	}
}

func TestLookupDoesNotAllocate(t *testing.T) {
	s, addr := snapshot(t, list("198.51.100.0/24")), netip.MustParseAddr("198.51.100.7")
	if n := testing.AllocsPerRun(100, func() { s.Lookup(addr) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
