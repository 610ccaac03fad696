// Package protocol holds what logingate's own server adds to Akamai's API: the
// paths and types of revisions, grants and reports. Gates, commands and the
// server all use these, and those of different releases work together, so a
// member may be added and none may change.
package protocol

import "time"

// How gates learn of a change at once.
const (
	// OwnPath is the path below which all that Akamai lacks is served.
	OwnPath = "/logingate/v1"

	// RevisionHeader and GrantsRevisionHeader carry a [Revision] on a status reply.
	RevisionHeader       = "Logingate-Revision"
	GrantsRevisionHeader = "Logingate-Grants-Revision"

	// ChangesPath is the long poll. It answers with the [Revision] as soon as
	// that differs from the query's "after" or, if given, "grants"; or when it
	// has waited long enough.
	ChangesPath = OwnPath + "/changes"
)

// A Revision names the state of the list on logingate's own server. Its halves
// move apart, so that a new grant makes no gate read the blocks again.
type Revision struct {
	// Blocks covers the blocks and the switch. It is "" at Akamai, which has no
	// long poll.
	Blocks string `json:"revision"`

	// Grants is "" at a server that neither keeps grants nor takes reports:
	// Akamai, and logingate's first release.
	Grants string `json:"grants,omitempty"`
}

const (
	// UnchangedHeader holds, on a PUT of a block, the modifiedDate that its sender read.
	UnchangedHeader = "Logingate-If-Modified-Date"

	// TypeChanged is the problem of a block that has another by now.
	TypeChanged = "/ip-acl/error-types/changed"
)

const (
	// GrantsPath lists and adds grants. One is revoked at its id, below it.
	// With the query "person" it lists hers, and a DELETE ends all that she has.
	GrantsPath = OwnPath + "/grants"

	// TypeNoGrant is the problem of an id that no grant in force has.
	TypeNoGrant = "/ip-acl/error-types/no-grant"

	// MaxGrants is how many grants may be in force at once.
	MaxGrants = 100_000
)

// A Grant lets an address, a network, a name or a browser log in until a time, at
// some sites or all. Grants exist only where [Revision.Grants] is set.
type Grant struct {
	ID int64 `json:"id"`

	// Entry is a network in CIDR form, or "dns:NAME" as a list file writes it.
	// It is [BrowserEntry] only for a caller who asks for those.
	Entry string `json:"entry"`

	// Expires is nil for a grant that never ends.
	Expires *time.Time `json:"expires"`

	// Sites is empty for a grant that holds at every site.
	Sites []string `json:"sites"`

	Comment     string `json:"comment"`
	Person      string `json:"person,omitempty"`
	CreatedDate string `json:"createdDate"`
	CreatedBy   string `json:"createdBy"`

	// A browser grant lasts for Seconds. While it waits, State is "invited" or
	// "requested", and Expires is when it lapses. Network is to be granted beside it.
	State   string `json:"state,omitempty"`
	Seconds int64  `json:"seconds,omitempty"`
	Network string `json:"network,omitempty"`
}

// A GrantWrite is the body that adds a grant. Its members are a [Grant]'s.
type GrantWrite struct {
	Entry   string     `json:"entry"`
	Expires *time.Time `json:"expires"`
	Sites   []string   `json:"sites"`
	Comment string     `json:"comment"`
	Person  string     `json:"person,omitempty"`
}

// Ended is what the revocation of a person ended.
type Ended struct {
	Grants []Grant `json:"grants"` // as they were

	// SignIns and Links count her sign-ins to the console and to self-service, and
	// her unused links to the console.
	SignIns int `json:"signIns"`
	Links   int `json:"links"`
}
