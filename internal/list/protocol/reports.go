package protocol

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
)

// The paths of reports. Like grants, they exist only where [Revision.Grants] is set.
const (
	ReportsPath  = OwnPath + "/reports"
	RefusalsPath = OwnPath + "/refusals"
	LoginsPath   = OwnPath + "/logins" // as refusals, for those who got in
	SitesPath    = OwnPath + "/sites"  // the names of the sites that gates have reported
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

	// MaxSites is how many sites the server remembers.
	MaxSites = 10_000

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

	// Sites names some of the gate's sites, so that one with no login is known too.
	Sites []string `json:"sites,omitempty"`

	Counts     []Count     `json:"counts,omitempty"`
	References []Reference `json:"references,omitempty"`
	Hints      []Hint      `json:"hints,omitempty"`
}

// HintLife is how long a hint is kept after its last request.
const HintLife = 7 * 24 * time.Hour

// A Hint is the requests from off the list that looked like a login, and that
// one missing rule would cover. It holds no value of theirs.
type Hint struct {
	Site    string    `json:"site"`
	Rule    string    `json:"rule"`    // YAML
	Request string    `json:"request"` // as in "POST /session with a password"
	N       int64     `json:"count"`
	Last    time.Time `json:"last"`
	Covered bool      `json:"covered,omitempty"` // the gate has since been given such a rule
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

	// Reason is as the gate's log spells it, or "" for a client that is not on the list.
	Reason string `json:"reason,omitempty"`
}

// Refused sums up the refusals of one client at one site.
type Refused struct {
	Client    string    `json:"client"`
	Site      string    `json:"site"`
	Reference string    `json:"reference"` // the latest that is kept, or ""
	Count     int64     `json:"count"`
	Last      time.Time `json:"last"`
	Reason    string    `json:"reason,omitempty"` // that of the Reference
}

var reasons = map[string]string{
	"no_list":        "the gate had no list",
	"stale_list":     "the gate's list was too old",
	"no_pass":        "the browser had no pass, which a login from the list earns",
	"bad_request":    "the request's target was malformed",
	"unknown_client": "the gate could not tell the client",
}

// Why puts the reason into words. It is "" for a client that is not on the list.
func (r Refused) Why() string { return cmp.Or(reasons[r.Reason], r.Reason) }

// GrantHelps reports whether a grant would have prevented the refusal.
func (r Refused) GrantHelps() bool { return r.Reason == "" || r.Reason == "no_pass" }

var (
	labelledReference = regexp.MustCompile(`reference(?:%20|%3a|\W|\bis\b)*([0-9a-f]{12})`)
	bareReference     = regexp.MustCompile(`\b([0-9a-f]{12})\b`)
)

// FindReference returns the reference in text that someone has pasted: the line
// of a denial, or the whole mail that it makes. If it finds none, it returns the text.
func FindReference(text string) string {
	text = strings.ToLower(strings.TrimSpace(text))
	for _, pattern := range []*regexp.Regexp{labelledReference, bareReference} {
		if found := pattern.FindStringSubmatch(text); found != nil {
			return found[1]
		}
	}
	return text
}

// UnknownSites says which of sites are not among the known ones, and what may
// have been meant. It returns "" if all are, or if no site is known at all.
func UnknownSites(known []string, sites ...string) string {
	unknown := slices.DeleteFunc(slices.Clone(sites), func(site string) bool { return site == "" || slices.Contains(known, site) })
	if len(unknown) == 0 || len(known) == 0 {
		return ""
	}
	text := fmt.Sprintf("No gate has reported a site named %.200s.", words.Quote(strings.Join(unknown, " or ")))
	label, _, _ := strings.Cut(unknown[0], ".")
	if i := slices.IndexFunc(known, func(site string) bool { return strings.EqualFold(site, unknown[0]) || strings.EqualFold(site, label) }); i >= 0 {
		text += fmt.Sprintf(" Did you mean %q?", known[i])
	}
	const shown = 20
	if len(known) > shown {
		known = append(known[:shown:shown], "and more")
	}
	return text + " The known sites are: " + words.Printable(strings.Join(known, ", ")) + "."
}

// A RefusalQuery picks refusals. Its zero value picks all that are kept.
type RefusalQuery struct {
	// Logins picks the logins instead, which have no reference.
	Logins bool

	Since     time.Time
	Site      string
	Client    netip.Prefix
	Reference string
}

// An Impact says which of the reported logins a change of a block would have refused.
// The server knows its own blocks and grants, and not what else a gate admits,
// so it may count too many. A grant that will end excuses no login.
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

	// GrantedUntil is set if grants admit the address for now.
	GrantedUntil time.Time `json:"grantedUntil,omitzero"`
}
