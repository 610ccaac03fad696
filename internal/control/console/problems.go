package console

import (
	"errors"
	"net/http"
	"strings"

	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

// A problem is a refusal as the person sees it.
type problem struct {
	status        int
	Title, Detail string
	field         string // the one at fault, if any
}

func (p problem) Error() string { return p.Title + ": " + p.Detail }

var (
	errNoPage      = problem{status: http.StatusNotFound, Title: "There is no such page", Detail: "Check the address, or start from the overview."}
	errOtherOrigin = problem{status: http.StatusForbidden, Title: "Nothing was changed", Detail: "The form was sent from another site. Only the console's own pages can make changes."}
	errViewer      = problem{status: http.StatusForbidden, Title: "You are signed in as a viewer", Detail: "Viewers see every page, and change nothing. Ask an administrator to make the change."}
	errTooLarge    = problem{status: http.StatusRequestEntityTooLarge, Title: "The form is too large", Detail: "It is over the limit of 64 KiB. Go back, and shorten the comment."}
	errBadForm     = problem{status: http.StatusBadRequest, Title: "The form cannot be read", Detail: "It must be URL-encoded UTF-8, with no NUL character."}
)

const notChanged = "Nothing was changed"

// mistake is the problem of a field that was filled in wrongly.
func mistake(field, detail string) problem {
	return problem{http.StatusBadRequest, notChanged, detail, field}
}

// rules say what to do about the store's refusals. The others speak for themselves.
var rules = map[store.RuleError]problem{
	signin.ErrBadLink: {status: http.StatusForbidden, Title: "This link does not work",
		Detail: `A link works once, for ten minutes. Make another with "logingate api link".`},
	store.ErrHelpdesk: {status: http.StatusForbidden, Title: "You are signed in as the helpdesk",
		Detail: "The helpdesk grants and revokes, and changes nothing else. Ask an administrator to make the change."},
	store.ErrHelpdeskTooLong: {status: http.StatusForbidden, Title: notChanged, Detail: sentence(store.ErrHelpdeskTooLong.Error())},
	store.ErrHelpdeskTooWide: {status: http.StatusForbidden, Title: notChanged, Detail: sentence(store.ErrHelpdeskTooWide.Error())},
	store.ErrNoBlock:         {status: http.StatusNotFound, Title: "This block is not on the list", Detail: "Someone may have removed it meanwhile."},
	store.ErrStale: {status: http.StatusConflict, Title: notChanged,
		Detail: "Someone has changed this since you opened the page. Look at how it is now, and then try again."},
	store.ErrNoGrant: {status: http.StatusNotFound, Title: "This grant has ended", Detail: "It has run out, or someone has revoked it."},
	store.ErrDuplicate: {status: http.StatusConflict, Title: notChanged, field: "network",
		Detail: "This network is on the list already. Search for it, and edit or enable that block."},
	store.ErrEmptyList: {status: http.StatusForbidden, Title: notChanged,
		Detail: "The list is empty, so no one could log in. Add a block before you turn the switch on."},
	store.ErrNoEnabledBlock: {status: http.StatusForbidden, Title: notChanged,
		Detail: "The switch cannot be on while no block is enabled. Add or enable another block first."},
	store.ErrWouldLockOut: {status: http.StatusForbidden, Title: notChanged,
		Detail: "You would lock yourself out: no enabled block holds your address (ADDRESS). Add one that does first."},
	store.ErrOffList: {status: http.StatusForbidden, Title: "You cannot do this from this network",
		Detail: "While the switch is on, signing in and making changes need an address that is on the list, or in the server's --admin-from (in a config, server.admin_from). Yours (ADDRESS) is in neither."},
	store.ErrLastBlock: {status: http.StatusForbidden, Title: notChanged, field: "network",
		Detail: "This is the last block, and the switch is on. Add another that holds your address (ADDRESS) first, or turn the switch off."},
	store.ErrOwnBlock: {status: http.StatusForbidden, Title: notChanged, field: "network",
		Detail: "You could lock yourself out: this is the only block that holds your address (ADDRESS). Add another that does first."},
}

// problemFor reports false for an error that is no refusal. That comes from the
// database, and its text stays in the log.
func (v *visit) problemFor(err error) (problem, bool) {
	if p, ok := errors.AsType[problem](err); ok {
		return p, true
	}
	refusal, ok := errors.AsType[store.RuleError](err)
	if !ok {
		return problem{}, false
	}
	p, ok := rules[refusal]
	if !ok {
		return mistake("", sentence(err.Error())), true
	}
	address := "unknown"
	if v.from.Addr.IsValid() {
		address = v.from.Addr.String()
	}
	p.Detail = strings.ReplaceAll(p.Detail, "ADDRESS", address)
	return p, true
}

// sentence gives an error's text a capital and a full stop.
func sentence(text string) string {
	if text != "" && 'a' <= text[0] && text[0] <= 'z' {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	return strings.TrimSuffix(text, ".") + "."
}
