// Package selfservice is a gate's side of self-service. It gives a browser a
// secret, tells the server a digest of it, and knows that browser again once
// the digest is on the list. It holds no key, and never calls the server.
// SECURITY.md has the whole flow.
package selfservice

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/cookie"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/list/protocol"
)

// CookieName names the cookie that holds a browser's secret. Its prefix makes
// browsers refuse it from any other host, and over plain HTTP.
const CookieName = "__Host-logingate-browser"

// Headers are those that a front proxy must show the gate, besides Cookie.
var Headers = []string{"Referer", "Sec-Fetch-Dest", "Sec-Fetch-Mode", "Sec-Fetch-Site"}

const (
	// version begins each secret, and so is part of each digest.
	version = "1."

	// The list says when a grant ends, and a cookie that outlives it lets the denial say so.
	cookieLife = protocol.MaxBrowserGrant

	// maxWait is how long a browser waits for its digest to reach the gate.
	maxWait = 15 * time.Second
)

// A Site is the self-service of one site. It is safe for concurrent use.
type Site struct {
	Name    string
	OwnList bool
	Denial  decide.Denial
	Clients *clientip.Resolver
	Log     *zap.Logger // any stranger can make it write, so throttle it

	// Access returns what the list holds now. It never returns nil.
	Access func() *protocol.Access

	// OutOfReach, if set, reports whether a request came by a front proxy that
	// would not bring the site's pages here. Its denial then has no link.
	OutOfReach func(*http.Request) bool
}

// Person is the site's [decide.Browsers].
func (s *Site) Person(r *http.Request) string {
	secret := secretOf(r)
	if secret == "" {
		return ""
	}
	b := s.Access().Sites[s.Name].Browsers[digest(secret, r.Host)]
	if !b.Holds() || b.EverySite && s.OwnList {
		return ""
	}
	return b.Person
}

// Deny is the site's denial, with a link to the server's pages if those can help.
func (s *Site) Deny(w http.ResponseWriter, r *http.Request, d decide.Decision) {
	n := s.Denial.Notice(d)
	if access := s.Access(); n.Status == http.StatusForbidden {
		if secretOf(r) != "" {
			n.Message += " If this browser was let in before, that has run out or been revoked."
		}
		if access.Sites[s.Name].Offered && (s.OutOfReach == nil || !s.OutOfReach(r)) {
			n.Access = access.URL + "?" + url.Values{"site": {s.Name}, "host": {bareHost(r.Host)}, "to": {wayBack(r)}}.Encode()
		}
	}
	s.Denial.Send(w, r, n)
}

// wayBack returns where the visitor whose request r was refused should go on.
func wayBack(r *http.Request) string {
	if r.Method == http.MethodGet && r.URL.RawQuery == "" {
		return protocol.LocalTarget(r.URL.EscapedPath())
	}
	from, err := url.Parse(r.Referer())
	_, port, _ := net.SplitHostPort(r.Host) // which a front proxy may have dropped
	if err != nil || from.Scheme != "https" || bareHost(from.Host) != bareHost(r.Host) || port != "" && port != "443" && port != from.Port() {
		return "/"
	}
	return protocol.LocalTarget(from.RequestURI())
}

// Claims reports whether r is for [Site.ServeHTTP], and not for the app.
func (s *Site) Claims(r *http.Request) bool {
	if !strings.HasPrefix(r.URL.Path, protocol.SitePages) {
		return false
	}
	access := s.Access()
	_, covered := access.Sites[s.Name]
	return covered && access.URL != ""
}

// Handler returns a handler that serves what the site claims, and calls next
// for the rest.
func (s *Site) Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if s.Claims(r) {
			s.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}

// ServeHTTP answers a request that the site claims. It never answers 2xx, which
// a front proxy would take for leave to pass the request on to the app.
func (s *Site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	switch {
	case fromWithinOtherSite(r):
		s.fail(w, r, http.StatusForbidden, "This page must be opened by itself", "Another site tried to load it. Nothing has changed.")
	case r.URL.Path == protocol.VerifyPage && r.URL.Query().Get("state") != "":
		s.verify(w, r)
	case r.URL.Path == protocol.WaitPage:
		s.await(w, r)
	default:
		s.fail(w, r, http.StatusNotFound, "There is no such page", "Go to this site's own sign-in page, and start from there.")
	}
}

