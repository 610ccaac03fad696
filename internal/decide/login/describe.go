package login

import (
	"net/http"
	"slices"
	"strings"
)

// Describe returns a line for each rule, with the excepts that apply to it.
func (rs *Rules) Describe() []string {
	lines := make([]string, len(rs.rules))
	for i, rule := range rs.rules {
		lines[i] = rule.name
		var excepts []string
		for _, e := range rule.except {
			if rule.path.overlaps(e) {
				excepts = append(excepts, e.text)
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
func (rs *Rules) Misses(r *http.Request) []string {
	path, _ := SentPath(r)
	own := target{path: newSentPath(path), query: r.URL.RawQuery}
	sent, hs := &own.path, rs.watched.pick(nil, r.Header)
	var misses []string
	for _, rule := range rs.rules {
		everywhere := rule.basic && len(rule.path.segments) == 0 // it would be named in every answer
		if covered, _ := sent.mayBeWithin(rule.path); !covered || everywhere {
			continue
		}
		why := "needs a field or a header that it lacks"
		switch except := slices.IndexFunc(rule.except, sent.surelyWithin); {
		case except >= 0:
			why = "yields to the except " + rule.except[except].text
		case !rule.meetsMethod(r, hs, &own):
			why = "is for another method"
		case !rule.meetsHost(r, hs):
			why = "is for another host"
		case rule.unless != nil && rule.params == nil && rule.headers == nil:
			why = "exempts it"
		}
		misses = append(misses, "the rule "+rule.name+" "+why)
	}
	return misses
}

// Swallowed returns the names of the rules whose whole path is within an except.
func (rs *Rules) Swallowed() []string {
	return rs.names(func(rule rule) bool {
		return slices.ContainsFunc(rule.except, func(e pattern) bool { return e.swallows(rule.path) })
	})
}

// BodyRules returns the names of the rules that may need a request's body.
func (rs *Rules) BodyRules() []string {
	return rs.names(func(rule rule) bool { return rule.readsBody() })
}

// Costs returns what the presets in use cost clients that are off the list.
func (rs *Rules) Costs() []string { return rs.costs }

func (rs *Rules) names(keep func(rule) bool) []string {
	var names []string
	for _, rule := range rs.rules {
		if keep(rule) {
			names = append(names, rule.name)
		}
	}
	return names
}
