package allowlist

import (
	"cmp"
	"context"
	"net/netip"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/store"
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
	m.warnIfAdmitted(ctx, network(block).String(), nil, block.ID)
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
	m.warnIfAdmitted(ctx, network(block).String(), nil, block.ID)
	if block.Actions != nil && !block.Actions.Delete {
		m.note("The server would refuse. Your credentials must be read-write. While the switch is on, another enabled block must also remain, and admit you unless you call from --admin-from.")
	}
	return m.print(struct {
		Block  akamai.Block    `json:"block"`
		Impact protocol.Impact `json:"impact"`
	}{block, impact}, "Would remove "+summary(block)+"\n"+describeImpact(impact)+"\nNothing was changed.")
}

// maxAdmitters is how many lines [Manager.warnIfAdmitted] prints.
const maxAdmitters = 10

// warnIfAdmitted names all but the block except that admits some of entry at
// one of sites. No sites stands for all.
func (m *Manager) warnIfAdmitted(ctx context.Context, entry string, sites []string, except int64) {
	var through []string
	state, stateErr := m.Client.State(ctx)
	if stateErr == nil && !state.SwitchOn {
		through = append(through, "the switch, which is off")
	}
	sought, _ := netip.ParsePrefix(entry) // none, for a name
	blocks, blocksErr := m.Client.List(ctx, false)
	for _, b := range blocks {
		if b.ID != except && b.IsEnabled() && network(b).Overlaps(sought) {
			through = append(through, summary(b))
		}
	}
	var grants []protocol.Grant
	var grantsErr error
	if state.Revision.Grants != "" {
		grants, grantsErr = m.Client.Grants(ctx)
	}
	for _, g := range grants {
		if (store.Grant{Entry: g.Entry, Sites: g.Sites}).Overlaps(entry, sites) {
			through = append(through, grantSummary(g))
		}
	}
	for _, what := range through[:min(len(through), maxAdmitters)] {
		m.note("Its addresses may still log in, through %s", what)
	}
	if more := len(through) - maxAdmitters; more > 0 {
		m.note("And through %s more.", words.Number(more))
	}
	if err := cmp.Or(stateErr, blocksErr, grantsErr); err != nil { // the command has done its work all the same
		m.note("Whether anything else admits it is not known: %v", err)
	}
}
