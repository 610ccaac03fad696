// Package login tells whether a request is a login.
//
// Backends read paths, parameters and bodies differently, so a request is a
// login if any plausible reading of it meets a rule, or if it cannot be read
// with certainty.
package login

import (
	"net/http"
	"slices"
	"strings"
)

// Rules are a compiled [Spec]. They are safe for concurrent use.
type Rules struct {
	rules   []Rule
	watched *watchlist
	costs   []string
	maxBody int64
	budget  *budget
}

// A Rule is one compiled route, or basic_auth.
type Rule struct {
	Name   string
	Route  Route // zero for basic_auth
	Path   Pattern
	Except Paths

	Basic     bool // Basic credentials must be present
	Challenge bool // or else those of Digest, Negotiate or NTLM

	host    string
	methods []string
	params  []param
	unless  []exemption
	headers []string
}

// All returns the rules, those of the spec's own routes first. The caller must not change them.
func (rs *Rules) All() []Rule { return rs.rules }

// Costs returns what the presets in use cost clients that are off the list.
func (rs *Rules) Costs() []string { return rs.costs }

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
	if !sure && len(rs.rules) > 0 {
		unsure = Match{rs.rules[0].Name, "headers move the path in too many ways"}
	}
	for n := range targets {
		for i := range rs.rules {
			rule, t := &rs.rules[i], &targets[n]
			if rule.Path.initials&^t.path.initials != 0 || !rule.meetsHeaders(hs) {
				continue
			}
			covered, sure := t.path.mayBeWithin(rule.Path)
			if !covered || !rule.meetsHost(r, hs) || rule.Except.contain(&t.path) {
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
				return Match{Rule: rule.Name}
			case p.met():
				unsure = Match{rule.Name, "the path has too many readings"}
			case p.missing != 0 && mayHideFields(t.query, hs):
				unsure = Match{rule.Name, "the query may be in a charset that the gate does not read"}
			case hasBody(r):
				open = append(open, p)
			}
		}
	}
	switch {
	case unsure.Rule != "" || len(open) == 0:
		return unsure
	case policy == SkipBody:
		return Match{open[0].rule.Name, "the body was not needed, so it was not read"}
	}
	return rs.matchBody(r, hs, open)
}

// ReadsBody reports whether a body can decide the rule: by its params or its
// unless, or by naming a method in a POST that it would otherwise leave alone.
func (rule *Rule) ReadsBody() bool {
	return len(rule.params) > 0 || rule.unless != nil || rule.methods != nil && !rule.hasMethod(http.MethodPost)
}

// ParamNames returns the names of one word that match the rule's params in a
// query or a form: folded, with "_" for each of "_. [".
func (rule *Rule) ParamNames() []string {
	var names []string
	for _, p := range rule.params {
		names = append(names, p.name.inForms()...)
	}
	return names
}

// A Fit says which parts of a rule a request meets.
type Fit struct {
	Path, Method, Host bool
	Except             string // the one that holds its path, if any
}

// Fit compares r, as it was sent, with one of the rules.
func (rs *Rules) Fit(rule *Rule, r *http.Request) Fit {
	path, _ := SentPath(r)
	own, hs := target{path: newSentPath(path), query: r.URL.RawQuery}, rs.watched.pick(nil, r.Header)
	fit := Fit{Method: rule.meetsMethod(r, hs, &own), Host: rule.meetsHost(r, hs)}
	fit.Path, _ = own.path.mayBeWithin(rule.Path)
	if i := slices.IndexFunc(rule.Except, own.path.surelyWithin); i >= 0 {
		fit.Except = rule.Except[i].Text
	}
	return fit
}
