// Package explain says in plain words what a gate decides about a request that
// nobody is sending, and what is unwise in its config. It asks the compiled
// sites that the gate enforces, and logs and counts nothing.
package explain

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/matcher"
)

// An Explainer explains one config, against whatever its lists hold when it is
// asked. It is safe for concurrent use.
type Explainer struct {
	Config *config.Config
	Lists  *keeper.Keeper
}

// An Answer is a decision with its reasons in words. Its JSON form is kept for
// good, though not the wording of Verdict and Why.
type Answer struct {
	// Outcome and Reason are empty if they depend on an address, and the
	// question gave none. Reason is also empty for a host that no site has.
	Outcome decide.Outcome `json:"outcome,omitempty"`
	Reason  decide.Reason  `json:"reason,omitempty"`
	Status  int            `json:"status,omitempty"` // of the refusal

	Login   bool         `json:"login"`
	Rule    string       `json:"rule,omitempty"`
	Doubt   string       `json:"doubt,omitempty"`
	Client  netip.Addr   `json:"client,omitzero"`
	Block   netip.Prefix `json:"block,omitzero"`
	Comment string       `json:"comment,omitempty"`
	Part    string       `json:"part,omitempty"` // of the list, that holds Block
	Expires time.Time    `json:"expires,omitzero"`

	Verdict string   `json:"verdict"`
	Why     []string `json:"why"`

	site *config.Site // nil for a host that no site has
}

// newAnswer words d. The status counts only if d is a refusal.
func newAnswer(d decide.Decision, status int, why []string) *Answer {
	a := &Answer{
		Outcome: d.Outcome, Reason: d.Reason, Login: d.Login, Rule: d.Rule, Doubt: d.Doubt,
		Client: d.Client, Block: d.Block.Prefix, Comment: d.Block.Comment, Verdict: "Allowed.", Why: why,
	}
	switch d.Outcome {
	case decide.Denied:
		a.Status, a.Verdict = status, fmt.Sprintf("Denied with %d.", status)
	case decide.WouldDeny:
		a.Status, a.Verdict = status, fmt.Sprintf("Would be denied with %d, but report mode lets it through.", status)
	}
	return a
}

// Explain answers q. An error says what is wrong with the question.
func (e Explainer) Explain(q Question) (*Answer, error) {
	if !q.hasURL() && !q.hasAddr() {
		return nil, errors.New("give an address, a path or both")
	}
	r, err := q.request()
	if err != nil {
		return nil, err
	}
	if e.Config.IsServer(r.Host) {
		return nil, errors.New("that host is server.host, which the list's server answers by rules of its own: ask about a site")
	}
	site, err := e.siteOf(q, r)
	if err != nil {
		return nil, err
	}
	if site == nil {
		why := fmt.Sprintf("No site has the host %.253q, so the request reaches no upstream.", r.Host)
		return newAnswer(decide.Decision{Outcome: decide.Denied}, http.StatusMisdirectedRequest, []string{why}), nil
	}

	s := siteExplainer{Explainer: e, Site: site, list: e.Lists.List(site.Name).Load(), clients: site.ClientsFrom(e.Lists)}
	s.proxiesPending = len(e.Config.ClientIP.ChangingProxies) > 0 && !e.Lists.Proxies().Load().Loaded()
	a, err := s.explain(q, r)
	if err != nil {
		return nil, err
	}
	if a.site = site; e.Config.HasSites {
		a.Why = append([]string{"The site is " + site.Name + "."}, a.Why...)
	}
	return a, nil
}

// ExplainEach answers q for every site if it leaves the site open, and is
// otherwise [Explainer.Explain].
func (e Explainer) ExplainEach(q Question) (answers []*Answer, err error) {
	names := []string{q.Site}
	if r, err := q.request(); err == nil && q.Site == "" && len(e.Config.Sites) > 1 {
		if _, err := e.siteOf(q, r); err != nil {
			names = nil
			for _, site := range e.Config.Sites {
				names = append(names, site.Name)
			}
		}
	}
	for _, q.Site = range names {
		a, err := e.Explain(q)
		if err != nil {
			return nil, err
		}
		answers = append(answers, a)
	}
	return answers, nil
}

