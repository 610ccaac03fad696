package reader

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/logingate/logingate/matcher"
)

func TestPileGivesBackWhatWasAdded(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{0, 1, pilePage, pilePage + 1, 3 * pilePage} {
		var p pile
		var want []matcher.Block
		for range count {
			raw := make([]byte, []int{4, 16}[rng.IntN(2)])
			for i := range raw {
				raw[i] = byte(rng.UintN(256))
			}
			addr, _ := netip.AddrFromSlice(raw)
			b := matcher.Block{Prefix: netip.PrefixFrom(addr, rng.IntN(addr.BitLen()+1)).Masked(), Comment: []string{"", "office", "VPN"}[rng.IntN(3)]}
			p.add(b.Prefix, b.Comment)
			want = append(want, b)
		}
		if got := p.blocks(); got == nil || !slices.Equal(got, want) {
			t.Errorf("%d blocks came back changed, or nil", count)
		}
	}
}
