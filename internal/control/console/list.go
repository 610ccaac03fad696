package console

import (
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/listfile"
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
