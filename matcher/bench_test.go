package matcher_test

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/gaissmai/bart"

	"github.com/logingate/logingate/matcher"
)

// BenchmarkLookup times lookups among 100,000 blocks, half of them hits, in turn
// with the same lookups in a bare bart table of the same blocks.
func BenchmarkLookup(b *testing.B) {
	rng := rand.New(rand.NewPCG(3, 4))
	random := func() netip.Addr {
		return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, rng.Uint32())))
	}
	var l matcher.List
	var bare bart.Table[int]
	for i := range 100_000 {
		p := netip.PrefixFrom(random(), 24+rng.IntN(9)).Masked()
		l.Blocks = append(l.Blocks, matcher.Block{Prefix: p, Comment: "office"})
		bare.Insert(p, i)
	}
	var m matcher.Matcher
	m.Store(snapshot(b, l))
	addrs := make([]netip.Addr, 1<<16)
	for i := range addrs {
		if addrs[i] = random(); i%2 == 0 {
			addrs[i] = l.Blocks[rng.IntN(len(l.Blocks))].Prefix.Addr()
		}
	}

	var ours, theirs time.Duration
	b.ReportAllocs()
	for b.Loop() {
		hits, start := 0, time.Now()
		for _, addr := range addrs {
			if _, ok := m.Load().Lookup(addr); ok {
				hits++
			}
		}
		middle := time.Now()
		for _, addr := range addrs {
			if _, ok := bare.Lookup(addr); ok {
				hits--
			}
		}
		ours, theirs = ours+middle.Sub(start), theirs+time.Since(middle)
		if hits != 0 {
			b.Fatalf("the two disagree on %d addresses", hits)
		}
	}
	b.ReportMetric(float64(ours)/float64(b.N*len(addrs)), "ns/op")
	b.ReportMetric(float64(ours)/float64(theirs), "x-bart")
}
