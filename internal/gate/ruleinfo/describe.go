// Package ruleinfo describes compiled login rules: in words for people, and in
// outline for front proxies. No request runs it.
package ruleinfo

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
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

// An Outline is as much of a rule as a front proxy needs in order to tell that
// a request plainly does not meet it. It leaves out what only narrows the rule:
// methods, the host, values, excepts and unless.
type Outline struct {
	Segments []string // decoded and folded; "*" is any one, and "**", which is never last, any number
	Params   []string // names, folded, with "_" for each of "_. ["
	Headers  []string

	Basic     bool
	Challenge bool // Digest, Negotiate, NTLM and Kerberos credentials count as Basic ones do
}

// Outlines returns the outline of each rule, and for one about Basic
// credentials, also that of the other headers that can carry them.
func Outlines(rs *login.Rules) []Outline {
	var outlines []Outline
	for _, rule := range rs.All() {
		o := outline(rule)
		outlines = append(outlines, o)
		if o.Basic {
			outlines = append(outlines, Outline{Segments: o.Segments, Headers: login.PHPAuthHeaders})
		}
	}
	return outlines
}

func outline(rule login.Rule) Outline {
	o := Outline{Params: rule.ParamNames(), Headers: rule.Route.Headers, Basic: rule.Basic, Challenge: rule.Challenge}
	for _, s := range rule.Path.Segments {
		o.Segments = append(o.Segments, s.Folded)
	}
	return o
}

// Fingerprint identifies the rules' outlines, in any order. A snippet that was
// made from rules with another fingerprint may let logins skip the gate.
func Fingerprint(rs *login.Rules) string {
	var lines []string
	for _, rule := range rs.All() {
		o := outline(rule)
		line := fmt.Sprintf("%q %q %q %t", o.Segments, o.Params, o.Headers, o.Basic)
		if o.Challenge { // other rules keep the fingerprint that the first release gave them
			line += " challenge"
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	sum := sha256.Sum256(fmt.Append(nil, slices.Compact(lines)))
	return "v1-" + hex.EncodeToString(sum[:8])
}
