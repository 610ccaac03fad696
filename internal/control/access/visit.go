package access

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A visit is one request, and what is known of who sent it.
type visit struct {
	*http.Request
	w        http.ResponseWriter
	settings *Settings
	from     store.Actor
	goal     goal

	cookie string
	signIn *signIn       // nil for a stranger
	grants []store.Grant // this browser's, by id, with those that have ended

	next  string // where the page goes on to by itself
	after int    // seconds
}

func (v *visit) identify(t database.Tx) {
	if v.signIn = findSignIn(t, v.cookie); v.signIn != nil {
		v.grants = store.GrantsHeldBy(t, v.signIn.holder)
	}
}

// actorPrefix begins a visitor's name in the audit trail.
const actorPrefix = "access:"

// actor is the visitor, who may act from anywhere for as long as she is signed in.
func (v *visit) actor() store.Actor {
	return store.Actor{
		Name: actorPrefix + v.signIn.who.Name, Addr: v.from.Addr, AdminFrom: true, Recorded: v.from.Recorded,
		Recheck: func(t database.Tx) {
			if findSignIn(t, v.cookie) == nil {
				t.Fail(errTooSlow)
			}
		},
	}
}

// number returns 0, which is no grant's id, if the field holds anything but a number.
func (v *visit) number(field string) int64 {
	n, _ := strconv.ParseInt(v.Form.Get(field), 10, 64)
	return n
}

// latest returns the id of the visitor's latest grant.
func (v *visit) latest() int64 {
	if len(v.grants) == 0 {
		return 0
	}
	return v.grants[len(v.grants)-1].ID
}

func (v *visit) redirect(to string) error {
	v.w.Header().Set("Location", to)
	v.w.WriteHeader(http.StatusSeeOther)
	return nil
}

// A goal is what the visitor came for. It comes from a link, which anyone can
// write, so it only picks among what the config gives.
type goal struct {
	Site, Host, To string
	Renew          bool   // she wants a new grant, though she has one
	Request        string // to approve: its id, or allRequests
}

const allRequests = "all"

func (p *Pages) goalOf(query url.Values) goal {
	g := goal{Site: fmt.Sprintf("%.64s", query.Get("site")), Request: fmt.Sprintf("%.20s", query.Get("request")), Renew: query.Has("renew")}
	if site, known := p.Sites[g.Site]; known {
		g.Host, g.To = hostname(site.host(query.Get("host"))), protocol.LocalTarget(query.Get("to"))
	}
	return g
}

func (g goal) query() url.Values {
	query := url.Values{}
	for name, value := range map[string]string{"site": g.Site, "host": g.Host, "to": g.To, "request": g.Request} {
		if value != "" {
			query.Set(name, value)
		}
	}
	if g.Renew {
		query.Set("renew", "1")
	}
	return query
}

// link returns the page that leads to g, with one more field unless name is "".
func (g goal) link(name, value string) string {
	query := g.query()
	if name != "" {
		query.Set(name, value)
	}
	return strings.TrimSuffix(Root+"?"+query.Encode(), "?")
}

// A view is what a page shows. Each uses the fields that it needs.
type view struct {
	Grant, Ended       store.Grant
	Rows               []grantRow
	Sites              []string
	Detail, Token      string
	Latest             int64
	MayAsk, MayApprove bool
}

type grantRow struct {
	store.Grant
	Here  bool     // it is this browser's
	Opens []string // the sites that it opens here
}

//go:embed pages.html
var markup string

var pages = sync.OnceValue(func() *template.Template { return template.Must(look.New().Parse(markup)) })

// A frame is what every page is given.
type frame struct {
	view
	Title, Person, Contact string
	Goal                   goal
	Again, Next            string // the links that start again, and go on
	After                  int
	sites                  map[string]Site
}

// Host names a site as its visitors know it.
func (f frame) Host(site string) string {
	if s, known := f.sites[site]; known {
		return hostname(s.host(f.Goal.Host))
	}
	return site
}

// ContactName returns the contact as a visitor would type it.
func (f frame) ContactName() string {
	name, _, _ := strings.Cut(strings.TrimPrefix(f.Contact, "mailto:"), "?")
	return name
}

func (v *visit) render(status int, page, title string, view view) error {
	f := frame{
		view: view, Title: title, Contact: cmp.Or(v.settings.Sites[v.goal.Site].Contact, v.settings.Contact),
		Goal: v.goal, Again: v.goal.link("", ""), Next: v.next, After: v.after, sites: v.settings.Sites,
	}
	if v.signIn != nil {
		f.Person = v.signIn.who.Name
	}
	return look.Render(v.w, status, pages().Lookup(page), f)
}

// A problem is why the visitor cannot go on, and what she can do.
type problem provider.Failure

func (p problem) Error() string { return p.Title + ": " + p.Detail }

var (
	errNoPage       = problem{http.StatusNotFound, "There is no such page", "Go to the site that you want, and start from its sign-in page."}
	errOtherOrigin  = problem{http.StatusForbidden, "This form came from another site", "Nothing has changed."}
	errBadForm      = problem{http.StatusBadRequest, "The form could not be read", "Go back, shorten what you wrote, and send it again."}
	errNoCookie     = problem{http.StatusForbidden, "Your browser did not keep a cookie", "These pages need one to know your browser again. Allow cookies for them, or open the link in another browser."}
	errTooSlow      = problem{http.StatusForbidden, "Please prove who you are again", "That lasts for ten minutes, and nothing has changed."}
	errNoInvitation = problem{http.StatusForbidden, "You need an invitation", "To sign in from where you are, ask for one. It is a link that lets one browser in."}
	errNoApprover   = problem{http.StatusForbidden, "You cannot answer requests", "Only an administrator or the helpdesk can."}
	errBadState     = problem{http.StatusForbidden, "This link cannot be used", "It works once, for a minute, in the browser that began it. If someone sent it to you, it has let no one in."}
)

func notCovered(who provider.Identity) error {
	return problem{http.StatusForbidden, "You cannot let yourself in here", "No rule allows that for you. " + who.Describe()}
}

// refuse gives every failure a page, with a way on and whom to ask.
func (p *Pages) refuse(v *visit, err error) {
	why, ok := errors.AsType[problem](err)
	if failure, failed := errors.AsType[provider.Failure](err); failed {
		if why = problem(failure); why.Status == http.StatusBadGateway {
			why.Detail = "That is the service at which you prove who you are. Try again in a few minutes. For your administrator: " + why.Detail
		}
	} else if rule, broken := errors.AsType[store.RuleError](err); broken {
		why = problem{http.StatusForbidden, "That cannot be done", strings.ToUpper(string(rule[:1])) + string(rule[1:]) + "."}
	} else if !ok {
		p.warn.Error("self-service failed", zap.Error(err))
		why = problem{http.StatusServiceUnavailable, "This is not working just now", "Try again in a minute."}
	}
	v.next = ""
	// Starting again would send an invited guest to a provider that does not know her.
	if err := v.render(why.Status, "problem", why.Title, view{Detail: why.Detail, MayAsk: !v.Form.Has("token")}); err != nil {
		p.warn.Error("self-service failed", zap.Error(err))
	}
}
