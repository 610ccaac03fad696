package protocol

import (
	"net/netip"
	"time"
)

// The paths of reports. Like grants, they exist only where [Revision.Grants] is set.
const (
	ReportsPath  = OwnPath + "/reports"
	RefusalsPath = OwnPath + "/refusals"
	ImpactPath   = OwnPath + "/impact"
)

// ReportLife is how long the server keeps reports.
const ReportLife = 30 * 24 * time.Hour

// What stands for a client that has no address.
const (
	UnknownClient = "unknown" // the gate could not tell
	OtherClients  = "other"   // all those that were past a cap
)

// TypeInvalid is the problem of a request that will never be taken as it is.
const TypeInvalid = "/ip-acl/error-types/invalid-request"

const (
	// MaxBodyBytes is the most that the body of a request may hold.
	MaxBodyBytes = 64 << 10

	// MaxRefusalRows is how many rows a reply at [RefusalsPath] holds.
	MaxRefusalRows = 10_000
)

// A Report is what a gate has seen since its last one.
type Report struct {
	// Instance names one run of the gate, and Sequence counts its reports from
	// 1. The server counts a report once, however often it is sent.
	Instance string `json:"instance"`
	Sequence int64  `json:"sequence"`

	Name    string `json:"name"`
	Version string `json:"version"`
	Revision

	Counts     []Count     `json:"counts,omitempty"`
	References []Reference `json:"references,omitempty"`
}

// A Count is the logins, or the refusals, of one client at one site.
type Count struct {
	Refused bool      `json:"refused"`
	Client  string    `json:"client"` // an address, [UnknownClient] or [OtherClients]
	Site    string    `json:"site"`
	N       int64     `json:"count"`
	Last    time.Time `json:"last"`
}

// A Reference is one refusal, which no [Count] holds as well.
type Reference struct {
	Reference string    `json:"reference"`
	Client    string    `json:"client"`
	Site      string    `json:"site"`
	Time      time.Time `json:"time"`

	// Noise grows with the refusals that the gate has lately seen from the
	// client and its network. When there is no room, the noisiest go first.
	Noise int `json:"noise"`
}

// Refused sums up the refusals of one client at one site.
type Refused struct {
	Client    string    `json:"client"`
	Site      string    `json:"site"`
	Reference string    `json:"reference"` // the latest that is kept, or ""
	Count     int64     `json:"count"`
	Last      time.Time `json:"last"`
}

// A RefusalQuery picks refusals. Its zero value picks all that are kept.
type RefusalQuery struct {
	Since     time.Time
	Site      string
	Client    netip.Prefix
	Reference string
}

// An Impact says which of the reported logins a change of a block would have refused.
// The server knows its own blocks and grants, and not what else a gate admits,
// so it may count too many.
type Impact struct {
	// Known is false if no gate has reported. Otherwise the reports go back to Since.
	Known bool      `json:"known"`
	Since time.Time `json:"since,omitzero"`

	Logins    int64    `json:"logins"`
	Addresses int      `json:"addresses"`
	Clients   []Logins `json:"clients"` // the busiest of those addresses

	// Unattributed counts the logins whose addresses were past a cap. Any of
	// them may have come through the block.
	Unattributed int64 `json:"unattributed"`
}

// Logins sums up the logins from one address.
type Logins struct {
	Addr   netip.Addr `json:"client"`
	Logins int64      `json:"count"`
	Last   time.Time  `json:"last"`
}
