package decide

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/cookie"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/pass"
	"github.com/logingate/logingate/matcher"
)

// A Gate enforces a [Policy]. It is safe for concurrent use.
type Gate struct {
	Policy  *Policy
	Clients *clientip.Resolver

	list   *matcher.Matcher
	hooks  Hooks
	record *recorder
}

// Hooks connect a gate to the program around it. All are optional. None may
// block, or keep the request that it is given.
type Hooks struct {
	Logger  *zap.Logger
	Metrics prometheus.Registerer

	// Browsers, if set, lets a browser log in from off the list.
	Browsers Browsers

	// Confirmed returns nil, unless some of the list is only from a cache and is
	// being read anew. It then returns the rest of the list, and a channel that is
	// soon closed. A login that the rest does not admit waits, and asks again.
	Confirmed func() (*matcher.Snapshot, <-chan struct{})

	// Deny answers a refused request. The default is that of a zero [Denial].
	Deny func(http.ResponseWriter, *http.Request, Decision)

	// OnDecision is called for every login and every refusal.
	OnDecision func(*http.Request, Decision)

	// OnUnmatched is called for every request that passes as no login. It may
	// replace the request's Body, and returns the writer of the reply.
	OnUnmatched func(http.ResponseWriter, *http.Request) http.ResponseWriter
}

// NewGate returns a gate that follows list. It fails only if the metrics cannot
// be registered.
func NewGate(policy *Policy, list *matcher.Matcher, clients *clientip.Resolver, hooks Hooks) (*Gate, error) {
	if hooks.Deny == nil {
		hooks.Deny = Denial{}.Write
	}
	if policy.ReportOnly {
		hooks.Confirmed = nil // everyone gets in anyway
	}
	record, err := newRecorder(hooks, clients.Header())
	if err != nil {
		return nil, err
	}
	for _, cost := range policy.Rules.Costs() {
		record.log.Warn("a preset counts credentials in headers as a login; login.basic_auth: false overrides it", zap.String("cost", cost))
	}
	return &Gate{Policy: policy, Clients: clients, list: list, hooks: hooks, record: record}, nil
}

// Check decides about r as [Policy.Check] does, and neither logs nor counts.
func (g *Gate) Check(r *http.Request) Decision {
	origin := g.Clients.Resolve(r)
	d, _ := g.Policy.check(g.list.Load(), g.hooks.Browsers, &origin, r)
	return d
}

// MayLogIn returns r's client, and whether the list admits that address.
func (g *Gate) MayLogIn(r *http.Request) (client netip.Addr, admitted bool) {
	d := g.Policy.CheckLogin(g.list.Load(), g.Clients.Resolve(r))
	return d.Client, d.Outcome == Allowed
}

// Handler returns a handler that refuses what [Gate.Check] denies, and calls
// next for the rest. It may replace the Body and the Header of its request.
func (g *Gate) Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { g.Serve(next, w, r, new(Decision)) })
}

// Serve handles one request as [Gate.Handler] does. It stores the decision in
// d before it calls next or a hook.
func (g *Gate) Serve(next http.Handler, w http.ResponseWriter, r *http.Request, d *Decision) {
	if g.hooks.Confirmed != nil {
		g.awaitConfirmed(r)
	}
	origin := g.Clients.Resolve(r)
	var earnsPass bool
	*d, earnsPass = g.Policy.check(g.list.Load(), g.hooks.Browsers, &origin, r)
	g.record.decision(r, d, &origin)

	if d.Outcome == Denied {
		w.Header()["Cache-Control"] = []string{"no-store"}
		g.hooks.Deny(w, r, *d)
		return
	}
	if g.hooks.OnUnmatched != nil && !d.Login && d.Reason != BadRequest {
		w = g.hooks.OnUnmatched(w, r)
	}
	if g.Policy.passes != nil {
		r.Header = cookie.Strip(r.Header, pass.CookieName)
	}
	if earnsPass {
		pass.Serve(next, w, r, g.Policy.passes.Issue(time.Now(), origin.HTTPS(r)))
		return
	}
	next.ServeHTTP(w, r)
}

// awaitConfirmed holds a login back for as long as only a cache could admit it.
// It holds no other request, so it reads the body if the head leaves a doubt.
func (g *Gate) awaitConfirmed(r *http.Request) {
	for list, changed := g.hooks.Confirmed(); list != nil; list, changed = g.hooks.Confirmed() {
		origin := g.Clients.Resolve(r)
		if mayLogIn, _, _ := standing(list, &origin, ""); mayLogIn {
			return
		}
		if path, ok := login.SentPath(r); !ok || g.Policy.Rules.Match(r, path, login.ReadBody).Rule == "" {
			return
		}
		<-changed
	}
}