// fromWithinOtherSite reports whether another site's page loads r as a part of
// itself. A browser may leave its cookie out of such a request, and a live
// secret would then be replaced.
func fromWithinOtherSite(r *http.Request) bool {
	dest := r.Header.Get("Sec-Fetch-Dest")
	navigates := r.Header.Get("Sec-Fetch-Mode") == "navigate" && (dest == "document" || dest == "empty") // empty through a service worker
	return strings.HasSuffix(r.Header.Get("Sec-Fetch-Site"), "-site") && !navigates
}

// verify sends the browser back to the server with a digest of its secret. It
// keeps a secret only if that is on the list, so no one can choose one for her.
func (s *Site) verify(w http.ResponseWriter, r *http.Request) {
	secret := secretOf(r)
	if !s.isListed(digest(secret, r.Host)) {
		secret = version + rand.Text()
	}
	http.SetCookie(w, &http.Cookie{
		Name: CookieName, Value: secret, Path: "/", MaxAge: int(cookieLife.Seconds()),
		Secure: true, HttpOnly: true, SameSite: http.SameSiteNoneMode, // a SAML login is a POST from another site
	})
	query := url.Values{"state": {r.URL.Query().Get("state")}, "digest": {digest(secret, r.Host)}}
	redirect(w, s.Access().URL+protocol.ReturnPage+"?"+query.Encode())
}

// isListed looks at every site, since two on one host share the cookie.
func (s *Site) isListed(digest string) bool {
	for _, site := range s.Access().Sites {
		if site.Browsers[digest].Holds() {
			return true
		}
	}
	return false
}

// await sends the browser on once the gate admits it.
func (s *Site) await(w http.ResponseWriter, r *http.Request) {
	if secretOf(r) == "" {
		s.fail(w, r, http.StatusForbidden, "Your browser did not keep a cookie",
			"This site needs one to know your browser again. Allow cookies for it, go back to its sign-in page, and start again.")
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), maxWait)
	defer cancel()
	// Looks grow rarer, so that strangers who wait here cost little.
	for began := time.Now(); s.Person(r) == ""; {
		if !wait.Sleep(ctx, 10*time.Millisecond+time.Since(began)/4) {
			s.fail(w, r, http.StatusForbidden, "This site has not heard that you may sign in",
				"That should take seconds. Reload this page in a minute, or go back to the site's sign-in page and start again.")
			return
		}
	}
	redirect(w, protocol.LocalTarget(r.URL.Query().Get("to")))
}

// redirect leaves location as it is, where http.Redirect would clean its path.
func redirect(w http.ResponseWriter, location string) {
	w.Header().Set("Location", location)
	w.WriteHeader(http.StatusSeeOther)
}

// fail answers in the form of the site's denial, which has the operator's contact.
func (s *Site) fail(w http.ResponseWriter, r *http.Request, status int, title, message string) {
	n := s.Denial.Notice(decide.Decision{Reason: decide.NotListed, Client: s.Clients.Resolve(r).Client, Reference: decide.NewReference()})
	n.Status, n.Title, n.Message = status, title, message
	s.Log.Info("a self-service page failed", zap.String("problem", title), zap.String("client", n.Client), zap.String("reference", n.Reference))
	s.Denial.Send(w, r, n)
}

// secretOf returns "" if r has none. A browser holds one such cookie for a host.
func secretOf(r *http.Request) string {
	for value := range cookie.Values(r.Header, CookieName) {
		return value
	}
	return ""
}

// digest binds a secret to its host. Stored grants hold digests, so the way in
// which they are made may change only with the secret's version.
func digest(secret, host string) string {
	sum := sha256.Sum256([]byte(bareHost(host) + " " + secret))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// bareHost returns host as cookies see it: with no port, in lower case.
func bareHost(host string) string { return strings.ToLower((&url.URL{Host: host}).Hostname()) }
