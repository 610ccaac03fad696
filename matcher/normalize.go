package matcher

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strings"
)

// normalize yields each network of blocks once, with the first of its comments
// in alphabetical order, so the result does not depend on the order in which a
// source gave them. Neighbours come together, which is how a tree is built fastest.
func normalize(blocks []Block) (iter.Seq[Block], error) {
	if len(blocks) > MaxBlocks {
		return nil, fmt.Errorf("the list has %d blocks, over the limit of %d: merge neighbouring blocks", len(blocks), MaxBlocks)
	}
	keys := make([]key, len(blocks))
	for i, b := range blocks {
		prefix, err := canonical(b.Prefix)
		if err != nil {
			return nil, fmt.Errorf("block %d of the list: %w", i+1, err)
		}
		keys[i] = newKey(prefix, i)
	}
	slices.SortFunc(keys, func(a, b key) int {
		if c := a.compare(b); c != 0 {
			return c
		}
		return compareComments(blocks[a.index].Comment, blocks[b.index].Comment)
	})
	keys = slices.CompactFunc(keys, func(a, b key) bool { return a.compare(b) == 0 })
	return func(yield func(Block) bool) {
		for _, k := range keys {
			if !yield(Block{k.prefix(), blocks[k.index].Comment}) {
				return
			}
		}
	}, nil
}

// A key stands for a Block while the list is sorted. It is half the size and
// holds no pointer, so it is quick to move, and the garbage collector skips it.
type key struct {
	high, low uint64 // IPv4 is mapped into IPv6, as no canonical prefix is
	bits      int32
	index     int32 // of the block
}

func newKey(p netip.Prefix, index int) key {
	addr := p.Addr().As16()
	return key{binary.BigEndian.Uint64(addr[:8]), binary.BigEndian.Uint64(addr[8:]), int32(p.Bits()), int32(index)}
}

func (k key) prefix() netip.Prefix {
	var addr [16]byte
	binary.BigEndian.PutUint64(addr[:8], k.high)
	binary.BigEndian.PutUint64(addr[8:], k.low)
	return netip.PrefixFrom(netip.AddrFrom16(addr).Unmap(), int(k.bits))
}

// compare looks at the networks alone.
func (k key) compare(other key) int {
	switch {
	case k.high != other.high:
		return cmp.Compare(k.high, other.high)
	case k.low != other.low:
		return cmp.Compare(k.low, other.low)
	}
	return cmp.Compare(k.bits, other.bits)
}

func compareComments(a, b string) int {
	if a == "" || b == "" {
		return len(b) - len(a) // any comment before none
	}
	return strings.Compare(a, b)
}
