package forwardauth

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
)

// The headers in which front proxies describe the visitor's request, in
// canonical form.
const (
	originalMethod  = "X-Original-Method"
	originalURL     = "X-Original-Url"
	forwardedMethod = "X-Forwarded-Method"
	forwardedHost   = "X-Forwarded-Host"
	forwardedURI    = "X-Forwarded-Uri"
)

// The headers that a snippet adds.
const (
	// RulesHeader carries the fingerprint of the rules that the snippet was made from.
	RulesHeader = "X-Logingate-Rules"

	// VersionHeader is absent from the first release's snippets. It is
	// SelfServiceVersion in one that also asks about the gate's own pages.
	VersionHeader      = "X-Logingate-Snippet"
	SelfServiceVersion = "3"

	// PageHeader marks a request that nginx proxies to one of those pages. It is
	// no auth request: the visitor gets its answer.
	PageHeader = "X-Logingate-Page"

	// VisitorPrefix, before a header's name, carries the visitor's own value of
	// a header that the front proxy replaces for the gate but may hand to the app.
	VisitorPrefix = "X-Logingate-Visitor-"
)

// hidden holds the headers that a snippet may replace, under both their names.
var hidden = [...]struct{ shown, own string }{
	{VisitorPrefix + originalURL, originalURL},
	{VisitorPrefix + forwardedHost, forwardedHost},
	{VisitorPrefix + "Forwarded", "forwarded"}, // not canonical: rules see its host, and it names no client
}

// restoreHidden gives the visitor's headers their own names back. A visitor who
// sends the other names only gives the gate more to refuse.
func restoreHidden(header http.Header) {
	for _, name := range hidden {
		for _, value := range header[name.shown] {
			// nginx shows the gate repeated lines joined, and may hand them to the
			// app apart. After an empty last line, the final space has been trimmed.
			for line := range strings.SplitSeq(value+" ", ", ") {
				if line = strings.TrimSpace(line); line != "" { // Caddy sends an empty header for a missing one
					header[name.own] = append(header[name.own], line)
				}
			}
		}
	}
}

// Headers returns the names of the headers that front must send to the gate.
func Headers(front Front, rules *login.Rules, clients *clientip.Resolver) []string {
	names := []string{clients.Header()}
	if proof := clients.ProofHeader(); proof != "" {
		names = append(names, proof)
	}
	switch front {
	case Nginx:
		names = append(names, originalMethod, originalURL)
	case Caddy, Traefik:
		names = append(names, forwardedMethod, forwardedHost, forwardedURI)
	}
	for _, name := range slices.Concat(rules.Headers(), denialHeaders) {
		if !slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(name, other) }) {
			names = append(names, name)
		}
	}
	return names
}

// denialHeaders choose the form of the denial.
var denialHeaders = []string{"Accept", "User-Agent"}

// HidesPages reports whether r came by a snippet that would take the gate's own
// pages to the app, so that a link to self-service would lead nowhere.
func HidesPages(r *http.Request) bool {
	return r.Header[RulesHeader] != nil && r.Header.Get(VersionHeader) < SelfServiceVersion
}

// A taker takes out headers that must come once, and keeps the first failure.
type taker struct {
	header http.Header
	err    error
}

func (t *taker) take(name string) string {
	values := t.header[name]
	delete(t.header, name)
	switch {
	case len(values) == 1:
		return values[0]
	case t.err != nil:
	case len(values) == 0:
		t.err = fmt.Errorf("%s is missing", name)
	default:
		t.err = fmt.Errorf("%s came more than once", name)
	}
	return ""
}
