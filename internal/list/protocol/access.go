package protocol

import (
	"maps"
	"net/url"
	"regexp"
	"strings"
	"time"
)

// What self-service adds. A gate of an earlier release asks for none of it.
const (
	// AccessPath answers with an [Access]. Its query may name an edition as "since".
	AccessPath = OwnPath + "/access"

	// AccessHeader is on a status reply while an Access has anything in it. The
	// grants' revision covers that.
	AccessHeader = "Logingate-Access"

	// BrowserEntry is the entry of a grant that admits a browser.
	BrowserEntry = "browser"

	// MaxBrowserGrant is the longest that one may last: browsers keep no cookie longer.
	MaxBrowserGrant = 400 * 24 * time.Hour

	// InvitationsPath adds an invitation. A request is answered with a POST to
	// its id below [GrantsPath], and "/approve" or "/decline".
	InvitationsPath = OwnPath + "/invitations"
)

// The pages between which a browser is sent, and what their queries hold.
const (
	// SitePages begins the paths that a gate claims at a site.
	SitePages = "/.logingate/"

	// VerifyPage, at the site, takes "state". It gives the browser its secret.
	VerifyPage = SitePages + "verify"

	// ReturnPage, below [Access.URL], takes "state" and "digest".
	ReturnPage = "return"

	// WaitPage, at the site, takes "to". It goes there once the gate has the digest.
	WaitPage = SitePages + "wait"
)

// An InvitationWrite is the body that adds an invitation. Its members are a [Grant]'s.
type InvitationWrite struct {
	Person  string   `json:"person"`
	Sites   []string `json:"sites"`
	Seconds int64    `json:"seconds"`
	Comment string   `json:"comment"`
}

// An Invitation is a grant that waits for someone to open its link. The link
// is shown once, and is as good as a password.
type Invitation struct {
	Grant
	Link string `json:"link"`
}

// Access is all that gates know of self-service. None of it is a secret.
type Access struct {
	// URL is that of the server's pages, and ends in a slash. It is "" at a
	// server that has none.
	URL string `json:"url"`

	// Sites holds each site that a rule, an invitation or a browser grant covers.
	Sites map[string]AccessSite `json:"sites"`

	// Edition names this very content, for the server that sent it.
	Edition string `json:"edition,omitempty"`

	// Since is set if the sites hold only the browsers that differ from those of
	// that edition. One that has gone is the zero Browser.
	Since string `json:"since,omitempty"`
}

// With returns what a becomes by changes, whose Since is a's edition.
func (a *Access) With(changes *Access) *Access {
	next := &Access{URL: changes.URL, Edition: changes.Edition, Sites: map[string]AccessSite{}}
	for name, site := range changes.Sites {
		changed := site.Browsers
		if site.Browsers = a.Sites[name].Browsers; len(changed) > 0 {
			site.Browsers = maps.Clone(site.Browsers)
			if site.Browsers == nil {
				site.Browsers = map[string]Browser{}
			}
			maps.Copy(site.Browsers, changed)
			maps.DeleteFunc(site.Browsers, func(_ string, b Browser) bool { return b == Browser{} })
		}
		next.Sites[name] = site
	}
	return next
}

// Equal reports whether a and b, either of which may be nil, say the same in
// whatever edition.
func (a *Access) Equal(b *Access) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.URL == b.URL && maps.EqualFunc(a.Sites, b.Sites, func(a, b AccessSite) bool {
		return a.Offered == b.Offered && maps.Equal(a.Browsers, b.Browsers)
	})
}

// An AccessSite is one site's share of an [Access].
type AccessSite struct {
	// Offered is set if the site's denial should link to the server's pages.
	Offered bool `json:"offered,omitempty"`

	// Browsers are by the digest of their secret and the site's host.
	Browsers map[string]Browser `json:"browsers,omitempty"`
}

// A Browser is one that a grant admits at a site.
type Browser struct {
	Person  string `json:"person"`
	Expires int64  `json:"expires"` // in Unix milliseconds

	// EverySite is set if the grant names no site, and so does not hold at one
	// with own_list.
	EverySite bool `json:"everySite,omitempty"`
}

// Holds reports whether b's grant has not run out. The zero Browser's has.
func (b Browser) Holds() bool { return time.Now().UnixMilli() < b.Expires }

// IsDigest reports whether s is a SHA-256 sum in unpadded base64url.
var IsDigest = regexp.MustCompile(`^[\w-]{42}[AEIMQUYcgkosw048]$`).MatchString

// maxLocalTarget keeps a link within the 4 KiB that nginx allows a reply's head,
// however much of it must be escaped.
const maxLocalTarget = 1000

// LocalTarget returns target if every browser takes it for a path and query on
// the site that it is at, and otherwise "/".
func LocalTarget(target string) string {
	odd := func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' || r == '#' }
	u, err := url.ParseRequestURI(target)
	if err != nil || target[0] != '/' || len(target) > maxLocalTarget || strings.ContainsFunc(target, odd) ||
		strings.HasPrefix(target, "//") || strings.HasPrefix(u.Path, SitePages) {
		return "/"
	}
	return target
}
