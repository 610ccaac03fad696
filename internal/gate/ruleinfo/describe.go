// Package ruleinfo describes compiled login rules: in words for people, and in
// outline for front proxies. No request runs it.
package ruleinfo

import (
	"net/http"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/decide/login"
)

// Describe returns a line for each rule, with the excepts that apply to it.
func Describe(rs *login.Rules) []string {
	lines := make([]string, len(rs.All()))
	for i, rule := range rs.All() {
		lines[i] = rule.Name
		var excepts []string
		for _, e := range rule.Except {
			if rule.Path.Overlaps(e) {
				excepts = append(excepts, e.Text)
			}
		}
		if len(excepts) > 0 {
			lines[i] += ", except " + strings.Join(excepts, ", ")
		}
	}
	return lines
}

// Misses says of each route whose path covers r's why r does not meet it. r must
// be no login.
func Misses(rs *login.Rules, r *http.Request) []string {
	var misses []string
	for _, rule := range rs.All() {
		fit := rs.Fit(&rule, r)
		if everywhere := rule.Basic && len(rule.Path.Segments) == 0; !fit.Path || everywhere {
			continue // such a rule would be named in every answer
		}
		why := "needs a field or a header that it lacks"
		switch route := rule.Route; {
		case fit.Except != "":
			why = "yields to the except " + fit.Except
		case !fit.Method:
			why = "is for another method"
		case !fit.Host:
			why = "is for another host"
		case route.Unless != nil && route.Params == nil && route.Headers == nil:
			why = "exempts it"
		}
		misses = append(misses, "the rule "+rule.Name+" "+why)
	}
	return misses
}

// Swallowed returns the names of the rules whose whole path is within an except.
func Swallowed(rs *login.Rules) []string {
	return names(rs, func(rule login.Rule) bool {
		return slices.ContainsFunc(rule.Except, func(e login.Pattern) bool { return e.Swallows(rule.Path) })
	})
}

// BodyRules returns the names of the rules that may need a request's body.
func BodyRules(rs *login.Rules) []string {
	return names(rs, func(rule login.Rule) bool { return rule.ReadsBody() })
}

func names(rs *login.Rules, keep func(login.Rule) bool) []string {
	var names []string
	for _, rule := range rs.All() {
		if keep(rule) {
			names = append(names, rule.Name)
		}
	}
	return names
}
