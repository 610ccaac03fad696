// Package akamai speaks the IP Allowlist API, as Akamai and logingate's own
// server serve it: the wire types, the credentials, and the one typed client.
package akamai

import (
	"fmt"
	"net/netip"

	"github.com/logingate/logingate/matcher"
)

// A Version is a version of the API, as its paths spell it.
type Version string

// The versions of the API.
const (
	V2 Version = "v2"
	V3 Version = "v3"
)

// ParseVersion reads a version's name. The empty string means [V3].
func ParseVersion(s string) (Version, error) {
	switch v := Version(s); v {
	case "":
		return V3, nil
	case V2, V3:
		return v, nil
	}
	return "", fmt.Errorf("%.32q is not a version of the API: write v3 or v2", s)
}

// BasePath returns the path of the list, below which all nine operations lie.
func (v Version) BasePath() string {
	return "/identity-management/" + string(v) + "/user-admin/ip-acl/allowlist"
}

// A Block is one entry of the list, as the API returns it.
type Block struct {
	ID int64 `json:"cidrBlockId,omitempty"`

	// CIDR is a CIDR block or a single address, exactly as it was typed.
	CIDR string `json:"cidrBlock"`

	// Enabled is nil where a reply left the member out.
	Enabled *bool `json:"enabled"`

	// Comments is nil for no comment, which the API keeps apart from "".
	Comments *string `json:"comments"`

	CreatedDate  string `json:"createdDate,omitempty"`
	CreatedBy    string `json:"createdBy,omitempty"`
	ModifiedDate string `json:"modifiedDate,omitempty"`
	ModifiedBy   string `json:"modifiedBy,omitempty"`

	Actions *Actions `json:"actions,omitempty"`
}

// IsEnabled reports whether the block is known to be enabled.
func (b Block) IsEnabled() bool { return b.Enabled != nil && *b.Enabled }

// Comment returns the block's comment, or "".
func (b Block) Comment() string {
	if b.Comments == nil {
		return ""
	}
	return *b.Comments
}

// Prefix returns the block's network. An error means that the block cannot be
// read with certainty, and admits no one.
func (b Block) Prefix() (netip.Prefix, error) {
	prefix, err := matcher.ParsePrefix(b.CIDR)
	if err == nil && b.Enabled == nil {
		err = fmt.Errorf(`%s has no "enabled"`, prefix)
	}
	if err != nil {
		return prefix, fmt.Errorf("id %d: %w", b.ID, err)
	}
	return prefix, nil
}

// Actions say what the caller may do to a block.
type Actions struct {
	Edit   bool `json:"edit"`
	Delete bool `json:"delete"`
}

// A BlockWrite is the body that creates or modifies a block. CIDR and Enabled
// are required. A nil Comments clears the comment.
type BlockWrite struct {
	CIDR     string  `json:"cidrBlock"`
	Enabled  *bool   `json:"enabled"`
	Comments *string `json:"comments,omitempty"`

	// Seen, if set, is the ModifiedDate that a modified block must still have.
	// Only logingate's own server checks that.
	Seen string `json:"-"`
}

// Status is the reply that gives the switch.
type Status struct {
	// Enabled is nil where a reply left the member out, which never means "off".
	Enabled *bool `json:"enabled"`
}

// A Problem is the body of a refusal. The API sets HTTPStatus, and the gateway
// before it sets Status.
type Problem struct {
	Type       string `json:"type"`
	Title      string `json:"title"`
	Detail     string `json:"detail"`
	HTTPStatus int    `json:"httpStatus,omitempty"`
	Status     int    `json:"status,omitempty"`
	Instance   string `json:"instance"`

	// Errors is left out when nil. The API sends it empty.
	Errors []Problem `json:"errors,omitzero"`
}

// The types of problem that Akamai documents.
const (
	TypeDuplicate = "/ip-acl/error-types/1006"
	TypeNotFound  = "/ip-acl/error-types/1010"
	TypeBadCIDR   = "/ip-acl/error-types/1013"
)
