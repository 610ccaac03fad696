package console

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"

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
	hasConfig   bool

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

// pageSize is how many rows a page shows.
const pageSize = 50

// A pager says which rows a page shows, and links to its neighbours.
type pager struct {
	First, Last, Total int
	Prev, Next         string
}

// pageNumber is 1 for anything but a page's number.
func (v *visit) pageNumber() int {
	n, err := strconv.ParseUint(v.field("page"), 10, 24)
	if err != nil {
		return 1
	}
	return max(int(n), 1)
}

func (v *visit) rows() database.Range {
	return database.Range{Offset: (v.pageNumber() - 1) * pageSize, Limit: pageSize}
}

func (v *visit) pager(total int64) pager {
	link := func(page int) string {
		query := v.URL.Query()
		query.Del("done")
		query.Set("page", strconv.Itoa(page))
		return (&url.URL{Path: root + v.path, RawQuery: query.Encode()}).String()
	}
	page, p := v.pageNumber(), pager{Total: int(total)}
	p.First, p.Last = v.rows().Offset+1, min(page*pageSize, p.Total)
	if lastPage := (p.Total + pageSize - 1) / pageSize; page > 1 && p.Total > 0 {
		p.Prev = link(min(page-1, lastPage))
	}
	if p.Last < p.Total {
		p.Next = link(page + 1)
	}
	return p
}
