package console

import (
	"errors"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/logingate/logingate/internal/base/look"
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

	status int // of the reply
}

// A frame is what every page is given.
type frame struct {
	Title, Tab  string
	Person      *signin.Person // nil for a stranger
	Address     netip.Addr
	OffList     bool
	HasProvider bool
	Done        string // what the change that led here did

	// Page is the page's own view.
	Page any
}

// Admin reports whether to offer changes.
func (f frame) Admin() bool { return f.Person != nil && !f.Person.ReadOnly }

// done holds the notices that follow a change. The query only picks one, so no
// link can put words on a page.
var done = map[string]string{
	"on":       "The switch is on. Logins must now come from the list or a grant.",
	"off":      "The switch is off. Anyone may log in, from anywhere.",
	"added":    "Added to the list.",
	"saved":    "Saved.",
	"enabled":  "Enabled. It admits logins again.",
	"disabled": "Disabled. Whoever is logged in stays so.",
	"removed":  "Removed from the list. Whoever is logged in stays so.",
	"granted":  "Granted. It reaches the gates within seconds.",
	"revoked":  "Revoked. Whoever is logged in stays so.",
}

func (v *visit) render(status int, page, title string, view any) error {
	tab, _, _ := strings.Cut(v.path, "/")
	switch tab {
	case "switch":
		tab = ""
	case "let-in":
		tab = "refusals"
	}
	f := frame{Title: title, Tab: tab, Address: v.from.Addr, OffList: v.offList, HasProvider: v.hasProvider, Done: done[v.URL.Query().Get("done")], Page: view}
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
		if text := strings.Join(values, " "); !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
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
