package console

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// This file guards every form against being sent twice, and against a change
// that someone else has made since its page was read.
//
// A form needs two things: {{template "ticket" $}} within it, and a handler that
// writes as v.from and then returns v.finish(err). The ticket says how far the audit
// trail had come when the page was read. See [store.Submission].

// A ticket is the hidden field of every form: "SEEN.RANDOM".
type ticket string

func newTicket(seen int64) ticket { return ticket(fmt.Sprint(seen, ".", rand.Text())) }

func (t ticket) seen() (int64, bool) {
	text, _, _ := strings.Cut(string(t), ".")
	seen, err := strconv.ParseInt(text, 10, 64)
	return seen, err == nil
}

// submit runs the handler of a signed-in person's request. A form that is shown
// again, with a slip or a question, keeps its ticket.
func (c *Console) submit(v *visit, handle func(*visit) error) (err error) {
	if v.lastEntry, err = c.store.LastEntry(v.Context()); err != nil {
		return err
	}
	if v.Method != http.MethodPost {
		v.ticket = newTicket(v.lastEntry)
		if v.notice, err = c.noticeOf(v); err != nil {
			return err
		}
		return handle(v)
	}
	v.ticket = ticket(v.PostForm.Get("ticket"))
	if _, ok := v.ticket.seen(); !ok { // the page is an older replica's
		v.ticket = newTicket(v.lastEntry)
	}
	seen, _ := v.ticket.seen()
	digest := store.Digest(strings.Join([]string{v.signIn.Token, string(v.ticket), v.path, v.Form.Encode()}, "\n"))
	v.from.Form = &store.Submission{Digest: digest, Seen: seen}
	if err = c.store.CheckForm(v.Context(), v.from.Form); err == nil {
		err = handle(v)
	}
	// If both clicks are under way at once, the first may remove what the second's handler reads.
	if errors.Is(err, store.ErrRepeated) || err != nil && errors.Is(c.store.CheckForm(v.Context(), v.from.Form), store.ErrRepeated) {
		if v.path == "invite" {
			return c.showInvite(v) // with its link, to which no URL may lead
		}
		return v.finish(nil)
	}
	return err
}

// finish answers a form that has been carried out, now or before, with the page
// that it came from. That page says what the form did. It passes on an error.
func (v *visit) finish(err error) error {
	if err != nil {
		return err
	}
	page, _, onRow := strings.Cut(v.path, "/")
	query := url.Values{}
	switch {
	case onRow:
		query = v.place()
	case page == "switch":
		page = ""
	case page == "let-in":
		page = "grants"
	}
	query.Set("done", strconv.FormatInt(v.from.Form.Entry, 10))
	return v.redirect(page + "?" + query.Encode())
}

// finishOr is finish for a form that people type into. After a slip, a rule or a
// question, it has the form shown again with what was typed.
func (v *visit) finishOr(showAgain func(*visit) error, err error) error {
	if q, ok := errors.AsType[question](err); ok {
		v.stop.Question = &q
		return showAgain(v)
	}
	p, ok := v.problemFor(err)
	if !ok || errors.Is(err, signin.ErrSignedOut) || errors.Is(err, store.ErrRepeated) {
		return v.finish(err)
	}
	if v.stop.isStale = errors.Is(err, store.ErrStale); v.stop.isStale {
		v.ticket = newTicket(v.lastEntry) // the page will show the present state
	}
	v.stop.Problem = &p
	return showAgain(v)
}

// place returns the search and the page number of the list that the person is
// on, or has come from.
func (v *visit) place() url.Values {
	query := v.URL.Query()
	if v.Form.Has("back") {
		query, _ = url.ParseQuery(v.field("back")) // what can be read of it
	}
	maps.DeleteFunc(query, func(name string, values []string) bool {
		return values[0] == "" || !slices.Contains([]string{"q", "show", "page", "reference", "client", "site", "since"}, name)
	})
	return query
}

// A stop says why a form is shown again. The view of each page with a form embeds it.
type stop struct {
	Problem  *problem
	Question *question
	isStale  bool // the problem is that someone else was first
}

// A question is the error of a form that is carried out only once its author
// has confirmed it.
type question struct{ Text string }

func (q question) Error() string { return q.Text }

// Key is the value of the field "confirmed" that answers q, and no other question.
func (q question) Key() string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(q.Text))) }

// ask returns a [question] unless all doubts are "", or the form answers them.
func (v *visit) ask(doubts ...string) error {
	q := question{strings.TrimSpace(strings.Join(doubts, " "))}
	if q.Text == "" || v.field("confirmed") == q.Key() || v.field("confirmed") == "yes" {
		return nil
	}
	return q
}

func (s stop) status() int {
	if s.Problem != nil {
		return s.Problem.status
	}
	return http.StatusOK
}

// Marks returns the attributes of a field: if it is the one at fault, those
// that say so and give it the focus.
func (s stop) Marks(field string) template.HTMLAttr {
	if s.Problem == nil || s.Problem.field != field {
		return ""
	}
	return `aria-invalid="true" aria-describedby="problem" autofocus`
}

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