// siteOf returns the site that would judge r, or nil if no site has its host.
func (e Explainer) siteOf(q Question, r *http.Request) (*config.Site, error) {
	hostPicks, byHost := e.Config.HostPicksSite(), e.Config.SiteFor(r.Host)
	if q.Site == "" && r.Host != "" && (byHost != nil || hostPicks) {
		return byHost, nil
	}
	site, err := e.Config.Site(q.Site)
	if err == nil && r.Host != "" && hostPicks && site != byHost {
		err = fmt.Errorf("the site %s does not get the host %.253q: give the site or the host, not both", site.Name, r.Host)
	}
	return site, err
}

// A siteExplainer holds the state of one site while one question is answered.
type siteExplainer struct {
	Explainer
	*config.Site
	list           *matcher.Snapshot
	clients        *clientip.Resolver
	proxiesPending bool
}

func (s *siteExplainer) explain(q Question, r *http.Request) (*Answer, error) {
	origin, aboutOrigin, err := s.findClient(q, r)
	if err != nil {
		return nil, err
	}
	if s.Config.ForwardAuth != "" {
		if q.Peer != "" && !origin.MayBeProxy {
			// The gate takes such an auth request for an unreadable one.
			d := s.Policy.Check(s.list, origin, NewRequest(r.Method, "", "", nil))
			return newAnswer(d, http.StatusForbidden, []string{"Under forward_auth, only a peer in client_ip.trusted_proxies may ask."}), nil
		}
		forwardauth.HideBody(r)
	}

	d := s.Policy.CheckLogin(s.list, origin)
	var why []string
	if q.hasURL() {
		d = s.Policy.Check(s.list, origin, r)
		why = s.aboutRequest(r, d)
	}
	why = append(why, aboutOrigin...)
	var entry keeper.Match
	if d.Reason == decide.Listed {
		entry, _ = s.Lists.Find(s.Name, d.Client)
	}
	if d.Reason != decide.NotLogin && d.Reason != decide.BadRequest {
		if !q.hasAddr() {
			return &Answer{Login: d.Login, Rule: d.Rule, Doubt: d.Doubt, Verdict: "It depends on the client: give an address.", Why: why}, nil
		}
		if why = append(why, s.aboutClient(d, entry)); d.Outcome != decide.Allowed {
			why = append(why, s.aboutNearMisses(d.Client)...)
		}
	}
	status := d.Reason.Status()
	if s.Config.ForwardAuth == forwardauth.Nginx {
		status = http.StatusForbidden // the one refusal that nginx understands
	}
	a := newAnswer(d, status, why)
	a.Part, a.Expires = entry.Part, entry.Expires
	return a, nil
}

// findClient finds q's client, and says how if that needs saying.
func (s *siteExplainer) findClient(q Question, r *http.Request) (origin clientip.Result, how []string, err error) {
	if q.Peer == "" {
		if header := s.clients.Header(); r.Header[header] != nil {
			how = []string{header + " was not read. To try a chain of proxies, give the peer in place of the client."}
		}
		if origin.ProxiesPending = s.proxiesPending; q.hasAddr() {
			origin.Client, err = parseAddr(q.Client)
		}
		return origin, how, err
	}
	var peer netip.Addr
	if strings.TrimSpace(q.Peer) != "unix" {
		if peer, err = parseAddr(q.Peer); err != nil {
			return origin, nil, err
		}
	}
	origin = s.clients.Resolve(Via(peer, r))
	how = []string{s.aboutPeer(r, origin)}
	if s.Config.ClientIP.ProxyProtocol {
		how = append(how, "Under client_ip.proxy_protocol, the peer is the address that the PROXY header names.")
	}
	return origin, how, nil
}
