package allowlist

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strconv"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// List prints every block.
func (m *Manager) List(ctx context.Context) error {
	blocks, err := m.Client.List(ctx, m.JSON)
	if err != nil {
		return err
	}
	if len(blocks) == 0 {
		return m.print(blocks, `The list is empty. Add a block with "logingate allowlist add".`)
	}
	return m.print(blocks, table(blocks))
}

// Get prints the block that name, an id or a network, stands for.
func (m *Manager) Get(ctx context.Context, name string) error {
	block, err := m.find(ctx, name)
	if err != nil {
		return err
	}
	return m.print(block, details(block))
}

// Add creates a block.
func (m *Manager) Add(ctx context.Context, cidr, comment string, enabled bool) error {
	if e, err := listfile.ParseBlockOrName(cidr); err == nil && e.IsName() {
		return fmt.Errorf(`a block cannot follow a name, but a grant can: write "logingate grant add %s --forever"`, e.Name)
	}
	entry, err := listfile.ParseEntry(cidr)
	if err != nil {
		return err
	}
	block, err := m.Client.Create(ctx, akamai.BlockWrite{CIDR: entry.Text, Enabled: &enabled, Comments: orNone(comment)})
	if err != nil {
		return afterWrite(err)
	}
	err = m.print(block, "Added "+summary(block))
	m.showNetwork(block)
	return err
}

// An Edit holds new values for a block. A nil field is left as it is, and an
// empty comment removes the old one.
type Edit struct {
	CIDR, Comment *string
	Enabled       *bool
}

// Set changes what edit names. The API replaces a block whole, so the rest is
// read and sent back. It says whom disabling or narrowing the block locks out.
func (m *Manager) Set(ctx context.Context, name string, edit Edit) error {
	block, err := m.find(ctx, name)
	if err != nil {
		return err
	}
	write := akamai.BlockWrite{CIDR: block.CIDR, Enabled: block.Enabled, Comments: block.Comments, Seen: block.ModifiedDate}
	if edit.CIDR != nil {
		entry, err := listfile.ParseEntry(*edit.CIDR)
		if err != nil {
			return err
		}
		write.CIDR = entry.Text
	}
	if edit.Comment != nil {
		write.Comments = orNone(*edit.Comment)
	}
	if edit.Enabled != nil {
		write.Enabled = edit.Enabled
	}
	if write.Enabled == nil {
		return fmt.Errorf("the server does not say whether block %d is enabled: add --enabled or --disabled", block.ID)
	}
	was, keep := network(block), network(akamai.Block{CIDR: write.CIDR})
	if !*write.Enabled {
		keep = netip.Prefix{}
	}
	var notice string
	if block.IsEnabled() && !holds(keep, was) {
		notice = m.lockOutNotice(ctx, block.ID, keep)
	}
	if block, err = m.Client.Update(ctx, block.ID, write); err != nil {
		return afterWrite(err)
	}
	err = m.print(block, "Changed "+summary(block))
	if edit.CIDR != nil {
		m.showNetwork(block)
	}
	if notice != "" {
		m.remark("%s", notice)
		m.warnIfAdmitted(ctx, was.String(), nil, block.ID)
	}
	return err
}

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
	switch may := block.Actions; {
	case may == nil || may.Delete:
	case may.Edit: // so the credentials and the caller's address are not the cause
		m.note("The server would refuse, since the switch is on and this is the last enabled block. Add another first.")
	default:
		m.note("The server would refuse. Your credentials must be read-write. While the switch is on, another enabled block must also remain, and admit you unless you call from --admin-from.")
	}
	return m.print(struct {
		Block  akamai.Block    `json:"block"`
		Impact protocol.Impact `json:"impact"`
	}{block, impact}, "Would remove "+summary(block)+"\n"+describeImpact(impact)+"\nNothing was changed.")
}

// showNetwork says what a block admits where its spelling hides that, and
// warns of a very wide one.
func (m *Manager) showNetwork(b akamai.Block) {
	admitted := network(b)
	if typed, err := netip.ParsePrefix(b.CIDR); err == nil && typed != typed.Masked() {
		m.remark("That is the whole network %s. For the one address, leave out the slash and the number.", admitted)
	}
	m.warnIfWide(admitted)
}

func (m *Manager) warnIfWide(network netip.Prefix) {
	if warning := words.VeryWide(network); warning != "" {
		m.note("warning: %s", warning)
	}
}

// find returns the block with the id, or of the network, that name gives.
func (m *Manager) find(ctx context.Context, name string) (akamai.Block, error) {
	if id, err := strconv.ParseUint(name, 10, 63); err == nil {
		return m.Client.Get(ctx, int64(id))
	}
	prefix, err := matcher.ParsePrefix(name) // as the list has it, however wide
	if err != nil {
		if prefix, err = listfile.ParseBlock(name); err != nil {
			return akamai.Block{}, fmt.Errorf("a block is named by its id or its network, and %w", err)
		}
	}
	blocks, err := m.Client.List(ctx, true)
	if err != nil {
		return akamai.Block{}, err
	}
	exact := slices.DeleteFunc(slices.Clone(blocks), func(b akamai.Block) bool { return network(b) != prefix })
	wider := slices.IndexFunc(blocks, func(b akamai.Block) bool { return b.IsEnabled() && holds(network(b), prefix) })
	switch {
	case len(exact) == 1:
		return exact[0], nil
	case len(exact) > 1:
		return akamai.Block{}, fmt.Errorf("%s is on the list %d times: name one by its id\n%s", prefix, len(exact), table(exact))
	case wider >= 0:
		return akamai.Block{}, fmt.Errorf("no block is exactly %s, but it lies within %s", prefix, summary(blocks[wider]))
	}
	return akamai.Block{}, fmt.Errorf(`no block is %s: see "logingate allowlist list"`, prefix)
}

func holds(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// network returns the block's network, or the zero Prefix if it has none.
func network(b akamai.Block) netip.Prefix {
	prefix, _ := b.Prefix()
	return prefix
}

func orNone(comment string) *string {
	if comment == "" {
		return nil
	}
	return &comment
}
