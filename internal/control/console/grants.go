package console

import (
	"maps"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// unnamedSite is the site of every gate that has neither sites nor a site_name.
const unnamedSite = "default"

// grantFields are a grant's form, as it was typed.
type grantFields struct{ Entry, Sites, Length, Unit, Comment, Person string }

// grantFields are those of a grant for a day, until the form has been sent.
func (v *visit) grantFields() grantFields {
	f := grantFields{v.field("entry"), v.field("sites"), v.field("length"), v.field("unit"), v.field("comment"), v.field("person")}
	if !v.Form.Has("length") && f.Unit == "" {
		f.Length, f.Unit = "1", "days"
	}
	return f
}

var units = map[string]time.Duration{"minutes": time.Minute, "hours": time.Hour, "days": day}

// longestGrant keeps a length within what a time.Duration can hold.
const longestGrant = 100 * 365 * day

func (f grantFields) draft() (store.GrantDraft, error) {
	entry, _, err := store.ParseGrantEntry(f.Entry)
	if err != nil {
		return store.GrantDraft{}, mistake("entry", sentence(err.Error()))
	}
	d, err := f.terms()
	d.Entry = entry
	return d, err
}

// terms reads all but the entry.
func (f grantFields) terms() (store.GrantDraft, error) {
	d := store.GrantDraft{Sites: strings.Fields(strings.ReplaceAll(f.Sites, ",", " ")), Comment: f.Comment, Person: f.Person}
	for _, site := range d.Sites {
		if err := store.CheckSite(site); err != nil {
			return d, mistake("sites", sentence(err.Error()))
		}
	}
	if err := store.CheckGrantComment(d.Comment); err != nil {
		return d, mistake("comment", sentence(err.Error()))
	}
	if err := store.CheckPerson(d.Person); err != nil && d.Person != "" {
		return d, mistake("person", sentence(err.Error()))
	}
	if f.Unit == "forever" {
		return d, nil
	}
	n, err := strconv.ParseFloat(f.Length, 64)
	length := n * float64(units[f.Unit])
	if isLength := err == nil && length >= float64(time.Second) && length <= float64(longestGrant); !isLength {
		return d, mistake("length", "Say how long the grant lasts: a number of minutes, hours or days, from a second up to 100 years.")
	}
	d.Expires = time.Now().Add(time.Duration(length))
	return d, nil
}

type grantsView struct {
	stop
	grantFields
	Query      string
	KnownSites []string
	Grants     []store.Grant
	Waiting    []store.Grant // requests and invitations
	MayInvite  bool
	Pager      pager
}

func (c *Console) showGrants(v *visit) error {
	all, err := c.store.AllGrants(v.Context())
	if err != nil {
		return err
	}
	view := grantsView{stop: v.stop, grantFields: v.grantFields(), Query: v.field("q"), MayInvite: c.SelfService != nil}
	if view.KnownSites, err = database.View(v.Context(), c.store.DB, database.Timeout, reports.Sites); err != nil {
		return err
	}
	matches := store.Searcher(view.Query)
	var found []store.Grant
	for _, g := range slices.Backward(all) {
		switch {
		case view.Query != "" && !matches(g.Entry, append([]string{g.Comment, g.Person}, g.Sites...)...):
		case g.State != "":
			view.Waiting = append(view.Waiting, g)
		default:
			found = append(found, g)
		}
	}
	view.Pager = v.pager(int64(len(found)))
	view.Grants = found[min(view.Pager.First-1, view.Pager.Last):view.Pager.Last]
	return v.render(v.stop.status(), "grants", "Grants", view)
}

func (c *Console) addGrant(v *visit) error {
	return c.grant(v, v.grantFields(), c.showGrants)
}

// grant adds a grant, or has its form shown again with the reason.
func (c *Console) grant(v *visit, fields grantFields, showAgain func(*visit) error) error {
	known, err := database.View(v.Context(), c.store.DB, database.Timeout, reports.Sites)
	if err != nil {
		return err
	}
	draft, err := fields.draft()
	if err == nil {
		doubt := protocol.UnknownSites(known, draft.Sites...)
		if isHost := c.SelfService.CheckNoHost(known, draft.Sites); isHost != nil {
			doubt = sentence(isHost.Error()) + " " + doubt
		}
		err = v.ask(veryWide(draft.Entry), doubt)
	}
	if err == nil {
		_, err = c.store.AddGrant(v.Context(), v.from, draft)
	}
	return v.finishOr(showAgain, err)
}

// veryWide is [words.VeryWide] for a network, and "" for a name.
func veryWide(entry string) string {
	network, err := netip.ParsePrefix(entry)
	if err != nil {
		return ""
	}
	return words.VeryWide(network)
}

func (c *Console) revokeGrant(v *visit) error {
	_, err := c.store.RevokeGrant(v.Context(), v.from, v.id())
	return v.finish(err)
}

func (c *Console) answerRequest(v *visit) error {
	_, err := c.store.AnswerRequest(v.Context(), v.from, v.id(), v.field("answer") == "approve")
	return v.finish(err)
}

type inviteView struct {
	stop
	grantFields
	KnownSites []string
	Link       string // once it is made
}

// showInvite shows the form, or the link once the form has been carried out.
func (c *Console) showInvite(v *visit) error {
	if c.SelfService == nil {
		return errNoPage
	}
	view := inviteView{stop: v.stop, grantFields: v.grantFields(), KnownSites: slices.Sorted(maps.Keys(c.SelfService.Sites))}
	if v.Method == http.MethodPost && v.stop == (stop{}) {
		view.Link = c.SelfService.InvitationLink(v.invitationToken())
	}
	return v.render(v.stop.status(), "invite", "Invite a browser", view)
}

func (c *Console) invite(v *visit) error {
	d, err := v.grantFields().terms()
	switch {
	case c.SelfService == nil:
		return errNoPage
	case err != nil:
	case d.Person == "":
		err = mistake("person", "Say whom the invitation is for, such as her email address.")
	case d.Expires.IsZero():
		err = mistake("length", "A browser cannot be let in for ever. Give a length of time.")
	default:
		g := store.Grant{Person: d.Person, Sites: d.Sites, Comment: d.Comment}
		g.Seconds = int64(time.Until(d.Expires).Round(time.Second).Seconds())
		if _, err = c.SelfService.Invite(v.Context(), v.from, g, v.invitationToken()); err == nil {
			return c.showInvite(v)
		}
	}
	return v.finishOr(c.showInvite, err)
}

// invitationToken is the same each time that a form is sent, so that a double
// click shows the one link. The sign-in's token, which is stored nowhere, keeps it secret.
func (v *visit) invitationToken() string {
	return store.Digest("invitation " + v.signIn.Token + " " + v.from.Form.Digest)[:32]
}
