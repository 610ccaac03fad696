package access

import (
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// stateLife is how long a browser may take to the site and back.
const stateLife = time.Minute

// begin takes the next step towards the site that the visitor wants.
func (p *Pages) begin(v *visit) error {
	site := v.goal.Site
	if _, known := p.Sites[site]; !known {
		return problem{http.StatusNotFound, "This site is not known here", "Go to the site that you want, and start from its sign-in page."}
	}
	var longest, waiting, ended store.Grant
	for _, g := range v.grants { // the latest comes last
		switch {
		case !p.covers(g.Sites, site):
		case g.HasEnded():
			ended = g
		case !p.allows(g, v.signIn.who, site):
		case g.State == store.Requested:
			waiting = g
		case g.Expires.After(longest.Expires.Time):
			longest = g
		}
	}
	switch {
	case longest.ID != 0 && !v.goal.Renew:
		return p.toSite(v, longest)
	case waiting.ID != 0:
		v.goal.Renew = false
		v.next, v.after = v.goal.link("asked", strconv.FormatInt(waiting.ID, 10)), 3
		return v.render(http.StatusOK, "waiting", "Waiting for approval", view{Grant: waiting})
	case ended.ID != 0 && (ended.ID == v.number("asked") || !p.isOffered(site)):
		return v.render(http.StatusForbidden, "ended", "This browser is not let in", view{Ended: ended, MayAsk: p.isOffered(site)})
	case !p.isOffered(site):
		return errNoInvitation
	case !v.signIn.isFresh():
		return p.toProvider(v)
	}
	d, err := p.draft(v)
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "ask", "Let this browser in?", view{Grant: d, Sites: p.opens(d, v.signIn.who), Ended: ended, Latest: v.latest()})
}

// draft returns all that the rules would give the visitor now.
func (p *Pages) draft(v *visit) (store.Grant, error) {
	who := v.signIn.who
	rule := p.ruleFor(who, v.goal.Site)
	if rule == nil {
		return store.Grant{}, notCovered(who)
	}
	g := store.Grant{Person: who.Name, Sites: rule.Sites, BrowserTerms: store.BrowserTerms{
		Issuer: who.Issuer, Subject: who.Subject, Holder: v.signIn.holder, Seconds: int64(rule.For.Seconds()), NeedsApproval: rule.Approve,
	}}
	if rule.NetworkFor > 0 && v.from.Addr.IsValid() {
		g.Network, _, _ = store.ParseGrantEntry(v.from.Addr.String())
		g.NetworkSeconds = int64(rule.NetworkFor.Seconds())
	}
	p.narrow(&g, who, rule)
	return g, nil
}

// confirm takes the form. It makes a grant, or a request for one.
func (p *Pages) confirm(v *visit) error {
	if !v.signIn.isFresh() {
		return errTooSlow
	}
	d, err := p.draft(v)
	if err != nil {
		return err
	}
	if v.PostForm.Get("network") == "" {
		d.Network, d.NetworkSeconds = "", 0
	}
	if d.NeedsApproval {
		if d.Comment = strings.TrimSpace(v.PostForm.Get("reason")); d.Comment == "" {
			return problem{http.StatusBadRequest, "A reason is needed", "Go back, and say why you need to sign in from here."}
		}
	}
	if err := p.store.AddBrowserGrant(v.Context(), v.actor(), d, v.number("latest"), p.Origin+Root+"?request="); err != nil {
		return err
	}
	v.goal.Renew = false
	return v.redirect(v.goal.link("", ""))
}

// toSite sends the browser to fetch a digest from the site. It answers with a
// page, since a browser would block a redirect to another origin after a form.
func (p *Pages) toSite(v *visit, g store.Grant) error {
	state, host := rand.Text(), p.Sites[v.goal.Site].host(v.goal.Host)
	var unspent bool
	err := p.store.Update(v.Context(), database.Timeout, func(t database.Tx) {
		unspent = t.Exists(`SELECT 1 FROM access_sign_ins WHERE digest = $1 AND state_host = $2 AND state IS NOT NULL`, v.signIn.holder, host)
		t.Exec(`
			UPDATE access_sign_ins SET state = $1, state_grant = $2, state_site = $3, state_host = $4, state_to = $5, state_ends = $6 WHERE digest = $7`,
			store.Digest(state), g.ID, v.goal.Site, host, v.goal.To, database.TimeOf(time.Now().Add(stateLife)), v.signIn.holder)
	})
	if err != nil {
		return err
	}
	// If the last try never came back, the app's service worker may have answered
	// in the gate's place. She then gets time to send a POST, which those leave alone.
	if v.next = "https://" + host + protocol.VerifyPage + "?state=" + state; unspent {
		v.after = 15
	}
	h := v.w.Header() // the form's redirects go on to the app, and wherever that signs people in
	h.Set("Content-Security-Policy", strings.Replace(h.Get("Content-Security-Policy"), "form-action 'self'", "form-action 'self' https:", 1))
	return v.render(http.StatusOK, "onward", "Letting this browser in", view{Grant: g})
}

