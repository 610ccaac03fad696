package matcher

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/gaissmai/bart"
)

// A Snapshot is one state of the list: the switch, the blocks, and the terms
// on which they apply. It never changes, so any number of goroutines may read
// it. The zero Snapshot holds no list and admits no one.
type Snapshot struct {
	tree      tree   // nil until a list is loaded
	included  []tree // of the parts beside the list
	switchOff bool
	terms     Terms
}

// A tree is the read-only part of a [bart.Table]. A field of that type itself
// would make every package that imports this one compile all of its generic
// methods again, which takes seconds.
type tree interface {
	Lookup(netip.Addr) (entry, bool)
	Get(netip.Prefix) (entry, bool)
	AllSorted() iter.Seq2[netip.Prefix, entry]
	Size() int
}

// An entry is enough to rebuild a Block from an address within it. It lies in
// the tree itself, since following a pointer to the block would cost a lookup
// one more cache miss.
type entry struct {
	bits    int
	comment string
}

// Terms are what a gate adds to the list that its source gave.
type Terms struct {
	// AlwaysAllow holds break-glass blocks, in force even with no list or a
	// stale one. They are searched in order, so keep them few.
	AlwaysAllow []netip.Prefix

	// AlwaysEnforce ignores a switch that is off.
	AlwaysEnforce bool

	// ReadAt is when the source last confirmed the list.
	ReadAt time.Time

	// MaxStale is how long after ReadAt the list may be used. Zero is for ever.
	MaxStale time.Duration
}

// NewSnapshot builds a snapshot of list, with zero Terms. It copies the blocks,
// masks host bits, unmaps IPv4-in-IPv6 and drops repeats. It fails if a prefix
// is not valid or there are more than [MaxBlocks].
func NewSnapshot(list List) (*Snapshot, error) {
	blocks, err := normalize(list.Blocks)
	if err != nil {
		return nil, err
	}
	table := new(bart.Table[entry])
	for b := range blocks {
		table.Insert(b.Prefix, entry{b.Prefix.Bits(), b.Comment})
	}
	return &Snapshot{tree: table, switchOff: list.SwitchOff}, nil
}

// With returns a snapshot of the same list on other terms. It shares the tree,
// so its cost does not grow with the list. A prefix in terms.AlwaysAllow that
// is not valid is dropped.
func (s *Snapshot) With(terms Terms) *Snapshot {
	next := *s
	next.terms = terms
	next.terms.AlwaysAllow = nil
	for _, p := range terms.AlwaysAllow {
		if p, err := canonical(p); err == nil {
			next.terms.AlwaysAllow = append(next.terms.AlwaysAllow, p)
		}
	}
	return &next
}

// Terms returns a copy of the terms on which the list applies.
func (s *Snapshot) Terms() Terms {
	terms := s.terms
	terms.AlwaysAllow = slices.Clone(terms.AlwaysAllow)
	return terms
}

// Lookup returns the narrowest block that holds addr, of the list and its
// included parts. It looks at neither the switch nor the terms, and does not
// allocate.
func (s *Snapshot) Lookup(addr netip.Addr) (Block, bool) {
	return narrowest(addr, s.tree, s.included)
}

// narrowest searches first, which may be nil, and the rest.
func narrowest(addr netip.Addr, first tree, rest []tree) (Block, bool) {
	var best entry
	var found bool
	addr = addr.Unmap()
	if first != nil {
		best, found = first.Lookup(addr)
	}
	for _, t := range rest {
		if e, ok := t.Lookup(addr); ok && (!found || e.bits > best.bits) {
			best, found = e, true
		}
	}
	if !found {
		return Block{}, false
	}
	prefix, _ := addr.Prefix(best.bits) // the length came from a prefix that holds addr
	return Block{prefix, best.comment}, true
}

// AlwaysAllows returns the first break-glass block that holds addr.
func (s *Snapshot) AlwaysAllows(addr netip.Addr) (Block, bool) {
	addr = addr.Unmap().WithZone("")
	for _, p := range s.terms.AlwaysAllow {
		if p.Contains(addr) {
			return Block{Prefix: p}, true
		}
	}
	return Block{}, false
}

// Loaded reports whether the snapshot holds a list, even an empty one.
func (s *Snapshot) Loaded() bool { return s.tree != nil }

// Stale reports whether the list is older than its terms allow.
func (s *Snapshot) Stale() bool {
	return s.terms.MaxStale > 0 && time.Since(s.terms.ReadAt) > s.terms.MaxStale
}

// SwitchOff reports whether the source said that the switch is off.
func (s *Snapshot) SwitchOff() bool { return s.switchOff }

// Enforced reports whether a login must come from a block: the switch is on,
// or the terms ignore it.
func (s *Snapshot) Enforced() bool { return !s.switchOff || s.terms.AlwaysEnforce }

// Len returns the number of blocks that [Snapshot.Blocks] yields.
func (s *Snapshot) Len() (n int) {
	for t := range s.trees {
		n += t.Size()
	}
	return n
}

// Blocks yields the blocks of the list and its included parts, in the order of
// [netip.Prefix.Compare]. A block that several of them hold comes once for each.
func (s *Snapshot) Blocks() iter.Seq[Block] {
	all := func(func(Block) bool) {}
	for t := range s.trees {
		all = merge(all, t)
	}
	return all
}

// Holds reports whether [NewSnapshot] would build the same switch, blocks and
// comments from list. It builds no tree.
func (s *Snapshot) Holds(list List) bool {
	if !s.Loaded() || len(s.included) > 0 || s.switchOff != list.SwitchOff {
		return false
	}
	blocks, err := normalize(list.Blocks)
	if err != nil {
		return false
	}
	held := 0
	for b := range blocks {
		if e, ok := s.tree.Get(b.Prefix); !ok || e.comment != b.Comment {
			return false
		}
		held++
	}
	return held == s.Len()
}

// Including returns a snapshot of the same list, switch and terms that also
// holds the blocks of parts, in place of any that s includes. It shares their
// trees, and each adds one search to a lookup. Their switches and terms are
// ignored, and they do not make the snapshot [Snapshot.Loaded].
func (s *Snapshot) Including(parts ...*Snapshot) *Snapshot {
	next := *s
	next.included = nil
	for _, part := range parts {
		for t := range part.trees {
			if t.Size() > 0 {
				next.included = append(next.included, t)
			}
		}
	}
	return &next
}

// LookupIncluded is [Snapshot.Lookup] in the included parts alone, which admit
// their addresses even while the list is missing or stale.
func (s *Snapshot) LookupIncluded(addr netip.Addr) (Block, bool) {
	return narrowest(addr, nil, s.included)
}

// trees yields the list's tree, if it is loaded, and the included ones.
func (s *Snapshot) trees(yield func(tree) bool) {
	if s.tree != nil && !yield(s.tree) {
		return
	}
	for _, t := range s.included {
		if !yield(t) {
			return
		}
	}
}

// merge yields sorted blocks and those of t together, in order.
func merge(blocks iter.Seq[Block], t tree) iter.Seq[Block] {
	return func(yield func(Block) bool) {
		pull, stop := iter.Pull(blocks)
		defer stop()
		b, more := pull()
		for p, e := range t.AllSorted() {
			for ; more && b.Prefix.Compare(p) <= 0; b, more = pull() {
				if !yield(b) {
					return
				}
			}
			if !yield(Block{p, e.comment}) {
				return
			}
		}
		for more && yield(b) {
			b, more = pull()
		}
	}
}
