// Package matcher holds the list of network blocks that may log in.
//
// A [Snapshot] is one immutable state of the list, and a [Matcher] points at
// the current one. A writer, usually the syncer of package sync, builds the
// next snapshot aside and swaps it in whole, so a reader takes no lock and
// never sees half a change.
package matcher

import "sync/atomic"

// A Matcher holds the current [Snapshot]. It is safe for concurrent use, and
// must not be copied. The zero Matcher holds no list and admits no one.
type Matcher struct {
	current atomic.Pointer[Snapshot]
}

var noList Snapshot

// Load returns the current snapshot, never nil. Load once for each decision:
// two calls may straddle a swap.
func (m *Matcher) Load() *Snapshot {
	if s := m.current.Load(); s != nil {
		return s
	}
	return &noList
}

// Store makes s the current snapshot. Storing nil forgets the list.
func (m *Matcher) Store(s *Snapshot) { m.current.Store(s) }
