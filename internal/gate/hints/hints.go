// Package hints finds the logins that no rule covers. A hint decides nothing,
// and holds no value and no query.
package hints

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/decide"
)

// A Watcher looks at the requests to one site that no rule takes for a login.
// Its fields are set, and [Watcher.Register] is called, before the first request.
type Watcher struct {
	Site string
	Gate *decide.Gate
	Log  *zap.Logger
	Book *Book

	// AllowsBasic is set if the config says basic_auth: false, and so means it.
	AllowsBasic bool

	// Report is told of each request that draws a hint while the gate enforces,
	// and of each hint that the rules have come to cover. It must not block.
	Report func(h Hint, covered bool)

	unguarded prometheus.Counter
}

// Register adds the site's counter to metrics, which may be nil.
func (w *Watcher) Register(metrics prometheus.Registerer) (err error) {
	w.unguarded, err = observe.Register(metrics, prometheus.NewCounter(prometheus.CounterOpts{
		Name: "logingate_unguarded_logins_total",
		Help: "Requests from off the list that looked like a login, met no rule and were answered below 400.",
	}))
	return err
}

// ForgetCovered drops the hints that the site's rules cover. It is for when new rules are in force.
func (w *Watcher) ForgetCovered() {
	for _, h := range w.Book.remove(func(h Hint) bool { return h.coveredBy(w.Gate.Policy.Rules) }) {
		w.Report(h, true)
	}
}

// look takes a request, the copy of its body, and the head of its reply.
func (w *Watcher) look(r *http.Request, body []byte, status int, reply http.Header) {
	reportOnly := w.Gate.Policy.ReportOnly
	// In report mode a login that failed will do, if its route is there.
	if status >= http.StatusBadRequest && !reportOnly || status == http.StatusNotFound || status == http.StatusMethodNotAllowed {
		return
	}
	s := signInFields(r, body)
	if s == (sign{}) && reportOnly && len(body) > 0 && isForm(r) && startsSession(r, reply) && !logOut.MatchString(r.RequestURI) && !logOut.Match(body) {
		s.words = "a form whose reply starts a session"
	}
	if s.words != "" && w.exempts(r) {
		s = sign{}
	}
	if scheme := passwordScheme(r); s.words == "" && scheme != "" && !w.AllowsBasic {
		s = sign{words: scheme + " credentials", scheme: scheme}
	}
	if s.words == "" {
		return
	}
	client, mayLogIn := w.Gate.MayLogIn(r)
	if mayLogIn && !reportOnly {
		return
	}

	h := newHint(w.Site, r, s)
	h.from, _ = client.Prefix(min(client.BitLen(), 64)) // unknown clients are all one
	h.session = startsSession(r, reply)
	h, kept := w.Book.add(h, mayLogIn)
	if kept && h.Count == 1 {
		w.Log.Warn("a request looks like a login that no rule covers",
			zap.String("method", h.Method), zap.String("path", h.Path), zap.String("sign", h.Sign), zap.String("field", h.Field),
			zap.String("rule", h.Rule), zap.String("fix", "if it is a login, add the rule to "+h.Key()))
	}
	if !reportOnly {
		if w.unguarded.Inc(); kept {
			w.Report(h, false)
		}
	}
}

func isForm(r *http.Request) bool {
	media := strings.ToLower(r.Header.Get("Content-Type"))
	return strings.HasPrefix(media, formType) || strings.HasPrefix(media, "multipart/")
}

// exempts reports whether the rules let r pass on purpose: by an except, or by unless.
func (w *Watcher) exempts(r *http.Request) bool {
	rules := w.Gate.Policy.Rules
	for _, rule := range rules.All() {
		if fit := rules.Fit(&rule, r); fit.Except != "" || fit.Path && fit.Method && fit.Host && rule.Route.Unless != nil {
			return true
		}
	}
	return false
}

// maxBody is the most of a body that is looked at. A login is small.
const maxBody = 16 << 10

var bodies = sync.Pool{New: func() any { return new([maxBody]byte) }}

// Watch is the [decide.Hooks.OnUnmatched] of the site. It never reads a body
// itself, but copies what the upstream is sent, and looks once the reply begins.
// It does not allocate for a plain request.
func (w *Watcher) Watch(reply http.ResponseWriter, r *http.Request) http.ResponseWriter {
	copies := r.ContentLength != 0 && !w.rulesOut(r, server.WireOf(reply).Body) && mayHoldLogin(r)
	if !copies && passwordScheme(r) == "" && (!strings.Contains(r.RequestURI, "=") || !namesCredential([]byte(r.RequestURI))) {
		return reply
	}
	x := &exchange{ResponseWriter: reply, watcher: w, request: r}
	if copies {
		x.body.ReadCloser, x.body.copied = r.Body, bodies.Get().(*[maxBody]byte)[:0]
		r.Body = &x.body
	}
	return x
}

// rulesOut reports whether r's body has all arrived, and plainly holds no login.
// In report mode, the reply to any form may yet show that it was one.
func (w *Watcher) rulesOut(r *http.Request, arrived []byte) bool {
	return arrived != nil && !w.Gate.Policy.ReportOnly && showsNames(r) && !namesCredential(arrived)
}

// mayHoldLogin reports whether r's body is of a login's size and type. A form
// may be of any size, as one with a SAML response is.
func mayHoldLogin(r *http.Request) bool {
	media, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	media = strings.ToLower(strings.TrimSpace(media))
	return strings.HasPrefix(media, formType) || r.ContentLength <= maxBody &&
		(slices.Contains(otherTypes, media) || strings.HasSuffix(media, "json") || strings.HasSuffix(media, "xml"))
}

// otherTypes may hold a login too. Scripts often send JSON under one of the first two.
var otherTypes = []string{"", "text/plain", "multipart/form-data", "application/graphql"}

// An exchange is a ResponseWriter that has its request looked at when the
// reply's status is known.
type exchange struct {
	http.ResponseWriter
	watcher *Watcher
	request *http.Request // nil once it has been looked at
	body    copiedBody
}

func (x *exchange) WriteHeader(status int) {
	x.ResponseWriter.WriteHeader(status)
	if status >= http.StatusOK {
		x.look(status)
	}
}

// Hijack stands for the status 101, which the proxy writes by itself.
func (x *exchange) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	x.look(http.StatusSwitchingProtocols)
	return http.NewResponseController(x.ResponseWriter).Hijack()
}

func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

func (x *exchange) look(status int) {
	if x.request == nil {
		return
	}
	copied := x.body.take()
	body := copied
	if len(body) == maxBody && !bytes.Contains(body, []byte("SAMLResponse=")) {
		body = nil // it is too long for any other login
	}
	x.watcher.look(x.request, body, status, x.Header())
	if x.request = nil; copied != nil {
		bodies.Put((*[maxBody]byte)(copied[:maxBody]))
	}
}

// A copiedBody is a request's body that keeps the start of what is read from it.
// The proxy may still be reading it when the reply begins.
type copiedBody struct {
	io.ReadCloser
	mu     sync.Mutex
	copied []byte // it never grows past its capacity
}

func (b *copiedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.copied = append(b.copied, p[:min(n, cap(b.copied)-len(b.copied))]...)
	return n, err
}

// take returns the copy, and ends the copying.
func (b *copiedBody) take() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	copied := b.copied
	b.copied = nil
	return copied
}
