// Package statuspage renders a gate's state for its operator. The page is
// read-only, runs no script and loads nothing.
package statuspage

import (
	_ "embed"
	"html/template"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/gate/certs"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/gate/hints"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/matcher"
)

//go:embed page.html
var markup string

var page = sync.OnceValue(func() *template.Template { return template.Must(look.New().Parse(markup)) })

// Inputs are what the page shows. All but Config outlive a reload.
type Inputs struct {
	Config  *config.Config
	Keeper  *keeper.Keeper
	History *History
	Hints   func(site string) []hints.Hint

	// LastReload returns the time and the error of the latest reload.
	LastReload func() (time.Time, error)

	// Certificates may be nil.
	Certificates func() []certs.Status
}

// New returns the page.
func New(in Inputs) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		look.Protect(w.Header())
		if !isOurs(r.Host, in.Config.AdminListen) {
			http.Error(w, "The status page answers only to an IP address, localhost or the name in admin_listen, "+
				"so that no web page can read it through a name of its own. Open it by one of those.", http.StatusForbidden)
		} else if err := look.Render(w, http.StatusOK, page(), in.view(r.URL.Query())); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		}
	})
}

// A view is all that the template shows.
type view struct {
	Config    *config.Config
	Site      *config.Site   // the only one or the chosen one, or nil
	Sites     []explain.Site // that one, or all
	Reporting int            // how many of them are in report mode

	Now       time.Time
	Version   string
	List      *matcher.Snapshot
	Source    keeper.PartStatus
	Parts     []keeper.PartStatus
	Certs     []certs.Status
	ReloadAt  time.Time
	ReloadErr error
	CacheErr  error
	Warnings  []string
	Uncovered []hints.Hint
	Blocks    listing
	Chart     look.Chart
	Refusals  []*refusal

	Question explain.Question
	Answers  []*explain.Answer
	Mistake  error // in the question
}

func (in Inputs) view(query url.Values) view {
	v := view{
		Config:   in.Config,
		Now:      time.Now(),
		Version:  buildinfo.Version(),
		Source:   in.Keeper.Source(),
		Parts:    in.Keeper.Parts(),
		CacheErr: in.Keeper.CacheErr(),
		Question: explain.Question{Site: query.Get("site"), Client: query.Get("ip"), Method: query.Get("method"), URL: query.Get("path")},
	}
	if len(v.Parts) == 1 && v.Parts[0].Source {
		v.Parts = nil // the tiles tell of it
	}
	if in.Certificates != nil {
		v.Certs = in.Certificates()
	}
	v.ReloadAt, v.ReloadErr = in.LastReload()
	v.Chart, v.Refusals = in.History.read(v.Now)

	explainer, sites, name := explain.Explainer{Config: in.Config, Lists: in.Keeper}, in.Config.Sites, ""
	if v.Site, _ = in.Config.Site(v.Question.Site); v.Site != nil { // or else the page shows all
		sites, name = []*config.Site{v.Site}, v.Site.Name
		v.Refusals = slices.DeleteFunc(v.Refusals, func(r *refusal) bool { return len(in.Config.Sites) > 1 && r.Site != name })
	}
	for _, site := range sites {
		if v.Sites = append(v.Sites, explainer.Describe(site)); site.ReportOnly {
			v.Reporting++
		}
		v.Uncovered = append(v.Uncovered, in.Hints(site.Name)...)
	}
	v.Chart.ReportOnly = v.Reporting == len(sites)
	v.Warnings = explainer.Warnings(v.Site)

	v.List = in.Keeper.List(name).Load()
	number, _ := strconv.Atoi(query.Get("page")) // the first, if it is no number
	v.Blocks = search(v.List, v.Question.Site, query.Get("q"), number)
	for i, row := range v.Blocks.Rows {
		if entry, _ := in.Keeper.Find(name, row.Prefix.Addr()); entry.Prefix == row.Prefix && !row.AlwaysAllow {
			v.Blocks.Rows[i].Entry = &entry
		}
	}
	if query.Has("ip") || query.Has("path") {
		v.Answers, v.Mistake = explainer.ExplainEach(v.Question)
	}
	return v
}

// isOurs reports whether a browser that sent host can have meant this
// listener. A page elsewhere can point a name of its own at this address and
// read the reply, but the Host header then carries that name.
func isOurs(host, listen string) bool {
	name := hostname(host)
	if _, err := netip.ParseAddr(name); err == nil {
		return true
	}
	return name == "localhost" || name != "" && name == hostname(listen)
}

func hostname(hostport string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostport}).Hostname(), "."))
}
