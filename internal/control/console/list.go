package console

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

type listView struct {
	stop
	blockFields

	Query, Show string
	Blocks      []store.Block
	Pager       pager
	SwitchOn    bool

	ReportsSince time.Time // zero without reports
}

// WatchedSince returns the time since which a login through b would be known.
func (view listView) WatchedSince(b store.Block) time.Time {
	if b.Created.After(view.ReportsSince) {
		return b.Created.Time
	}
	return view.ReportsSince
}

// blockFields are a block's form, as it was typed.
type blockFields struct{ Network, Comment string }

func (v *visit) blockFields() blockFields { return blockFields{v.field("network"), v.field("comment")} }

// draft reads the network as "logingate allowlist add" does.
func (f blockFields) draft(enabled bool) (store.BlockDraft, error) {
	entry, err := listfile.ParseBlockOrName(f.Network)
	switch {
	case err != nil:
		return store.BlockDraft{}, mistake("network", sentence(err.Error()))
	case entry.IsName():
		return store.BlockDraft{}, mistake("network", "The list holds only addresses and networks. To follow a name, add it under Grants.")
	}
	d := store.BlockDraft{CIDR: entry.Text, Network: entry.Prefix, Enabled: enabled}
	if f.Comment != "" {
		d.Comment = &f.Comment
	}
	return d, nil
}

func (c *Console) showList(v *visit) error {
	view := listView{stop: v.stop, Query: v.field("q"), Show: v.field("show")}
	if v.Method == http.MethodPost {
		view.blockFields = v.blockFields()
	}
	if err := c.store.Look(v.Context(), func(t database.Tx) {
		view.SwitchOn, view.ReportsSince = store.ReadState(t).SwitchOn, reports.Since(t)
	}); err != nil {
		return err
	}
	query := store.BlockQuery{Text: view.Query, Unused: view.Show == "unused", Disabled: view.Show == "disabled"}
	if !query.Unused || !view.ReportsSince.IsZero() { // without reports, no block is known to be unused
		page, err := c.store.Search(v.Context(), v.from, query, v.rows())
		if err != nil {
			return err
		}
		view.Blocks, view.Pager = page.Rows, v.pager(page.Total)
	}
	return v.render(view.status(), "list", "List", view)
}

func (c *Console) addBlock(v *visit) error {
	draft, err := v.blockFields().draft(true)
	if err == nil {
		err = v.ask(words.VeryWide(draft.Network))
	}
	if err == nil {
		_, err = c.store.Create(v.Context(), v.from, draft)
	}
	return v.finishOr(c.showList, err)
}

func commentOf(b store.Block) string {
	if b.Comment == nil {
		return ""
	}
	return *b.Comment
}

type editView struct {
	stop
	blockFields
	Block store.Block
}

func (c *Console) showEdit(v *visit) error {
	b, err := c.store.Block(v.Context(), v.from, v.id())
	if err != nil {
		return err
	}
	view, typed := editView{v.stop, blockFields{b.CIDR, commentOf(b)}, b}, v.blockFields()
	if v.stop.isStale {
		view.Problem.Detail += fmt.Sprintf(" You had typed %s, with the comment %s.", words.Printable(typed.Network), words.Quote(typed.Comment))
	} else if v.Method == http.MethodPost {
		view.blockFields = typed
	}
	return v.render(v.stop.status(), "edit", "Edit a block", view)
}

// editBlock first shows the impact of a change that leaves addresses out.
func (c *Console) editBlock(v *visit) error {
	b, err := c.store.Block(v.Context(), v.from, v.id())
	if err != nil {
		return err
	}
	typed := v.blockFields()
	draft, err := typed.draft(b.Enabled)
	if typed.Comment == asTyped(commentOf(b)) {
		draft.Comment = b.Comment
	}
	var wide string
	if !holds(b.Network, draft.Network) {
		wide = words.VeryWide(draft.Network)
	}
	switch err = cmp.Or(c.store.CheckForm(v.Context(), v.from.Form, b), err); {
	case err != nil:
	case draft.Network == b.Network && (draft.CIDR == b.CIDR || !b.MayEdit):
		err = c.store.SetComment(v.Context(), v.from, b.ID, draft.Comment)
	case b.Enabled && !holds(draft.Network, b.Network) && v.field("confirmed") != "yes":
		return c.confirm(v, confirmView{Action: "edit", Verb: "Change", Keep: draft.Network, Wide: wide, blockFields: typed})
	default:
		if err = v.ask(wide); err == nil {
			_, err = c.store.Modify(v.Context(), v.from, b.ID, draft)
		}
	}
	return v.finishOr(c.showEdit, err)
}

// asTyped returns text as it comes back from a one-line field that was left alone.
func asTyped(text string) string {
	return strings.TrimSpace(strings.NewReplacer("\r", "", "\n", "").Replace(text))
}

func holds(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// A confirmView says whom a change would lock out, before it is made.
type confirmView struct {
	Action, Verb string
	Block        store.Block
	Impact       protocol.Impact
	SwitchOn     bool

	// Keep and the fields are those of an edit.
	Keep netip.Prefix
	Wide string // the warning about Keep, if any
	blockFields
}

func (c *Console) askDisable(v *visit) error {
	return c.confirm(v, confirmView{Action: "disable", Verb: "Disable"})
}

func (c *Console) askRemove(v *visit) error {
	return c.confirm(v, confirmView{Action: "remove", Verb: "Remove"})
}

func (c *Console) confirm(v *visit, view confirmView) (err error) {
	if err := c.store.Look(v.Context(), func(t database.Tx) {
		view.SwitchOn, view.Block = store.ReadState(t).SwitchOn, store.ReadBlock(t, v.id())
	}); err != nil {
		return err
	}
	if view.Impact, err = reports.Impact(v.Context(), c.store.DB, view.Block.ID, view.Keep); err != nil {
		return err
	}
	return v.render(http.StatusOK, "confirm", view.Verb+" this block?", view)
}

func (c *Console) disableBlock(v *visit) error { return c.setEnabled(v, false) }
func (c *Console) enableBlock(v *visit) error  { return c.setEnabled(v, true) }

func (c *Console) setEnabled(v *visit, enabled bool) error {
	b, err := c.store.Block(v.Context(), v.from, v.id())
	if err == nil {
		_, err = c.store.Modify(v.Context(), v.from, b.ID, store.BlockDraft{CIDR: b.CIDR, Network: b.Network, Enabled: enabled, Comment: b.Comment})
	}
	return v.finish(err)
}

func (c *Console) removeBlock(v *visit) error {
	return v.finish(c.store.Delete(v.Context(), v.from, v.id()))
}
