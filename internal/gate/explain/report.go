package explain

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A Report is all that "logingate check" says. Its JSON form is kept for good:
// members may be added, and a change of meaning raises Version.
type Report struct {
	Version  int      `json:"version"`
	Site     string   `json:"site,omitempty"` // unless the report is about several
	Mode     string   `json:"mode"`           // "enforce", or "report" if any of Sites is
	Source   string   `json:"source"`
	Blocks   int      `json:"blocks"`   // of Site's list, or else of the one that all share
	Enforced bool     `json:"enforced"` // the switch is on, or ignored
	Rules    []string `json:"rules"`    // of all Sites
	Warnings []string `json:"warnings"`
	Sites    []Site   `json:"sites"`
	Parts    []Part   `json:"parts"`
	Skipped  []string `json:"skipped,omitempty"` // what an offline check did not read
	*Answer           // nil if nothing was asked

	hasSites bool
	server   string // server.host
}

// A Site is what a report says of one site.
type Site struct {
	Name  string   `json:"name"`
	Hosts []string `json:"hosts"`
	Mode  string   `json:"mode"`
	Rules []string `json:"rules"`

	// OwnList says that the site has neither the common list nor the switch.
	OwnList bool `json:"own_list,omitempty"`

	// SelfService says that a refused person is offered to let herself in.
	SelfService bool `json:"self_service,omitempty"`

	// Headers are those that a front proxy must send with an auth request.
	Headers []string `json:"headers,omitempty"`

	Role string `json:"-"`

	// Away says in words what a refused person can do. It is "" if the list's
	// source has no self-service.
	Away string `json:"-"`
}

// A Part is what a report says of one part of the list or of the trusted proxies.
type Part struct {
	Name    string    `json:"name"`
	List    bool      `json:"list"`
	Proxies bool      `json:"trusted_proxies"`
	Sites   []string  `json:"sites,omitempty"` // unless all have it
	Size    int       `json:"size"`
	ReadAt  time.Time `json:"read_at,omitzero"`
	Stale   bool      `json:"stale"`
	Error   string    `json:"error,omitempty"`
}

// Read returns an explainer of cfg whose lists were read once, as a gate reads
// them when it starts, and warnings of what could not be read. It reads the
// cache file but never writes it, since a running gate may own it.
func Read(ctx context.Context, cfg *config.Config) (e Explainer, warnings []string, err error) {
	spec, err := cfg.List()
	if err != nil {
		return e, nil, err
	}
	lists, warnings, err := keeper.ReadOnce(ctx, spec)
	return Explainer{cfg, lists}, warnings, err
}

// Validate tries what a start would: the lists, and the files that cfg names.
// A cached list does not excuse a source that fails. It reports on the named
// site, or on all if the name is empty.
func Validate(ctx context.Context, cfg *config.Config, siteName string) (*Report, error) {
	sites, err := sitesNamed(cfg, siteName)
	if err != nil {
		return nil, err
	}
	e, warnings, err := Read(ctx, cfg)
	if err == nil {
		err = e.Lists.Source().Err
	}
	ofFiles, filesErr := cfg.CheckFiles()
	if err := errors.Join(err, filesErr); err != nil {
		return nil, err
	}
	return e.report(sites, slices.Concat(warnings, ofFiles, missingUpstreams(cfg))), nil
}

// ValidateOffline is [Validate] for a config that was loaded offline. It reads
// nothing, so its report has no list, and names what was skipped.
func ValidateOffline(cfg *config.Config, siteName string) (*Report, error) {
	sites, err := sitesNamed(cfg, siteName)
	if err != nil {
		return nil, err
	}
	if err := cfg.CheckList(); err != nil {
		return nil, err
	}
	r := Explainer{Config: cfg}.reportSites(sites)
	r.Warnings, r.Skipped = append(ConfigWarnings(cfg), missingUpstreams(cfg)...), cfg.Unread()
	return r, nil
}

