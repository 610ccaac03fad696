package forwardauth

import (
	"cmp"
	"net/http"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/gate/selfservice"
)

// A Site is one that a front proxy may ask about. All but Name and Gate are optional.
type Site struct {
	Name        string
	Gate        *decide.Gate
	SelfService *selfservice.Site
	Logger      *zap.Logger
	Metrics     prometheus.Registerer
}

// A site is a [Site], and what it has noticed of the front proxy's set-up.
type site struct {
	gate        *decide.Gate
	selfService *selfservice.Site
	fingerprint string
	mismatches  prometheus.Counter
	oldSnippet  sync.Once
	prefixes    prefixWatch
	warn        *zap.Logger
}

func newSite(s Site) (*site, error) {
	mismatches, err := observe.Register(s.Metrics, prometheus.NewCounter(prometheus.CounterOpts{
		Name: "logingate_snippet_mismatches_total",
		Help: "Auth requests from a front proxy whose snippet was made from other login rules.",
	}))
	return &site{gate: s.Gate, selfService: s.SelfService, fingerprint: ruleinfo.Fingerprint(s.Gate.Policy.Rules), mismatches: mismatches, warn: throttled(s.Logger)}, err
}

func throttled(log *zap.Logger) *zap.Logger { return observe.Throttled(cmp.Or(log, zap.NewNop())) }

// checkSetup logs what suggests that logins skip the gate, or reach it in
// disguise. It refuses nothing, since a visitor can cause most of these signs.
func (s *site) checkSetup(front Front, r *http.Request) {
	const remake = `run "logingate snippet" again with this config, and reload the front proxy`
	switch sent := r.Header[RulesHeader]; {
	case len(sent) == 0:
	case sent[0] != s.fingerprint:
		s.mismatches.Inc()
		s.warn.Error("the front proxy's snippet was made from other login rules, so logins may be skipping the gate",
			zap.String("peer", r.RemoteAddr), zap.String("fix", remake))
	case r.Header[VersionHeader] == nil:
		s.oldSnippet.Do(func() {
			s.warn.Warn("the front proxy's snippet is from the first release, which misses headers that move the path",
				zap.String("peer", r.RemoteAddr), zap.String("fix", remake))
		})
	}
	if front != Envoy {
		return
	}
	if r.Header[originalMethod] != nil || r.Header[forwardedURI] != nil {
		s.warn.Warn("an auth request looks like another front proxy's, whose logins would all pass under forward_auth: envoy",
			zap.String("fix", "if the front proxy is nginx, Caddy or Traefik, name it in forward_auth"))
	}
	if prefix := s.prefixes.find(s.gate.Policy.Rules, r); prefix != "" {
		s.warn.Warn("auth requests look prefixed, so logins may be passing", zap.String("prefix", prefix),
			zap.String("fix", "if the front proxy puts this before the path, set forward_auth_prefix"))
	}
}

// Warnings returns what is amiss with rules if front forwards no body.
func Warnings(front Front, rules *login.Rules) []string {
	needBody := ruleinfo.BodyRules(rules)
	if len(needBody) == 0 {
		return nil
	}
	fix := "send those routes through a gate with an upstream"
	if front.CanSendBody() {
		fix = "have the front proxy forward the bodies of those routes, and set forward_auth_body"
	}
	return []string{"forward auth shows no body, so these rules also refuse the forms of people who are logged in off the list: " +
		strings.Join(needBody, "; ") + ". To spare them, " + fix}
}
