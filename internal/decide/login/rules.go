// Package login tells whether a request is a login.
//
// Backends read paths, parameters and bodies differently, so a request is a
// login if any plausible reading of it meets a rule, or if it cannot be read
// with certainty.
package login

import (
	"net/http"
	"strings"
)

// Rules are a compiled [Spec]. They are safe for concurrent use.
type Rules struct {
	rules    []rule
	watched  *watchlist
	costs    []string
	warnings []string
	maxBody  int64
	budget   *budget
}

// A rule is one compiled route, or basic_auth.
type rule struct {
	name    string
	path    pattern
	except  Paths
	host    string
	methods []string
	params  []param
	unless  []exemption
	headers []string

	basic     bool // Basic credentials must be present
	challenge bool // or else those of Digest, Negotiate or NTLM
}

// A Match says why a request is a login. The zero Match says that it is none.
type Match struct {
	Rule  string // the name of the rule that it meets
	Doubt string // if set, why that rule could not be ruled out
}

// A BodyPolicy says whether [Rules.Match] may read a request's body.
type BodyPolicy bool

// The body policies.
const (
	// ReadBody reads as much as the answer depends on, and replaces the
	// request's Body with one that gives every byte again.
	ReadBody BodyPolicy = true

	// SkipBody is for a caller that will act alike whatever the body holds.
	// A body that might meet a rule is then a doubt.
	SkipBody BodyPolicy = false
)

// Match tells whether r, whose path was sent as path, is a login. It does not
// allocate for a plain request.
func (rs *Rules) Match(r *http.Request, path string, policy BodyPolicy) Match {
	hs := rs.watched.pick(make(headers, 0, usualHeaders), r.Header)
	targets, sure := appendTargets(make([]target, 0, 1), hs, r, path)
	var open search
	var unsure Match
	if !sure {
		unsure = Match{rs.rules[0].name, "headers move the path in too many ways"}
	}
	for n := range targets {
		for i := range rs.rules {
			rule, t := &rs.rules[i], &targets[n]
			if rule.path.initials&^t.path.initials != 0 || !rule.meetsHeaders(hs) {
				continue
			}
			covered, sure := t.path.mayBeWithin(rule.path)
			if !covered || !rule.meetsHost(r, hs) || rule.except.contain(&t.path) {
				continue
			}
			p := pending{rule: rule, needsMethod: !rule.meetsMethod(r, hs, t)}
			if p.needsMethod && !strings.EqualFold(r.Method, http.MethodPost) {
				continue // only a POST can name another method in its body
			}
			if rule.unless != nil && !mayHideFields(t.query, hs) {
				p.query = t.judgeQuery(rule.unless, r.URL.RawQuery)
				if !hasBody(r) && (p.query == queryExempts || p.query == queryEmpty && IsPreflight(r)) {
					continue
				}
				p.exempt = p.query != queryLogsIn && hasBody(r)
			}
			switch p.missing = t.missing(rule.params); {
			case p.met() && sure:
				return Match{Rule: rule.name}
			case p.met():
				unsure = Match{rule.name, "the path has too many readings"}
			case p.missing != 0 && mayHideFields(t.query, hs):
				unsure = Match{rule.name, "the query may be in a charset that the gate does not read"}
			case hasBody(r):
				open = append(open, p)
			}
		}
	}
	switch {
	case unsure.Rule != "" || len(open) == 0:
		return unsure
	case policy == SkipBody:
		return Match{open[0].rule.name, "the body was not needed, so it was not read"}
	}
	return rs.matchBody(r, hs, open)
}

// readsBody reports whether a body can decide the rule: by its params or its
// unless, or by naming a method in a POST that it would otherwise leave alone.
func (rule *rule) readsBody() bool {
	return len(rule.params) > 0 || rule.unless != nil || rule.methods != nil && !rule.hasMethod(http.MethodPost)
}
