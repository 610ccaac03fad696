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
}

func (p problem) Error() string { return p.Title + ": " + p.Detail }

var (
	errNoPage      = problem{http.StatusNotFound, "There is no such page", "Check the address, or start from the overview."}
	errOtherOrigin = problem{http.StatusForbidden, "Nothing was changed", "The form was sent from another site. Only the console's own pages can make changes."}
	errViewer      = problem{http.StatusForbidden, "You are signed in as a viewer", "Viewers see every page, and change nothing. Ask an administrator to make the change."}
	errTooLarge    = problem{http.StatusRequestEntityTooLarge, "The form is too large", "It is over the limit of 64 KiB. Go back, and shorten the comment."}
	errBadForm     = problem{http.StatusBadRequest, "The form cannot be read", "It must be URL-encoded UTF-8, with no NUL character."}
)

const notChanged = "Nothing was changed"

// mistake is the problem of a field that was filled in wrongly.
func mistake(detail string) problem { return problem{http.StatusBadRequest, notChanged, detail} }

// rules say what to do about the store's refusals. The others speak for themselves.
var rules = map[store.RuleError]problem{
	signin.ErrBadLink: {http.StatusForbidden, "This link does not work",
		`A link works once, for ten minutes. Make another with "logingate api link".`},
	store.ErrNoBlock: {http.StatusNotFound, "This block is not on the list", "Someone may have removed it meanwhile."},
	store.ErrNoGrant: {http.StatusNotFound, "This grant has ended", "It has run out, or someone has revoked it."},
	store.ErrDuplicate: {http.StatusConflict, notChanged,
		"This network is on the list already. Search for it, and edit or enable that block."},
	store.ErrEmptyList: {http.StatusForbidden, notChanged,
		"The list is empty, so no one could log in. Add a block before you turn the switch on."},
	store.ErrNoEnabledBlock: {http.StatusForbidden, notChanged,
		"The switch cannot be on while no block is enabled. Add or enable another block first."},
	store.ErrWouldLockOut: {http.StatusForbidden, notChanged,
		"You would lock yourself out: no enabled block holds your address (ADDRESS). Add one that does first."},
	store.ErrOffList: {http.StatusForbidden, "You cannot do this from this network",
		"While the switch is on, signing in and making changes need an address that is on the list, or in the server's --admin-from. Yours (ADDRESS) is in neither."},
	store.ErrLastBlock: {http.StatusForbidden, notChanged,
		"This is the last block, and the switch is on. Add another that holds your address (ADDRESS) first, or turn the switch off."},
	store.ErrOwnBlock: {http.StatusForbidden, notChanged,
		"You could lock yourself out: this is the only block that holds your address (ADDRESS). Add another that does first."},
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
		return mistake(sentence(err.Error())), true
	}
	address := "unknown"
	if v.from.Addr.IsValid() {
		address = v.from.Addr.String()
	}
	p.Detail = strings.ReplaceAll(p.Detail, "ADDRESS", address)
	return p, true
}

// A form is the part of a page's view that says why its form was refused.
type form struct{ Problem *problem }

// refusedBy notes a refusal, so that the page can be shown again with what was
// typed. It returns any other error.
func (f *form) refusedBy(v *visit, err error) error {
	p, ok := v.problemFor(err)
	if !ok || errors.Is(err, signin.ErrSignedOut) {
		return err
	}
	f.Problem = &p
	return nil
}

func (f form) status() int {
	if f.Problem != nil {
		return f.Problem.status
	}
	return http.StatusOK
}

// sentence gives an error's text a capital and a full stop.
func sentence(text string) string {
	if text != "" && 'a' <= text[0] && text[0] <= 'z' {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	return strings.TrimSuffix(text, ".") + "."
}
