package decide

import (
	"net/http"
	"net/netip"

	"github.com/logingate/logingate/matcher"
)

// A Decision is the answer about one request. The zero Decision allows nothing.
// Package middleware documents its fields, and the outcomes and reasons.
type Decision struct {
	Outcome   Outcome
	Reason    Reason
	Login     bool
	Client    netip.Addr
	Block     matcher.Block
	Rule      string
	Doubt     string
	Reference string
	Person    string // whose browser grant admitted the login; the library has none
}

// An Outcome is what happens to a request.
type Outcome string

// The outcomes, as the metrics and the log spell them.
const (
	Allowed   Outcome = "allow"
	Denied    Outcome = "deny"
	WouldDeny Outcome = "would_deny"
)

// A Reason is why a request has its outcome.
type Reason string

// Reasons to allow a request.
const (
	NotLogin     Reason = "not_login"
	AlwaysAllow  Reason = "always_allow"
	SwitchOff    Reason = "switch_off"
	Listed       Reason = "listed"
	BrowserGrant Reason = "browser_grant"
)

// Reasons to deny a request.
const (
	NotListed     Reason = "not_listed"
	UnknownClient Reason = "unknown_client"
	NoList        Reason = "no_list"
	StaleList     Reason = "stale_list"
	NoPass        Reason = "no_pass"
	BadRequest    Reason = "bad_request"
)

// Refusals returns every reason to deny a request.
func Refusals() []Reason {
	return []Reason{NotListed, UnknownClient, NoList, StaleList, NoPass, BadRequest}
}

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
