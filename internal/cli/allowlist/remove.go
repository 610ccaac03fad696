package allowlist

import (
	"context"
	"net/netip"
	"slices"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

// Remove deletes a block, and says whom that locks out.
func (m *Manager) Remove(ctx context.Context, name string) error {
	block, err := m.find(ctx, name)
	if err != nil {
		return err
	}
	notice := m.lockOutNotice(ctx, block.ID, netip.Prefix{})
	if err := m.Client.Delete(ctx, block.ID); err != nil {
		return afterWrite(err)
	}
	if err := m.print(block, "Removed "+summary(block)); err != nil {
		return err
	}
	m.remark("%s", notice)
	m.warnIfCovered(ctx, block)
	return nil
}

// PlanRemoval says whom [Manager.Remove] would lock out, and changes nothing.
func (m *Manager) PlanRemoval(ctx context.Context, name string) error {
	block, err := m.find(ctx, name)
	if err != nil {
		return err
	}
	impact, err := m.impact(ctx, block.ID, netip.Prefix{})
	if err != nil {
		return err
	}
	m.warnIfCovered(ctx, block)
	if block.Actions != nil && !block.Actions.Delete {
		m.note("The server would refuse. Your credentials must be read-write. While the switch is on, another enabled block must also remain, and admit you unless you call from --admin-from.")
	}
	return m.print(struct {
		Block  akamai.Block    `json:"block"`
		Impact protocol.Impact `json:"impact"`
	}{block, impact}, "Would remove "+summary(block)+"\n"+describeImpact(impact)+"\nNothing was changed.")
}

// warnIfCovered warns if a wider block admits all the addresses of block.
func (m *Manager) warnIfCovered(ctx context.Context, block akamai.Block) {
	all, _ := m.Client.List(ctx, false) // the command has done its work, with or without the warning
	others := slices.DeleteFunc(all, func(b akamai.Block) bool { return b.ID == block.ID })
	if wider, ok := covering(others, network(block)); ok {
		m.note("Its addresses may still log in, through %s", summary(wider))
	}
}
