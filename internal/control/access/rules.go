package access

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
)

// Settings are what the config says of self-service. With none, browser grants
// hold and can be revoked, and no new one can be made.
type Settings struct {
	Origin       string // https://, and server.host
	Rules        []Rule
	SecondFactor []string
	Sites        map[string]Site
	Contact      string // a link, for the pages that are about no site
}

// A Rule is an entry of server.self_service.
type Rule struct {
	Who             provider.People
	Sites           []string // empty for all that have no own_list
	For, NetworkFor time.Duration
	Approve         bool
}

// A Site is one to which a browser can be sent.
type Site struct {
	Hosts   []string // exact, each as HOST or HOST:PORT; at least one
	Contact string
	OwnList bool

	// Elsewhere is set for another gate's site, which may have an own_list that only it knows of.
	Elsewhere bool

	// IsProvider is set if the provider itself is behind this site, whose login
	// she would need in order to prove who she is.
	IsProvider bool
}

const (
	// assumed is the second factor of a provider that always asks for one, and does not tell.
	assumed = "assumed"

	// checkLasts is for how long the provider's check of a second factor counts.
	checkLasts = 10 * time.Minute
)

// covers reports whether the sites of a rule or a grant take in the site of that name.
func (s *Settings) covers(sites []string, name string) bool {
	site, known := s.Sites[name]
	return known && (slices.Contains(sites, name) || len(sites) == 0 && !site.OwnList)
}

// isRuled reports whether any rule covers a site.
func (s *Settings) isRuled(site string) bool {
	return slices.ContainsFunc(s.Rules, func(r Rule) bool { return s.covers(r.Sites, site) })
}

// isOffered reports whether a refused person can ask for a site.
func (s *Settings) isOffered(site string) bool { return s.isRuled(site) && !s.Sites[site].IsProvider }

// ruleFor returns the first rule that covers a person and a site, or nil.
func (s *Settings) ruleFor(who provider.Identity, site string) *Rule {
	for i, r := range s.Rules {
		if r.Who.Include(who) && s.covers(r.Sites, site) {
			return &s.Rules[i]
		}
	}
	return nil
}

// allows reports whether g may open a site for who, by today's rules. The first
// rule for that site may be another than the one that gave g, and stricter. An
// invitation answers to no rule.
func (s *Settings) allows(g store.Grant, who provider.Identity, site string) bool {
	if g.Subject == "" {
		return s.covers(g.Sites, site)
	}
	rule := s.ruleFor(who, site)
	return s.covers(g.Sites, site) && g.Issuer == who.Issuer && g.Subject == who.Subject &&
		rule != nil && rule.For >= g.Length() && (g.NeedsApproval || !rule.Approve)
}

// opens returns the names of the sites that g may open for who.
func (s *Settings) opens(g store.Grant, who provider.Identity) (names []string) {
	for name := range s.Sites {
		if s.allows(g, who, name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// narrow leaves out of g, which is all that rule gives, the sites about which an
// earlier rule is stricter.
func (s *Settings) narrow(g *store.Grant, who provider.Identity, rule *Rule) {
	var kept []string
	var isStricter, anyElsewhere bool
	for name, site := range s.Sites {
		if s.allows(*g, who, name) && s.ruleFor(who, name).NetworkFor >= rule.NetworkFor {
			kept, anyElsewhere = append(kept, name), anyElsewhere || site.Elsewhere
		} else if s.covers(rule.Sites, name) {
			isStricter = true
		}
	}
	switch {
	case !isStricter:
	case len(rule.Sites) == 0 && anyElsewhere:
		// To name that site would open it in spite of an own_list. The browser is
		// still held to the rules at each site, but a network would not be.
		g.Network, g.NetworkSeconds = "", 0
	default:
		g.Sites = slices.Sorted(slices.Values(kept))
	}
}

// isInDoubt reports whether who may belong under an earlier rule than one that
// includes her, for all that the provider has said.
func (s *Settings) isInDoubt(who provider.Identity) bool {
	i := slices.IndexFunc(s.Rules, func(r Rule) bool { return r.Who.CannotTell(who) })
	return i >= 0 && slices.ContainsFunc(s.Rules[i:], func(r Rule) bool { return r.Who.Include(who) })
}

// host returns the site's host of that name, with its port, or else its first.
func (s Site) host(name string) string {
	return s.Hosts[max(0, slices.IndexFunc(s.Hosts, func(host string) bool { return hostname(host) == name }))]
}

func hostname(host string) string { return (&url.URL{Host: host}).Hostname() }

// checkedAt returns when the provider checked a second factor of who's, or why
// that does not count.
func (s *Settings) checkedAt(who provider.Identity) (time.Time, error) {
	isAssumed, at := slices.Contains(s.SecondFactor, assumed), who.AuthTime
	if now := time.Now(); at.IsZero() && isAssumed || at.After(now) && at.Sub(now) < checkLasts {
		at = now
	}
	told := append([]string{who.ACR}, who.AMR...)
	switch {
	case !isAssumed && !slices.ContainsFunc(s.SecondFactor, func(value string) bool { return value != "" && slices.Contains(told, value) }):
		return at, fmt.Errorf("it gave amr %.40q and acr %.80q, and server.oidc.second_factor asks for %s", who.AMR, who.ACR, strings.Join(s.SecondFactor, " or "))
	case at.IsZero():
		return at, errors.New("it sent no claim auth_time, so it may have been long ago")
	case time.Until(at) > 0:
		return at, errors.New("its claim auth_time is in the future, so check its clock and the server's")
	case time.Since(at) >= checkLasts:
		return at, errors.New("it last checked over ten minutes ago, and did not heed the request to check again")
	}
	return at, nil
}
