package snippet

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/list/protocol"
)

// The patterns here mean the same to nginx's PCRE and to Caddy's RE2, and hold
// nothing that either one's config would expand.

// plainChars are those, besides the dot, that no backend reads in two ways.
const plainChars = `\w~:@,=+-`

// plainTarget matches a request target whose path has only one reading: no
// escape, no empty segment, and no segment that ends in a dot.
const plainTarget = `^(?:/[.` + plainChars + `]*[` + plainChars + `])*/?(?:\?|$)`

// ownPages matches the targets that a gate claims for self-service.
var ownPages = "^" + regexp.QuoteMeta(protocol.SitePages)

var plainSegment = regexp.MustCompile(`^[.` + plainChars + `]+$`)

// An ask is one reason to ask the gate about a request with a plain target.
// All that is set must hold. It is wider than the rules that it stands for.
type ask struct {
	Target string // a pattern, to match in any letter case; "" is any target
	Scheme string // Authorization holds this pattern, in any letter case
	Header string // this header is present
	Body   bool   // the request may have a body

	// Implied is set if no rule names Header. Few apps heed such a header, so
	// an old nginx does not ask about every request for its sake.
	Implied bool
}

// asksFor returns asks such that a request with a plain target that meets none
// of them meets no rule.
func asksFor(outlines []ruleinfo.Outline) []ask {
	var asks []ask
	for i, o := range outlines {
		route, ok := routePattern(o.Segments)
		path := ""
		if len(o.Segments) > 0 {
			path = route + `(?:[./?]|$)`
		}
		switch {
		case !ok: // no plain target is within it
		case o.Challenge:
			asks = append(asks, ask{Target: path, Scheme: "(?:basic|digest|negotiate|ntlm|kerberos)"})
		case o.Basic:
			asks = append(asks, ask{Target: path, Scheme: "basic"})
		case len(o.Headers) > 0:
			implied := i > 0 && outlines[i-1].Basic // see [ruleinfo.Outlines]
			for _, header := range o.Headers {
				asks = append(asks, ask{Target: path, Header: header, Implied: implied})
			}
		case len(o.Params) > 0:
			asks = append(asks, ask{Target: route + `(?:[./][^?]*)?` + queryPattern(o.Params)}, ask{Target: path, Body: true})
		default:
			asks = append(asks, ask{Target: cmp.Or(path, "^/")})
		}
	}
	var unique []ask
	for _, a := range asks {
		if !slices.Contains(unique, a) {
			unique = append(unique, a)
		}
	}
	return unique
}

// anyDepth matches what "**" stands for.
const anyDepth = `(?:/[^?]*)?`

// routePattern matches a route's segments at the start of a plain target.
func routePattern(segments []string) (pattern string, ok bool) {
	pattern = "^"
	for _, s := range segments {
		switch {
		case s == "**":
			// It also takes in all since an earlier one, or nginx would backtrack for long.
			pattern, _, _ = strings.Cut(pattern, anyDepth)
			pattern += anyDepth
		case s == "*":
			pattern += `/[^/?]+`
		case plainSegment.MatchString(s):
			pattern += "/" + regexp.QuoteMeta(s)
		default:
			return "", false
		}
	}
	return pattern, true
}

var plainName = regexp.MustCompile(`^[\w-]+$`)

// queryPattern matches a query with a field that has one of names, or whose
// name is not plain enough to tell.
func queryPattern(names []string) string {
	choices := []string{`[\w-]*[^\w=&;-]`}
	for _, name := range names {
		if plainName.MatchString(name) {
			choices = append(choices, name+`(?:[=&;]|$)`)
		}
	}
	return `\?(?:.*[&;])?(?:` + strings.Join(choices, "|") + `)`
}
