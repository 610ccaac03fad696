package replay

import (
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/gate/forwardauth"
	"github.com/logingate/logingate/matcher"
)

// A judge turns an entry back into a request, and asks one site's rules.
type judge struct {
	site    string
	policy  *decide.Policy
	list    *matcher.Snapshot
	clients *clientip.Resolver
}

// A verdict is the gate's decision about an entry.
type verdict struct {
	decide.Decision
	site    string
	unsure  bool // whether it is a login depends on what the log does not show
	trusted bool // the peer is a trusted proxy
}

func newJudge(site *config.Site, list *matcher.Snapshot, clients *clientip.Resolver) judge {
	return judge{
		site:    site.Name,
		policy:  &decide.Policy{Rules: site.Policy.Rules}, // without the pass: no log shows who carried one
		list:    list.With(matcher.Terms{AlwaysAllow: list.Terms().AlwaysAllow, AlwaysEnforce: true}),
		clients: clients,
	}
}

func (j judge) judge(e entry) verdict {
	if e.kind != request {
		return verdict{Decision: j.policy.CheckLogin(j.list, clientip.Result{Client: e.client}), site: j.site, unsure: e.doubt}
	}
	r := explain.NewRequest(e.method, e.target, e.host, e.header)
	origin := j.clients.Resolve(explain.Via(e.peer, r))
	if e.client.IsValid() && (!origin.Trusted || !origin.Client.IsValid()) {
		origin.Client = e.client
	}
	v := verdict{Decision: j.policy.Check(j.list, origin, r), site: j.site, trusted: origin.Trusted}
	if v.Reason == decide.BadRequest {
		return v
	}

	// Ask again, with the worst in place of what the log does not show.
	if e.hiddenCredentials && !v.Login {
		r.Header.Set("Authorization", basicCredentials)
	}
	if hiddenBody := r.Header.Get("Content-Length") != "0" && forwardauth.HideBody(r); hiddenBody || e.hiddenCredentials {
		// Under unless, a request with no body is a login, and a body may exempt it.
		if again := j.policy.Check(j.list, origin, r); !v.Login || again.Doubt != "" && v.Doubt == "" {
			v.Decision, v.unsure = again, true
		}
	}
	return v
}
