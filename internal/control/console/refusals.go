package console

import (
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// periods are the choices of how far back to look. Nothing older is kept.
var periods = map[string]time.Duration{"1h": time.Hour, "24h": day, "7d": 7 * day, "30d": 30 * day}

type refusalsView struct {
	stop
	Reference, Client, Site, Since string
	reports.RefusalPage
	Pager      pager
	HasReports bool
	KnownSites []string
	grants     []store.Grant
}

// IsGranted reports whether a grant now admits the row's client at its site.
func (view refusalsView) IsGranted(row protocol.Refused) bool {
	client, _ := matcher.ParsePrefix(row.Client)
	return slices.ContainsFunc(view.grants, func(g store.Grant) bool { return g.Overlaps(client.String(), []string{row.Site}) })
}

// SiteDoubt says so if no gate has the site that was searched for.
func (view refusalsView) SiteDoubt() string { return protocol.UnknownSites(view.KnownSites, view.Site) }

func (c *Console) refusals(v *visit) error {
	view := refusalsView{Reference: v.reference(), Client: v.field("client"), Site: v.field("site"), Since: v.field("since")}
	if periods[view.Since] == 0 || view.Reference != "" {
		view.Since = "30d"
	}
	err := c.store.Look(v.Context(), func(t database.Tx) {
		view.HasReports, view.KnownSites, view.grants = !reports.Since(t).IsZero(), reports.Sites(t), store.ReadGrants(t)
	})
	if err != nil {
		return err
	}
	query := protocol.RefusalQuery{Since: time.Now().Add(-periods[view.Since]), Site: view.Site, Reference: view.Reference}
	if view.Client != "" {
		if query.Client, err = matcher.ParsePrefix(view.Client); err != nil {
			view.Problem = &problem{http.StatusBadRequest, "Not searched", sentence(err.Error()), "client"}
			return v.render(view.status(), "refusals", "Refusals", view)
		}
	}
	if view.RefusalPage, err = reports.Refusals(v.Context(), c.store.DB, query, v.rows()); err != nil {
		return err
	}
	view.Pager = v.pager(view.Total)
	return v.render(http.StatusOK, "refusals", "Refusals", view)
}

func (v *visit) reference() string { return protocol.FindReference(v.field("reference")) }

type letInView struct {
	stop
	grantFields
	Refused protocol.Refused
	Widened bool
	Unnamed bool // the site is that of every gate without a name
}

// refused finds whom a reference names. A refusal is only a hint from a gate,
// so a reference with no one clear client leads to no grant.
func (c *Console) refused(v *visit) (view letInView, err error) {
	if v.reference() == "" {
		return view, errNoReference
	}
	page, err := reports.Refusals(v.Context(), c.store.DB, protocol.RefusalQuery{Reference: v.reference()}, database.Range{Limit: 2})
	switch {
	case err != nil:
		return view, err
	case len(page.Rows) == 0:
		return view, errNoReference
	case len(page.Rows) > 1:
		return view, errTwoClients
	}
	view.Refused = page.Rows[0]
	if _, err := netip.ParseAddr(view.Refused.Client); err != nil {
		return view, errUnknownClient
	}
	view.grantFields = v.grantFields()
	if view.Entry, view.Widened, err = store.ParseGrantEntry(view.Refused.Client); err != nil {
		return view, err
	}
	view.Unnamed = view.Refused.Site == unnamedSite
	if view.Sites = view.Refused.Site; v.field("where") == "everywhere" {
		view.Sites = ""
	}
	return view, nil
}

var (
	errNoReference = problem{status: http.StatusNotFound, Title: "No refusal has this reference",
		Detail: "Check the spelling. A refusal arrives within seconds, and is kept for 30 days."}
	errTwoClients = problem{status: http.StatusConflict, Title: "This reference is ambiguous",
		Detail: "It was reported for more than one address or site. Ask the person for the address on their denial, and add it under Grants."}
	errUnknownClient = problem{status: http.StatusConflict, Title: "The gate could not tell who this was",
		Detail: "There is no address to let in. The gate's log says why: usually a proxy before it is not set up as client_ip expects."}
)

func (c *Console) showLetIn(v *visit) error {
	view, err := c.refused(v)
	if err != nil {
		return err
	}
	if view.stop = v.stop; v.Method != http.MethodPost {
		view.Comment = "Reference " + v.reference()
	}
	return v.render(v.stop.status(), "letin", "Let this person in?", view)
}

func (c *Console) letIn(v *visit) error {
	view, err := c.refused(v)
	if err != nil {
		return err
	}
	return c.grant(v, view.grantFields, c.showLetIn)
}
