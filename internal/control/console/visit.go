package console

import (
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

// A visit is one request, and what is known of who sent it.
type visit struct {
	*http.Request
	w           http.ResponseWriter
	path        string // below the root
	hasProvider bool

	from    store.Actor
	signIn  *signin.Session // nil until they are known to be signed in
	offList bool

	lastEntry int64 // of the audit trail, before anything else was read
	ticket    ticket
	notice    notice
	stop      stop

	changes store.Changes // for the log
	status  int           // of the reply
}

// A frame is what every page is given.
type frame struct {
	Title, Tab  string
	Person      *signin.Person // nil for a stranger
	Address     netip.Addr
	OffList     bool
	HasProvider bool
	Notice      notice

	// Ticket goes into each form, and Back is the query of the list to return to.
	Ticket ticket
	Back   string

	// Page is the page's own view.
	Page any
}

// BackTo returns the link to a list, as the person left it.
func (f frame) BackTo(page string) string {
	return (&url.URL{Path: root + page, RawQuery: f.Back}).String()
}

// MayGrant reports whether to offer changes to the grants.
func (f frame) MayGrant() bool { return f.Person != nil && !f.Person.ReadOnly }

// Admin reports whether to offer the other changes.
func (f frame) Admin() bool { return f.MayGrant() && !f.Person.Helpdesk }

func (v *visit) render(status int, page, title string, view any) error {
	tab, _, _ := strings.Cut(v.path, "/")
	switch tab {
	case "switch":
		tab = ""
	case "invite":
		tab = "grants"
	case "let-in":
		tab = "refusals"
	}
	f := frame{Title: title, Tab: tab, Address: v.from.Addr, OffList: v.offList, HasProvider: v.hasProvider, Page: view}
	f.Notice, f.Ticket, f.Back = v.notice, v.ticket, v.place().Encode()
	if v.signIn != nil {
		f.Person = &v.signIn.Person
	}
	v.status = status
	return look.Render(v.w, status, pages().Lookup(page+".html"), f)
}

// redirect takes a path below the root that is written in this package, and
// never one from the request.
func (v *visit) redirect(path string) error {
	v.status = http.StatusSeeOther
	http.Redirect(v.w, v.Request, root+path, v.status)
	return nil
}

// readForm refuses what a browser never sends, and what PostgreSQL cannot hold.
func (v *visit) readForm() error {
	v.Body = http.MaxBytesReader(v.w, v.Body, maxForm)
	err := v.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return errTooLarge
	} else if err != nil {
		return errBadForm
	}
	for _, values := range v.Form {
		if !database.IsText(strings.Join(values, " ")) {
			return errBadForm
		}
	}
	return nil
}

// field returns a field of the form or the query, without the spaces that come
// with pasted text.
func (v *visit) field(name string) string { return strings.TrimSpace(v.Form.Get(name)) }

// id returns 0, which is no row's id, for anything but an id.
func (v *visit) id() int64 {
	id, _ := strconv.ParseInt(v.field("id"), 10, 64)
	return id
}
