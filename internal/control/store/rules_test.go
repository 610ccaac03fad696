package store

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/logingate/logingate/internal/control/database"
)

// A model is the list and its rules, written the slow and obvious way.
type model struct {
	on     bool
	blocks map[int64]BlockDraft
	lastID int64
}

func (m model) anyEnabled(holds func(id int64, d BlockDraft) bool) bool {
	for id, d := range m.blocks {
		if d.Enabled && holds(id, d) {
			return true
		}
	}
	return false
}

func (m model) admits(by Actor, without int64) bool {
	return m.anyEnabled(func(id int64, d BlockDraft) bool { return id != without && d.Network.Contains(by.Addr) })
}

func (m model) change(by Actor) error {
	if m.on && !by.AdminFrom && !m.admits(by, 0) {
		return ErrOffList
	}
	return nil
}

func (m model) touch(by Actor, id int64, leavesEnabled bool) error {
	_, exists := m.blocks[id]
	switch {
	case !exists:
		return ErrNoBlock
	case m.change(by) != nil:
		return ErrOffList
	case m.on && !by.AdminFrom && len(m.blocks) == 1:
		return ErrLastBlock
	case m.on && !by.AdminFrom && !m.admits(by, id):
		return ErrOwnBlock
	case m.on && !leavesEnabled && !m.anyEnabled(func(other int64, _ BlockDraft) bool { return other != id }):
		return ErrNoEnabledBlock
	}
	return nil
}

func (m *model) put(refusal error, id int64, d BlockDraft) error {
	if refusal != nil {
		return refusal
	}
	for other, held := range m.blocks {
		if other != id && held.Network == d.Network {
			return ErrDuplicate
		}
	}
	m.blocks[id], m.lastID = d, max(id, m.lastID)
	return nil
}

func (m *model) delete(by Actor, id int64) error {
	err := m.touch(by, id, false)
	if err == nil {
		delete(m.blocks, id)
	}
	return err
}

func (m *model) setSwitch(by Actor, on bool) error {
	switch {
	case on == m.on:
	case m.change(by) != nil:
		return ErrOffList
	case on && len(m.blocks) == 0:
		return ErrEmptyList
	case on && !m.anyEnabled(func(int64, BlockDraft) bool { return true }):
		return ErrNoEnabledBlock
	case on && !by.AdminFrom && !m.admits(by, 0):
		return ErrWouldLockOut
	}
	m.on = on
	return nil
}

func testRulesMatchTheModel(t *testing.T, cfg database.Config) {
	s, ctx := open(t, cfg), t.Context()
	by, m, random := admin(t, s), model{blocks: map[int64]BlockDraft{}}, rand.New(rand.NewPCG(1, 3))
	cidrs := []string{"0.0.0.0/0", "198.51.100.9/24", "198.51.100.7", "::ffff:198.51.100.7", "2001:db8::/32", "2001:db8::1"}
	addrs := []netip.Addr{{}, netip.MustParseAddr("198.51.100.7"), netip.MustParseAddr("198.51.100.8"), netip.MustParseAddr("2001:db8::1")}
	seen := map[error]bool{}
	for step := range 400 {
		by.Addr, by.AdminFrom = addrs[random.IntN(len(addrs))], random.IntN(4) == 0
		d, id := draft(cidrs[random.IntN(len(cidrs))], random.IntN(3) > 0), m.lastID+1
		list := must(s.List(ctx, by)).Blocks
		if pick := random.IntN(len(list)*4 + 1); pick/4 < len(list) {
			id = list[pick/4].ID
		}

		stored := map[int64]BlockDraft{}
		for _, b := range list {
			stored[b.ID] = draft(b.CIDR, b.Enabled)
			if b.MayEdit != (m.touch(by, b.ID, true) == nil) || b.MayDelete != (m.touch(by, b.ID, false) == nil) {
				t.Fatalf("step %d: in %+v, %v may edit: %t, and delete: %t, block %d", step, m, by.Addr, b.MayEdit, b.MayDelete, b.ID)
			}
		}
		if state := must(s.State(ctx)); !maps.Equal(stored, m.blocks) || state.SwitchOn != m.on || state.Blocks != int64(len(list)) {
			t.Fatalf("step %d: the store holds %+v and %v, want %+v", step, state, stored, m)
		}

		var got, expected error
		switch op := random.IntN(10); {
		case op < 3:
			got, expected = errOf(s.Create(ctx, by, d)), m.put(m.change(by), m.lastID+1, d)
		case op < 5:
			got, expected = errOf(s.Modify(ctx, by, id, d)), m.put(m.touch(by, id, d.Enabled), id, d)
		case op < 7:
			got, expected = s.Delete(ctx, by, id), m.delete(by, id)
		default:
			got, expected = s.SetSwitch(ctx, by, op > 7), m.setSwitch(by, op > 7)
		}
		want(t, got, expected)
		seen[got] = true
	}
	for _, rule := range []error{nil, ErrNoBlock, ErrDuplicate, ErrEmptyList, ErrNoEnabledBlock, ErrWouldLockOut, ErrOffList, ErrLastBlock, ErrOwnBlock} {
		if !seen[rule] {
			t.Errorf("no step met %q: choose another seed", rule)
		}
	}
}
