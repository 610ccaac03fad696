package console

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

type editView struct {
	form
	blockFields
	Block store.Block
}

func (c *Console) askEdit(v *visit) error {
	b, err := c.store.Block(v.Context(), v.from, v.id())
	if err != nil {
		return err
	}
	return showEdit(v, editView{Block: b, blockFields: blockFields{b.CIDR, commentOf(b)}})
}

func showEdit(v *visit, view editView) error {
	return v.render(view.status(), "edit", "Edit a block", view)
}

// editBlock first shows the impact of a change that leaves addresses out.
func (c *Console) editBlock(v *visit) error {
	b, err := c.store.Block(v.Context(), v.from, v.id())
	if err != nil {
		return err
	}
	view := editView{Block: b, blockFields: v.blockFields()}
	draft, err := view.draft(b.Enabled)
	if view.Comment == asTyped(commentOf(b)) {
		draft.Comment = b.Comment
	}
	if err == nil && b.Enabled && !holds(draft.Network, b.Network) && v.field("confirmed") == "" {
		return c.confirm(v, confirmView{Action: "edit", Verb: "Change", Keep: draft.Network, blockFields: view.blockFields})
	}
	if err == nil {
		_, err = c.store.Modify(v.Context(), v.from, b.ID, draft)
	}
	if err == nil {
		return v.backTo(draft.Network, "saved")
	}
	if err := view.refusedBy(v, err); err != nil {
		return err
	}
	return showEdit(v, view)
}

// asTyped returns text as it comes back from a one-line field that was left alone.
func asTyped(text string) string {
	return strings.TrimSpace(strings.NewReplacer("\r", "", "\n", "").Replace(text))
}

func holds(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// backTo shows the changed block, which may lie many pages into the list.
func (v *visit) backTo(network netip.Prefix, done string) error {
	return v.redirect("list?" + url.Values{"q": {network.Addr().String()}, "done": {done}}.Encode())
}

// A confirmView says whom a change would lock out, before it is made.
type confirmView struct {
	Action, Verb string
	Block        store.Block
	Impact       protocol.Impact
	SwitchOn     bool

	// Keep and the fields are those of an edit.
	Keep netip.Prefix
	blockFields
}

func (c *Console) askDisable(v *visit) error {
	return c.confirm(v, confirmView{Action: "disable", Verb: "Disable"})
}

func (c *Console) askRemove(v *visit) error {
	return c.confirm(v, confirmView{Action: "remove", Verb: "Remove"})
}

func (c *Console) confirm(v *visit, view confirmView) error {
	state, err := c.store.State(v.Context())
	if err != nil {
		return err
	}
	if view.Block, err = c.store.Block(v.Context(), v.from, v.id()); err != nil {
		return err
	}
	if view.Impact, err = reports.Impact(v.Context(), c.store.DB, view.Block.ID, view.Keep); err != nil {
		return err
	}
	view.SwitchOn = state.SwitchOn
	return v.render(http.StatusOK, "confirm", view.Verb+" this block?", view)
}

func (c *Console) disableBlock(v *visit) error { return c.setEnabled(v, false, "disabled") }
func (c *Console) enableBlock(v *visit) error  { return c.setEnabled(v, true, "enabled") }

func (c *Console) setEnabled(v *visit, enabled bool, done string) error {
	b, err := c.store.Block(v.Context(), v.from, v.id())
	if err != nil {
		return err
	}
	draft := store.BlockDraft{CIDR: b.CIDR, Network: b.Network, Enabled: enabled, Comment: b.Comment}
	if _, err := c.store.Modify(v.Context(), v.from, b.ID, draft); err != nil {
		return err
	}
	return v.backTo(b.Network, done)
}

func (c *Console) removeBlock(v *visit) error {
	if err := c.store.Delete(v.Context(), v.from, v.id()); err != nil {
		return err
	}
	return v.redirect("list?done=removed")
}
