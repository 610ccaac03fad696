package console

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

type auditView struct {
	Entries []store.AuditEntry
	Pager   pager
}

func (c *Console) audit(v *visit) error {
	page, err := c.store.AuditPage(v.Context(), v.rows())
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "audit", "Audit", auditView{page.Rows, v.pager(page.Total)})
}

var deeds = map[store.Action]string{
	store.BlockCreated:  "Added to the list",
	store.BlockModified: "Changed a block",
	store.BlockDeleted:  "Removed from the list",
	store.SwitchedOn:    "Turned the switch on",
	store.SwitchedOff:   "Turned the switch off",
	store.ClientAdded:   "Added an API client",
	store.ClientRevoked: "Revoked an API client",
	store.GrantAdded:    "Added a grant",
	store.GrantRevoked:  "Revoked a grant",
	signin.LinkMade:     "Made a sign-in link",
	signin.SignedIn:     "Signed in",
	signin.SignedOut:    "Signed out",
}

// deedOf leaves as it is an action that only a newer replica knows.
func deedOf(action store.Action) string { return cmp.Or(deeds[action], string(action)) }

// changeOf leaves out the side of a change on which there was nothing.
func changeOf(e store.AuditEntry) string {
	switch {
	case string(e.Before) == "null":
		return strings.TrimPrefix(e.Change(), "none -> ")
	case string(e.After) == "null":
		return strings.TrimSuffix(e.Change(), " -> none")
	}
	return e.Change()
}
