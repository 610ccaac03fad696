package console

import (
	"cmp"
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A notice says what the form that led to a page has done.
type notice struct {
	Text string

	// Entry is the network or the name that the form took away, and Still is
	// what admits some of it all the same.
	Entry string
	Still store.Admitters

	// Others are the grants, invitations and requests that a revoked grant's person still has.
	Others []store.Grant
}

const staysLoggedIn = " Whoever is logged in stays so."

// notices are by the action of the form's audit entry.
var notices = map[store.Action]string{
	store.SwitchedOn:    "The switch is on. Logins must now come from the list or a grant.",
	store.SwitchedOff:   "The switch is off. Anyone may log in, from anywhere.",
	store.BlockCreated:  "Added to the list.",
	store.BlockModified: "Saved.",
	store.BlockDeleted:  "Removed from the list." + staysLoggedIn,
	store.GrantAdded:    "Granted. It reaches the gates within seconds.",
	store.GrantDeclined: "Declined.",
	store.GrantRevoked:  "Revoked." + staysLoggedIn,
}

// noticeOf reads the audit entry that the query names, so no link can put words
// on a page. It says nothing of a change that no longer holds.
func (c *Console) noticeOf(v *visit) (n notice, err error) {
	id, _ := strconv.ParseInt(v.field("done"), 10, 64)
	switch {
	case v.field("done") == "0":
		return notice{Text: "That had been done already, so nothing was changed."}, nil
	case id == 0:
		return n, nil
	}
	e, err := c.store.Outcome(v.Context(), id)
	if err != nil || e.Actor != v.from.Name {
		return n, err
	}
	n.Text = cmp.Or(notices[e.Action], "Done.")
	var g store.Grant
	var before, after store.Block
	switch e.Action {
	case store.GrantAdded:
		if err = json.Unmarshal(e.After, &g); !g.Expires.IsZero() && g.Expires.Before(time.Now()) {
			n.Text = ""
		}
	case store.GrantRevoked:
		if err = json.Unmarshal(e.Before, &g); g.Entry != protocol.BrowserEntry {
			n.Entry = g.Entry
		}
	case store.BlockModified, store.BlockDeleted:
		err = errors.Join(json.Unmarshal(e.Before, &before), json.Unmarshal(e.After, &after))
		was, _ := matcher.ParsePrefix(before.CIDR)
		is, _ := matcher.ParsePrefix(after.CIDR) // none, once it is removed
		if e.Action == store.BlockDeleted || before.Enabled && (!after.Enabled || !holds(is, was)) {
			n.Entry = was.String()
		}
		if e.Action == store.BlockModified && before.Enabled != after.Enabled {
			n.Text = map[bool]string{true: "Enabled. It admits logins again.", false: "Disabled." + staysLoggedIn}[after.Enabled]
		}
	}
	if err == nil && e.Action == store.GrantRevoked && g.Person != "" {
		n.Others, err = c.store.GrantsOf(v.Context(), g.Person)
	}
	if err == nil && n.Entry != "" {
		n.Still, err = c.store.Admitters(v.Context(), n.Entry, g.Sites, before.ID)
	}
	return n, err
}
