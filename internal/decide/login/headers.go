package login

import (
	"net/http"
	"slices"

	"github.com/logingate/logingate/internal/base/headername"
)

// A watchlist holds the names of the headers that matter, filed by length, so
// that one quick pass over a request's headers finds them in every spelling.
type watchlist [32][]string

func newWatchlist(names []string) *watchlist {
	w := new(watchlist)
	for _, name := range names {
		w[len(name)%len(w)] = append(w[len(name)%len(w)], name)
	}
	return w
}

// headers are those of a request's headers that are on a watchlist.
type headers []header

type header struct {
	name   string // as it was sent
	values []string
}

// usualHeaders is the room for headers that callers of pick keep on the stack.
const usualHeaders = 8

// pick appends the watched headers of all to found.
func (w *watchlist) pick(found headers, all http.Header) headers {
	for name, values := range all {
		if isOneOf(name, w[len(name)%len(w)]) {
			found = append(found, header{name, values})
		}
	}
	return found
}

// any reports whether meets accepts a line of one of the named headers.
func (hs headers) any(names []string, meets func(value string) bool) bool {
	for _, h := range hs {
		if isOneOf(h.name, names) && slices.ContainsFunc(h.values, meets) {
			return true
		}
	}
	return false
}

func (hs headers) has(names []string) bool { return hs.any(names, func(string) bool { return true }) }

// isOneOf compares names as CGI backends do, to which X-Key, X_Key and X.Key are one.
func isOneOf(name string, names []string) bool {
	for _, other := range names {
		if headername.Same(name, other) {
			return true
		}
	}
	return false
}

// Headers returns the name of every header that the rules look at, Host aside.
// A front proxy must show the gate each of them as the visitor sent it.
func (rs *Rules) Headers() []string {
	var names []string
	add := func(needed bool, more ...string) {
		for _, name := range more {
			if needed && !isOneOf(name, names) {
				names = append(names, name)
			}
		}
	}
	for _, rule := range rs.rules {
		add(true, rule.headers...)
		add(rule.Basic, slices.Concat(authorization, PHPAuthHeaders)...)
		add(rule.methods != nil, overrideHeaders...)
		add(rule.host != "", slices.Concat(hostHeaders, forwarded)...)
		add(rule.ReadsBody(), slices.Concat(typeHeader, encodingHeader)...)
	}
	add(true, PathHeaders()...)
	return names
}
