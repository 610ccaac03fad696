// Package access serves self-service: the pages at which someone who was
// refused proves who she is, and has her browser put on the list. They are
// rendered here, run no script, and give no right in the console. SECURITY.md
// has the whole flow, and what it defends against.
package access

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// Root begins the path of every page.
const Root = "/access/"

// maxForm leaves room for a reason, and for the longest way back.
const maxForm = 16 << 10

// Pages keeps no state of its own, so replicas need no affinity.
type Pages struct {
	Settings
	names    []string // of the sites, sorted
	version  string   // differs if Offer would
	store    *store.Store
	provider *provider.Provider // nil only if there is no rule
	log      *zap.Logger
	warn     *zap.Logger // for what a stranger can cause at will
	origins  http.CrossOriginProtection
}

// New returns the pages for the list in s.
func New(settings Settings, s *store.Store, idp *provider.Provider, log *zap.Logger) *Pages {
	p := &Pages{Settings: settings, names: slices.Sorted(maps.Keys(settings.Sites)), store: s, provider: idp, log: log, warn: observe.Throttled(log)}
	all := store.Browsers{Access: protocol.Access{Sites: map[string]protocol.AccessSite{}}, AnyCoversAll: true}
	p.Offer(&all)
	p.version = store.Digest(fmt.Sprint(all.Access, slices.DeleteFunc(slices.Clone(p.names), p.isRuled)))[:8]
	return p
}

var routes = map[string]func(*Pages, *visit) error{
	"GET ":                       (*Pages).home,
	"GET callback":               (*Pages).callback,
	"POST ":                      (*Pages).confirm,
	"GET " + protocol.ReturnPage: (*Pages).takeDigest,
	"GET invitation":             (*Pages).showInvitation,
	"POST invitation":            (*Pages).accept,
	"POST end":                   (*Pages).end,
	"POST answer":                (*Pages).answer,
}

// Serve answers a request for /access or a path below it. from holds the
// visitor's address.
func (p *Pages) Serve(w http.ResponseWriter, r *http.Request, from store.Actor) {
	look.Protect(w.Header())
	var changes store.Changes
	v := &visit{Request: r, w: w, from: store.Actor{Addr: from.Addr, Recorded: changes.Add}, settings: &p.Settings}
	if err := p.answerVisit(v); err != nil && r.Context().Err() == nil {
		p.refuse(v, err)
	} else if err == nil && len(changes) > 0 {
		p.log.Info("write", zap.String("operation", r.URL.Path[1:]), zap.String("name", changes[0].Actor),
			zap.Stringer("address", from.Addr), zap.Stringer("change", changes))
	}
}

func (p *Pages) answerVisit(v *visit) error {
	path, below := strings.CutPrefix(v.URL.Path, Root)
	handle := routes[v.Method+" "+path]
	v.Body = http.MaxBytesReader(v.w, v.Body, maxForm)
	switch {
	case !below:
		return v.redirect(Root)
	case handle == nil:
		return errNoPage
	case p.origins.Check(v.Request) != nil:
		return errOtherOrigin
	case v.ParseForm() != nil:
		return errBadForm
	}
	v.goal = p.goalOf(v.Form)
	if v.cookie = look.Cookie(v.Request, cookieName); v.cookie != "" {
		if err := p.store.Look(v.Context(), v.identify); err != nil {
			return err
		}
	}
	return handle(p, v)
}

func (p *Pages) home(v *visit) error {
	switch {
	case v.goal.Request != "":
		return p.review(v)
	case v.goal.Site != "":
		return p.begin(v)
	}
	return p.overview(v)
}

func (p *Pages) mayApprove(who provider.Identity) bool {
	return len(p.Rules) > 0 && (p.provider.Admins.Include(who) || p.provider.Helpdesk.Include(who))
}

// Invite stores an invitation that token accepts, if a browser can be sent to
// each of its sites.
func (p *Pages) Invite(ctx context.Context, by store.Actor, g store.Grant, token string) (store.Grant, error) {
	if p.Origin == "" {
		return g, store.Invalid(`an invitation needs to know the server's host and the sites': run "logingate serve" with the section server in its config`)
	}
	if err := p.CheckNoHost(nil, g.Sites); err != nil {
		return g, err
	}
	for _, site := range g.Sites {
		if _, known := p.Sites[site]; !known {
			return g, store.Invalid("the server knows no exact host of the site %.80q: name it in server.site_hosts, or choose from %.500s", site, strings.Join(p.names, ", "))
		}
	}
	if len(p.opens(g, provider.Identity{})) == 0 {
		return g, store.Invalid("the invitation would open no site: name one that has an exact host in hosts, or in server.site_hosts")
	}
	return p.store.Invite(ctx, by, g, token)
}

// CheckNoHost refuses a site's host in place of its name, unless another site
// has that name: in the config, or among those that gates have reported.
func (p *Pages) CheckNoHost(reported, sites []string) error {
	for _, site := range sites {
		if p == nil || slices.Contains(p.names, site) || slices.Contains(reported, site) {
			continue
		}
		for _, name := range p.names {
			if host := hostname(strings.ToLower(site)); hostname(p.Sites[name].host(host)) == host {
				return store.Invalid("%.80q is a host, and its site is called %s: give that name", site, name)
			}
		}
	}
	return nil
}

// InvitationLink returns the URL at which token is accepted.
func (p *Pages) InvitationLink(token string) string {
	return p.Origin + Root + "invitation?token=" + token
}

// Revision returns the revision of the grants as gates follow it, and whether
// there is anything to tell them of self-service. If so, it also moves with the config.
func (p *Pages) Revision(state store.State) (revision string, inUse bool) {
	if len(p.Rules) == 0 && !state.HasBrowsers {
		return state.GrantsRevision, false
	}
	return state.GrantsRevision + store.RevisionSuffix + p.version, true
}

// Offer adds to what the store says of browsers all that the config says.
func (p *Pages) Offer(a *store.Browsers) {
	if p.Origin != "" {
		a.URL = p.Origin + Root
	}
	for _, name := range p.names {
		if site := a.Sites[name]; p.isRuled(name) || a.AnyCoversAll && p.covers(nil, name) {
			site.Offered = p.isOffered(name)
			a.Sites[name] = site
		}
	}
}
