package ruleinfo

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/logingate/logingate/internal/decide/login"
)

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