// takeDigest is the one way in which a browser gets on to the list: with the
// state that was given to this very browser, once.
func (p *Pages) takeDigest(v *visit) error {
	digest := v.Form.Get("digest")
	if v.signIn == nil || !protocol.IsDigest(digest) {
		return errBadState
	}
	var id int64
	var host string
	err := p.store.Change(v.Context(), v.actor(), func(t database.Tx) *store.Change {
		t.Row(`
			UPDATE access_sign_ins SET state = NULL, state_ends = NULL WHERE digest = $1 AND state = $2 AND state_ends > $3
			RETURNING state_grant, state_site, state_host, state_to`,
			v.signIn.holder, store.Digest(v.Form.Get("state")), database.Now()).Or(errBadState).Scan(&id, &v.goal.Site, &host, &v.goal.To)
		if !slices.Contains(p.Sites[v.goal.Site].Hosts, host) {
			t.Fail(errBadState)
			return nil
		}
		v.goal.Host = hostname(host)
		return store.AddBrowser(t, id, v.goal.Site, v.goal.Host, digest)
	})
	if err != nil {
		return err
	}
	p.log.Info("a browser is let in", zap.String("person", v.signIn.who.Name), zap.Int64("grant", id), zap.String("site", v.goal.Site), zap.Stringer("address", v.from.Addr))
	return v.redirect("https://" + host + protocol.WaitPage + "?to=" + url.QueryEscape(v.goal.To))
}

// overview shows the visitor what she has, and what she can ask for.
func (p *Pages) overview(v *visit) error {
	switch {
	case v.signIn == nil && len(p.Rules) == 0:
		return errNoInvitation
	case v.signIn == nil:
		return p.toProvider(v)
	}
	grants, err := p.grantsOf(v)
	if err != nil {
		return err
	}
	page := view{MayApprove: p.mayApprove(v.signIn.who)}
	if n := len(v.grants); n > 0 && v.grants[n-1].HasEnded() {
		page.Ended = v.grants[n-1]
	}
	var open []string
	for _, g := range grants {
		row := grantRow{Grant: g, Here: g.Holder == v.signIn.holder}
		if row.Here {
			row.Opens = p.opens(g, v.signIn.who)
		}
		page.Rows, open = append(page.Rows, row), append(open, row.Opens...)
	}
	for _, site := range p.names {
		if p.isOffered(site) && p.ruleFor(v.signIn.who, site) != nil && !slices.Contains(open, site) {
			page.Sites = append(page.Sites, site)
		}
	}
	return v.render(http.StatusOK, "overview", "Your access", page)
}

// grantsOf returns the visitor's grants and requests that have not ended. If the
// provider has said who she is, those of her other browsers and her networks are among them.
func (p *Pages) grantsOf(v *visit) (grants []store.Grant, err error) {
	if v.signIn.who.Subject != "" {
		grants, err = p.store.GrantsOf(v.Context(), v.signIn.who.Name)
	}
	grants = slices.DeleteFunc(grants, func(g store.Grant) bool { return g.Holder == v.signIn.holder || g.State == store.Invited })
	return slices.DeleteFunc(slices.Concat(v.grants, grants), store.Grant.HasEnded), err
}

// end lets the visitor end a grant or a request of her own.
func (p *Pages) end(v *visit) error {
	if v.signIn == nil {
		return errTooSlow
	}
	grants, err := p.grantsOf(v)
	if id := v.number("id"); err == nil && slices.ContainsFunc(grants, func(g store.Grant) bool { return g.ID == id }) {
		_, err = p.store.RevokeGrant(v.Context(), v.actor(), id)
	}
	if err != nil && !errors.Is(err, store.ErrNoGrant) {
		return err
	}
	return v.redirect(Root)
}

// review shows an approver the request that her link names, or else all that wait.
func (p *Pages) review(v *visit) error {
	switch {
	case len(p.Rules) == 0:
		return errNoPage
	case !v.signIn.isFresh():
		return p.toProvider(v)
	case !p.mayApprove(v.signIn.who):
		return errNoApprover
	}
	waiting, err := database.View(v.Context(), p.store.DB, database.Timeout, store.ReadRequests)
	if err != nil {
		return err
	}
	var page view
	for _, g := range waiting {
		if id := v.goal.Request; id == allRequests || id == strconv.FormatInt(g.ID, 10) {
			page.Rows = append(page.Rows, grantRow{Grant: g})
		}
	}
	return v.render(http.StatusOK, "review", "Someone asks to sign in from elsewhere", page)
}

// answer approves or declines a request.
func (p *Pages) answer(v *visit) error {
	switch {
	case !v.signIn.isFresh():
		return errTooSlow
	case !p.mayApprove(v.signIn.who):
		return errNoApprover
	}
	by := v.actor()
	by.Helpdesk = !p.provider.Admins.Include(v.signIn.who)
	id, approve := v.number("id"), v.PostForm.Get("answer") == "approve"
	g, err := p.store.AnswerRequest(v.Context(), by, id, approve)
	if errors.Is(err, store.ErrNoRequest) { // perhaps the second half of a double click
		err = p.store.Look(v.Context(), func(t database.Tx) { g = store.FindAnswer(t, by, id, approve) })
	}
	if err != nil {
		return err
	}
	return v.render(http.StatusOK, "answered", "Thank you", view{Grant: g})
}
