package probe

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/matcher"
)

// A Report is what a probe found.
type Report struct {
	cfg     *config.Config
	site    *config.Site
	origin  string
	list    *matcher.Snapshot
	listErr error
	clients *clientip.Resolver

	page    result // the answer to GET /, to compare the logins' with
	results []result
	unsent  []attempt
}

type outcome int

const (
	refused outcome = iota // by a gate, for a reason that lasts
	unclear
	through
)

// GotThrough reports whether any login got past the gate.
func (r *Report) GotThrough() bool {
	return r.has(func(res result) bool { return res.outcome == through })
}

// Guarded reports whether every rule was tried, and a gate refused every login.
func (r *Report) Guarded() bool {
	return !r.has(func(res result) bool { return res.outcome != refused }) &&
		!slices.ContainsFunc(r.unsent, func(a attempt) bool { return a.kind == plain })
}

func (r *Report) has(want func(result) bool) bool { return slices.ContainsFunc(r.results, want) }

func (r *Report) sawGate() bool { return r.has(func(res result) bool { return res.byGate }) }

// outcomeOf takes whatever an app may say to a wrong login, such as 401 or 404,
// for the app's answer, unless a front proxy is as likely to have said it.
func (r *Report) outcomeOf(res result) outcome {
	switch {
	case res.byGate && res.claims.IsValid() && res.client == res.claims.String():
		return through // the gate believed the header
	case res.byGate && slices.Contains([]decide.Reason{decide.NoList, decide.StaleList, decide.BadRequest}, res.reason):
		return unclear // it refuses everyone, and that says nothing of what it will do once it works
	case res.byGate:
		return refused
	case res.err != nil, res.status >= http.StatusInternalServerError, slices.Contains(proxyStatuses, res.status):
		return unclear
	case res.kind == respelled && res.status == http.StatusBadRequest:
		return unclear // some proxies turn odd paths away
	case !r.sawGate() && res.status == r.page.status && (res.status >= http.StatusBadRequest || res.location != ""):
		return unclear // it says that to everything
	}
	return through
}

// proxyStatuses are those with which something in front stops or moves a request.
var proxyStatuses = []int{
	http.StatusMovedPermanently, http.StatusTemporaryRedirect, http.StatusPermanentRedirect,
	http.StatusForbidden, http.StatusProxyAuthRequired, http.StatusMisdirectedRequest, http.StatusTooManyRequests,
}

// WriteText writes a line for each rule, the first few of its logins that were
// not refused, and the likely causes.
func (r *Report) WriteText(w io.Writer) error {
	var b strings.Builder
	line := func(format string, args ...any) { b.WriteString(words.Printable(fmt.Sprintf(format, args...)) + "\n") }
	line("Sent %s to %s.", words.Count(len(r.results), "login"), r.origin)
	if i := slices.IndexFunc(r.results, func(res result) bool { return res.kind == plain && res.client != "" }); i >= 0 {
		line("The gate takes this machine for %.64s. If that is a proxy's address, see client_ip.trusted_proxies.", r.results[i].client)
	}
	line("")
	for _, rule := range r.site.Policy.Rules.All() {
		own := slices.DeleteFunc(slices.Clone(r.results), func(res result) bool { return res.rule != rule.Name })
		if len(own) == 0 {
			line("not tried    %s", rule.Name)
			continue
		}
		slices.SortStableFunc(own, func(a, b result) int { return int(b.outcome - a.outcome) })
		line("%-12s %s", [...]string{"refused", "unclear", "GOT THROUGH"}[own[0].outcome], rule.Name)
		own = slices.DeleteFunc(own, func(res result) bool { return res.outcome == refused })
		const few = 4
		for _, res := range own[:min(len(own), few)] {
			line("               %s: %s", res.attempt, res.answer())
		}
		if len(own) > few {
			line("               and %d more", len(own)-few)
		}
	}
	line("")
	for _, note := range r.notes() {
		line("%s", note)
	}
	switch {
	case r.Guarded():
		line("A gate refused them all.")
	case r.GotThrough():
		line("Logins got through. Likely causes:")
	default:
		line("It is unclear whether a gate guards this site. Likely causes:")
	}
	for _, cause := range r.causes() {
		line("- %s", cause)
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func (res result) answer() string {
	switch {
	case res.err != nil:
		return fmt.Sprintf("no answer (%.200v)", res.err)
	case res.byGate && res.outcome == through:
		return "the gate took that for the client"
	case res.byGate:
		return "the gate answered " + string(res.reason)
	case res.location != "":
		return fmt.Sprintf("%d to %.200s", res.status, res.location)
	}
	return fmt.Sprintf("%d, not from a gate", res.status)
}

// notes says what the probe could not try, or found odd, whatever the outcome.
func (r *Report) notes() (notes []string) {
	if r.listErr != nil {
		notes = append(notes, fmt.Sprintf("The list could not be read here, so none of its addresses was forged: %v", r.listErr))
	}
	if len(r.unsent) > 0 {
		notes = append(notes, fmt.Sprintf("%d more were not sent: a probe stops after %d requests, or %d with no answer.", len(r.unsent), maxRequests, maxFailures))
	}
	if r.has(func(res result) bool { return res.reason == decide.NoPass }) {
		notes = append(notes, "Some were refused only for want of a pass, so the running gate lacks their rule: reload it.")
	}
	if r.has(func(res result) bool { return res.kind == plain && res.reason == decide.UnknownClient }) {
		notes = append(notes, "The gate cannot tell who the client is, so it refuses those on the list too: see its log, and client_ip.")
	}
	return notes
}