// sitesNamed returns the site called name, or all if that is empty.
func sitesNamed(cfg *config.Config, name string) ([]*config.Site, error) {
	if name == "" {
		return cfg.Sites, nil
	}
	site, err := cfg.Site(name)
	return []*config.Site{site}, err
}

// Ask reads the lists once, and answers q.
func Ask(ctx context.Context, cfg *config.Config, q Question) (*Report, error) {
	e, warnings, err := Read(ctx, cfg)
	if err != nil {
		return nil, err
	}
	answer, err := e.Explain(q)
	if err != nil {
		return nil, err
	}
	sites := cfg.Sites
	if answer.site != nil {
		sites = []*config.Site{answer.site}
	}
	r := e.report(sites, warnings)
	if r.Answer = answer; answer.site == nil {
		r.Site = ""
	}
	return r, nil
}

// reportSites returns the part of a report that needs no list.
func (e Explainer) reportSites(sites []*config.Site) *Report {
	r := &Report{Version: 1, Mode: "enforce", Rules: []string{}, Sites: []Site{}, Parts: []Part{}, hasSites: e.Config.HasSites, server: e.Config.Server.Host}
	if len(sites) == 1 {
		r.Site = sites[0].Name
	}
	for _, site := range sites {
		s := e.Describe(site)
		if r.Sites, r.Rules = append(r.Sites, s), append(r.Rules, s.Rules...); site.ReportOnly {
			r.Mode = s.Mode
		}
	}
	return r
}

func (e Explainer) report(sites []*config.Site, warnings []string) *Report {
	r := e.reportSites(sites)
	r.Source, r.Warnings = e.Lists.Source().Name, append(e.Warnings(sites...), warnings...)
	list := e.Lists.List(r.Site).Load()
	r.Blocks, r.Enforced = list.Len(), list.Enforced()
	for _, p := range e.Lists.Parts() {
		if r.Site != "" && len(p.Sites) > 0 && !p.Proxies && !slices.Contains(p.Sites, r.Site) {
			continue
		}
		part := Part{Name: p.Name, List: p.List || p.Source, Proxies: p.Proxies, Sites: p.Sites, Size: p.Size, ReadAt: p.ReadAt.UTC(), Stale: p.Stale}
		if p.Err != nil {
			part.Error = p.Err.Error()
		}
		r.Parts = append(r.Parts, part)
	}
	return r
}

// Describe sums up one of the config's sites.
func (e Explainer) Describe(site *config.Site) Site {
	s := Site{Name: site.Name, Hosts: append([]string{}, site.Hosts...), Mode: "enforce", OwnList: site.OwnList, Rules: ruleinfo.Describe(site.Policy.Rules)}
	if site.ReportOnly {
		s.Mode = "report"
	}
	access := new(protocol.Access)
	if e.Lists != nil { // an offline check has none
		access = e.Lists.Access()
	}
	switch s.SelfService = site.SelfService || access.Sites[site.Name].Offered; {
	case s.SelfService:
		s.Away = "self-service is offered, at " + cmp.Or(access.URL, "https://"+e.Config.Server.Host+"/access/")
	case e.Config.HasServer() || access.URL != "":
		s.Away = `self-service is not offered; "logingate grant invite" lets a browser in`
	}
	switch front := e.Config.ForwardAuth; {
	case front != "":
		s.Role, s.Headers = "answers "+string(front), forwardauth.Headers(front, site.Policy.Rules, site.Clients)
		if (site.Policy.HasPass() || access.URL != "") && !slices.Contains(s.Headers, "Cookie") {
			s.Headers = append(s.Headers, "Cookie")
		}
		if access.URL != "" {
			s.Headers = append(s.Headers, selfservice.Headers...)
		}
	case site.Upstream != upstream.Address{}:
		s.Role = "proxy to " + site.Upstream.String()
	default:
		s.Role = "none yet; serve needs upstream or forward_auth"
	}
	return s
}
