// Package hints finds the logins that no rule covers. A hint decides nothing,
// and holds no value and no query.
package hints

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/list/protocol"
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
