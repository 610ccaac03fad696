package lab

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
)

// Blocks returns n blocks, the same each time and in no order. Nine in ten are
// IPv4, from /24 to /32, and the rest are IPv6, from /48 to /64. None overlaps
// another, which nginx would warn of, and none is loopback.
func Blocks(n int) []netip.Prefix {
	rng := rand.New(rand.NewPCG(1, 2))
	blocks := make([]netip.Prefix, 0, n)
	taken := make(map[netip.Prefix]bool, n)
	for len(blocks) < n {
		var random [16]byte
		binary.BigEndian.PutUint64(random[:], rng.Uint64())
		addr, widest, lengths := netip.AddrFrom4([4]byte(random[:])), 24, 9
		if len(blocks)%10 == 9 {
			random[0] = 0x2a
			addr, widest, lengths = netip.AddrFrom16(random), 48, 17
		}
		home := netip.PrefixFrom(addr, widest).Masked()
		if addr.IsGlobalUnicast() && !taken[home] {
			taken[home] = true
			blocks = append(blocks, netip.PrefixFrom(addr, widest+rng.IntN(lengths)).Masked())
		}
	}
	return blocks
}

// Lines returns each block's text, followed by end.
func Lines(blocks []netip.Prefix, end string) string {
	var text []byte
	for _, block := range blocks {
		text = append(block.AppendTo(text), end...)
	}
	return string(text)
}
