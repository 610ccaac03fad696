package middleware

import (
	"context"
	"net/http"
	"net/netip"

	"github.com/logingate/logingate/matcher"
)

// A Decision is the gate's answer about one request. The zero Decision allows
// nothing.
type Decision struct {
	Outcome Outcome
	Reason  Reason

	// Login reports whether the request counts as a login.
	Login bool

	// Client is the visitor's address. It is not valid if the address could
	// not be established.
	Client netip.Addr

	// Block is the block that admitted the client, if one did.
	Block matcher.Block

	// Rule names the rule that makes the request a login.
	Rule string

	// Doubt is set if the request counts as a login only because the gate
	// could not rule one out, and says why, as in "the body is compressed".
	Doubt string

	// Reference ties a denial to its line in the log. [Gate.Handler] sets it
	// for logins and refusals; [Gate.Check] leaves it empty.
	Reference string
}

// An Outcome is what happens to a request. Its text is the outcome label of
// the metrics and the log.
type Outcome string

// The outcomes.
const (
	Allowed   Outcome = "allow"
	Denied    Outcome = "deny"
	WouldDeny Outcome = "would_deny" // let through only by Config.ReportOnly
)

// A Reason is why a request has its outcome. Its text is the reason label of
// the metrics and the log.
type Reason string

// Reasons to allow a request.
const (
	NotLogin    Reason = "not_login"
	AlwaysAllow Reason = "always_allow" // the client is in a break-glass block
	SwitchOff   Reason = "switch_off"
	Listed      Reason = "listed"
)

// Reasons to deny a request.
const (
	NotListed     Reason = "not_listed"
	UnknownClient Reason = "unknown_client" // its address could not be established
	NoList        Reason = "no_list"        // the source has not been read yet
	StaleList     Reason = "stale_list"
	NoPass        Reason = "no_pass"     // no login, but from off the list with no valid pass
	BadRequest    Reason = "bad_request" // its target has no one meaning
)

// Status returns the HTTP status that suits a denial for this reason.
func (r Reason) Status() int {
	switch r {
	case NoList, StaleList:
		return http.StatusServiceUnavailable
	case BadRequest:
		return http.StatusBadRequest
	default:
		return http.StatusForbidden
	}
}

// A decided is a context that carries a Decision, and the request that it
// belongs to. Every request pays for it, so it is one allocation and not three.
type decided struct {
	context.Context
	decision Decision
	request  http.Request
}

// withDecision returns a copy of r, whose Body and Header may be replaced, and
// the Decision that its context holds.
func withDecision(r *http.Request) (*http.Request, *Decision) {
	ctx := &decided{Context: r.Context()}
	ctx.request = *r.WithContext(ctx)
	return &ctx.request, &ctx.decision
}

type decisionKey struct{}

func (c *decided) Value(key any) any {
	if key == (decisionKey{}) {
		return &c.decision
	}
	return c.Context.Value(key)
}

// FromContext returns the decision that [Gate.Handler] made about the request
// whose context this is.
func FromContext(ctx context.Context) (Decision, bool) {
	d, ok := ctx.Value(decisionKey{}).(*Decision)
	if !ok {
		return Decision{}, false
	}
	return *d, true
}
