package hints

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A Hint names requests that look like a login.
type Hint struct {
	Site   string
	Method string // of the first such request
	Path   string // with * for each segment that may be an id or a secret
	Sign   string // what it carried, as in "a password"
	Field  string // the one that the rule looks for, if any
	Rule   string // YAML that would cover them

	Count int
	Last  time.Time

	from    netip.Prefix // the first request's client
	session bool         // the reply to it started a session
}

const basicRule = "basic_auth: true"

var plainMethod = regexp.MustCompile(`^[A-Z]{1,16}$`)

func newHint(site string, r *http.Request, s sign) Hint {
	h := Hint{Site: site, Method: "other", Path: routePath(r.URL.Path), Sign: s.words, Field: strings.Clone(s.field)}
	if plainMethod.MatchString(r.Method) {
		h.Method = strings.Clone(r.Method)
	}
	switch {
	case s.scheme == "Basic":
		h.Rule = basicRule
	case s.scheme != "":
		h.Rule = fmt.Sprintf(`{path: %q, headers: [Authorization]}`, h.Path)
	case s.field != "": // it keeps the rule off the other requests to this path, and below it
		h.Rule = fmt.Sprintf(`{path: %q, params: {%q: "*"}}`, h.Path, s.field)
	default:
		h.Rule = fmt.Sprintf(`{path: %q, methods: [%s]}`, h.Path, h.Method)
	}
	if s.scheme != "" {
		h.Field = "Authorization"
	}
	return h
}

const maxPath = 150

var (
	// A wordSegment is safe to show and to paste. Longer text and runs of digits
	// may be an id or a token.
	wordSegment = regexp.MustCompile(`^\.?[A-Za-z_-][A-Za-z_.-]{0,30}(\d{1,2}[A-Za-z_.-]{0,12})?$`)

	// What follows a lastSegment is a user's name or a script's argument.
	lastSegment = regexp.MustCompile(`(?i)^login$|\.php$`)

	userSegment = regexp.MustCompile(`/users/[^/]+/`)

	// A path logs in without its needlessEnd too, and a route covers all below it.
	needlessEnd = regexp.MustCompile(`(?i)(/\*)*(/(index|default)\.\w+)?$|\.json$`)
)

// routePath returns a route's path that covers path.
func routePath(path string) string {
	route := ""
	for segment := range strings.SplitSeq(path, "/") {
		if segment, _, _ = strings.Cut(segment, ";"); segment == "" { // as in ";jsessionid="
			continue
		}
		if !wordSegment.MatchString(segment) || strings.HasSuffix(segment, ".") {
			segment = "*"
		}
		if route += "/" + segment; len(route) > maxPath || lastSegment.MatchString(segment) {
			break
		}
	}
	route = userSegment.ReplaceAllString(route, "/users/*/")
	return "/" + strings.TrimPrefix(needlessEnd.ReplaceAllString(route, ""), "/")
}

// Key returns the config key under which the hint's rule belongs.
func (h Hint) Key() string {
	if h.Rule == basicRule {
		return "login"
	}
	return "login.routes"
}

// coveredBy reports whether rules take the hint's requests for a login, as they
// do once its rule has been added.
func (h Hint) coveredBy(rules *login.Rules) bool {
	r := &http.Request{Method: h.Method, URL: &url.URL{Path: h.Path, RawQuery: url.QueryEscape(h.Field) + "=x"}, Header: http.Header{}}
	if scheme, ok := strings.CutSuffix(h.Sign, " credentials"); ok {
		r.Header.Set("Authorization", scheme+" x")
	}
	return rules.Match(r, h.Path, login.SkipBody).Rule != ""
}

// A Book keeps one site's hints, through reloads. The zero Book is empty, and is
// safe for concurrent use.
type Book struct {
	mu    sync.Mutex
	hints []Hint
}

// add counts h, and returns it as it is kept. It returns false if h is new and
// there is no room for it: no hint ever gives way to another.
func (b *Book) add(h Hint, mayLogIn bool) (Hint, bool) {
	h.Count, h.Last = 1, time.Now()
	b.mu.Lock()
	defer b.mu.Unlock()
	b.hints = slices.DeleteFunc(b.hints, func(old Hint) bool { return h.Last.Sub(old.Last) > protocol.HintLife })
	share := 0
	for i, old := range b.hints {
		if old.Rule == h.Rule {
			b.hints[i].Count, b.hints[i].Last = old.Count+1, h.Last
			return b.hints[i], true
		}
		if old.from == h.from && old.session == h.session {
			share++
		}
	}
	// Many apps answer any guess with 200. So a client has only a share, which
	// shrinks as the book fills, and the last places are for the surest hints.
	var room bool
	switch held := len(b.hints); {
	case held < 50:
		room = share < 10 || mayLogIn
	case held < 80:
		room = share < 2 || mayLogIn
	case held < 100:
		room = share < 2 && h.session || mayLogIn
	}
	if room = room || h.Rule == basicRule; room { // that one rule stands for every path
		b.hints = append(b.hints, h)
	}
	return h, room
}

func (b *Book) remove(unwanted func(Hint) bool) (removed []Hint) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, h := range b.hints {
		if unwanted(h) {
			removed = append(removed, h)
		}
	}
	b.hints = slices.DeleteFunc(b.hints, unwanted)
	return removed
}

// Hints returns the hints, the most frequent first.
func (b *Book) Hints() []Hint {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.SortedFunc(slices.Values(b.hints), func(a, b Hint) int { return cmp.Or(b.Count-a.Count, b.Last.Compare(a.Last)) })
}
