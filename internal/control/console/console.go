// Package console serves the web pages on which people manage the list: its
// blocks, its grants, what the gates refused, and the audit trail. They are
// rendered here, run no script and load nothing.
//
// The console has no rules of its own. A write is a call to the store, which
// checks it and records it as it does the API's.
package console

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

const (
	root = "/console/"

	// maxForm is the API's limit on a body.
	maxForm = 64 << 10
)

// A Console serves the pages. It keeps no state, so replicas need no affinity.
type Console struct {
	// SelfService, if set before the console serves, lets it make invitations.
	SelfService *access.Pages

	// HasConfig says that the server is a gate's, whose commands take --config.
	HasConfig bool

	store    *store.Store
	provider *provider.Provider // nil without OIDC
	log      *zap.Logger
	warn     *zap.Logger // for what a stranger can cause at will
	origins  http.CrossOriginProtection
	routes   map[string]route
}

// An audience is who may use a route, from the fewest to the most.
type audience int

const (
	admins   audience = iota
	helpdesk          // and administrators; the store applies the helpdesk's limits
	viewers
	anyone
)

type route struct {
	audience audience
	handle   func(*visit) error
}

// New returns the console of s. provider may be nil: links always work.
func New(s *store.Store, provider *provider.Provider, log *zap.Logger) *Console {
	c := &Console{store: s, provider: provider, log: log, warn: observe.Throttled(log)}
	c.routes = map[string]route{
		"GET link":     {anyone, c.showLink},
		"POST link":    {anyone, c.useLink},
		"POST signout": {viewers, c.signOut},

		"GET ":         {viewers, c.overview},
		"GET list":     {viewers, c.showList},
		"GET grants":   {viewers, c.showGrants},
		"GET refusals": {viewers, c.refusals},
		"GET audit":    {viewers, c.audit},

		"GET switch":         {admins, showSwitch},
		"POST switch":        {admins, c.setSwitch},
		"POST list":          {admins, c.addBlock},
		"GET list/edit":      {admins, c.showEdit},
		"POST list/edit":     {admins, c.editBlock},
		"GET list/disable":   {admins, c.askDisable},
		"POST list/disable":  {admins, c.disableBlock},
		"POST list/enable":   {admins, c.enableBlock},
		"GET list/remove":    {admins, c.askRemove},
		"POST list/remove":   {admins, c.removeBlock},
		"POST grants":        {helpdesk, c.addGrant},
		"POST grants/revoke": {helpdesk, c.revokeGrant},
		"POST grants/answer": {helpdesk, c.answerRequest},
		"GET invite":         {helpdesk, c.showInvite},
		"POST invite":        {helpdesk, c.invite},
		"GET let-in":         {helpdesk, c.showLetIn},
		"POST let-in":        {helpdesk, c.letIn},
	}
	if provider != nil {
		c.routes["GET oidc"] = route{anyone, c.beginOIDC}
		c.routes["GET callback"] = route{anyone, c.finishOIDC}
	}
	return c
}

// Serve answers a request for /console or a path below it. from holds the
// caller's address, and whether that is within --admin-from.
func (c *Console) Serve(w http.ResponseWriter, r *http.Request, from store.Actor) {
	look.Protect(w.Header())
	path, below := strings.CutPrefix(r.URL.Path, root)
	if !below {
		http.Redirect(w, r, root, http.StatusSeeOther)
		return
	}
	v := &visit{Request: r, w: w, path: path, from: from, hasProvider: c.provider != nil, hasConfig: c.HasConfig}
	v.from.Recorded = v.changes.Add
	err := c.answer(v)
	if err != nil && r.Context().Err() == nil {
		err = c.refuse(v, err)
	}
	if err != nil && r.Context().Err() == nil {
		c.warn.Error("the console failed", zap.String("page", path), zap.Error(err))
		http.Error(w, "The console cannot use its database, and the server's log says why. Look before you repeat a change.", http.StatusServiceUnavailable)
	}
	if v.Method == http.MethodPost && v.signIn != nil && path != "signout" {
		c.logWrite(v)
	}
}

func (c *Console) answer(v *visit) error {
	method := v.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	route, found := c.routes[method+" "+v.path]
	if c.origins.Check(v.Request) != nil {
		return errOtherOrigin
	}
	if route.audience != anyone {
		if err := c.identify(v); err != nil {
			return err
		}
	}
	switch {
	case !found:
		return errNoPage
	case route.audience < viewers && v.signIn.ReadOnly:
		return errViewer
	case route.audience < helpdesk && v.signIn.Helpdesk:
		return store.ErrHelpdesk
	}
	if err := v.readForm(); err != nil {
		return err
	}
	if v.signIn == nil {
		v.ticket = newTicket(0)
		return route.handle(v)
	}
	return c.submit(v, route.handle)
}

// identify asks the store at each request, so that a sign-out holds at once.
func (c *Console) identify(v *visit) error {
	signIn, err := signin.Find(v.Context(), c.store, look.Cookie(v.Request, signInCookie))
	if err != nil {
		return err
	}
	v.signIn, v.from = &signIn, signIn.Actor(v.from)
	err = signin.CheckAddress(v.Context(), c.store, v.from)
	if v.offList = errors.Is(err, store.ErrOffList); v.offList {
		return nil
	}
	return err
}

// refuse shows why a request was refused. It returns an error that is no refusal.
func (c *Console) refuse(v *visit, err error) error {
	if errors.Is(err, signin.ErrSignedOut) {
		v.signIn = nil
		return v.render(http.StatusUnauthorized, "signin", "Sign in", look.Cookie(v.Request, signInCookie) != "")
	}
	p, ok := v.problemFor(err)
	if !ok {
		return err
	}
	if v.signIn == nil {
		c.warn.Warn("a request to the console was refused", zap.String("reason", p.Title), zap.Stringer("address", v.from.Addr))
	}
	return v.render(p.status, "problem", p.Title, p)
}

func (c *Console) logWrite(v *visit) {
	// An invitation is answered with its link, and any other write with a redirect.
	message, change := "write refused", zap.Skip()
	switch {
	case v.status == http.StatusSeeOther, v.status == http.StatusOK && len(v.changes) > 0:
		message, change = "write", zap.Stringer("change", v.changes)
	case v.status == http.StatusOK:
		return // it asked for a confirmation
	}
	c.log.Info(message, zap.String("operation", "console/"+v.path), zap.String("name", v.from.Name),
		zap.Stringer("address", v.from.Addr), zap.Int("status", cmp.Or(v.status, http.StatusServiceUnavailable)), change)
}
