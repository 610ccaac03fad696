package replay

import (
	"fmt"
	"net/netip"
	"time"
)

// A Report is what a replay found. Its JSON form is kept for good: members may
// be added, and a change of meaning raises Version.
type Report struct {
	Version int    `json:"version"`
	Site    string `json:"site,omitempty"` // unless several were replayed
	Period

	Lines           int      `json:"lines"` // not counting empty ones
	Unreadable      int      `json:"unreadable"`
	FirstUnreadable *BadLine `json:"first_unreadable,omitempty"`

	Requests      int `json:"requests"`
	Malformed     int `json:"malformed"`      // requests that any gate answers with 400
	OtherRefusals int `json:"other_refusals"` // in a gate's own log, of what was no login
	OtherSites    int `json:"other_sites"`    // lines of sites or hosts that were left out

	Logins        int `json:"logins"` // the sum of the next three
	Allowed       int `json:"allowed"`
	Refused       int `json:"refused"`
	UnknownClient int `json:"unknown_client"`

	// Unsure counts requests from off the list that are logins or not,
	// depending on what the log does not show.
	Unsure int `json:"unsure"`

	Networks  []Network `json:"networks"`
	Ungrouped int       `json:"ungrouped"` // refused or unsure, past MaxNetworks
	Unused    []Block   `json:"unused_blocks"`

	// Proxy is set if the log seems to name a proxy in place of its clients.
	Proxy string   `json:"proxy_warning,omitempty"`
	Notes []string `json:"notes"`

	hasSites bool
}

// A Network sums up the refusals of one /24 or /64.
type Network struct {
	Network netip.Prefix `json:"network"`
	Block   netip.Prefix `json:"block"` // the narrowest that would have admitted them all
	Sites   []string     `json:"sites"`
	Logins  int          `json:"logins"`
	Unsure  int          `json:"unsure"`

	// Redirected counts the logins that were a POST answered with 302 or 303,
	// which is how most apps accept one.
	Redirected int `json:"redirected"`

	// TrustedProxy is set, and Block is empty, if that block would hold a
	// trusted proxy: it could then admit everyone behind the proxy.
	TrustedProxy netip.Prefix `json:"trusted_proxy,omitzero"`
	Period
}

// A Block is an entry of the list.
type Block struct {
	Block   netip.Prefix `json:"block"`
	Comment string       `json:"comment"`
}

// A Period spans the times of some lines, in whatever order they came.
type Period struct {
	First time.Time `json:"first"`
	Last  time.Time `json:"last"`
}

func (p *Period) add(t time.Time) {
	if p.First.IsZero() || t.Before(p.First) {
		p.First = t
	}
	if t.After(p.Last) {
		p.Last = t
	}
}

// A BadLine is a line that could not be read.
type BadLine struct {
	File    string `json:"file"`
	Line    int    `json:"line"`
	Problem string `json:"problem"`
	Start   string `json:"start"` // its first 200 characters
}

func (b *BadLine) String() string {
	return fmt.Sprintf("%s, line %d: %s: %q", b.File, b.Line, b.Problem, b.Start)
}
