package store

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/control/database"
)

// A RuleError is a rule that a request broke. Nothing was changed.
type RuleError string

func (r RuleError) Error() string { return string(r) }

// Invalid returns the RuleError of a request that is wrong in itself. Give the fault and the fix.
func Invalid(format string, args ...any) error { return RuleError(fmt.Sprintf(format, args...)) }

// The rules.
const (
	ErrNoBlock   RuleError = "no block has this id"
	ErrDuplicate RuleError = "another block holds this network"
	ErrFull      RuleError = "the list can take no more blocks"

	ErrNoGrant       RuleError = "no grant in force has this id"
	ErrTooManyGrants RuleError = "there can be no more grants"
	ErrTooManyNames  RuleError = "there can be no more grants of names"

	ErrNoClient  RuleError = "there is no such client"
	ErrNameTaken RuleError = "an active client has this name"
	ErrRevoked   RuleError = "the client is revoked"
	ErrReadOnly  RuleError = "the client may only read"
	ErrReplayed  RuleError = "the nonce is spent"

	ErrEmptyList      RuleError = "the switch cannot be turned on while the list is empty"
	ErrNoEnabledBlock RuleError = "the switch cannot be on with no enabled block"
	ErrWouldLockOut   RuleError = "the list would not admit the caller"
	ErrOffList        RuleError = "the caller is off the list"
	ErrLastBlock      RuleError = "this is the last block"
	ErrOwnBlock       RuleError = "no other block admits the caller"

	ErrHelpdesk        RuleError = "the helpdesk may grant and revoke, and change nothing else: ask an administrator"
	ErrHelpdeskTooLong RuleError = "the helpdesk may grant for at most seven days: shorten the grant, or ask an administrator"
	ErrHelpdeskTooWide RuleError = "the helpdesk may grant at most a /24 or a /64, and no dns: name or NAT64 network: narrow the grant, or ask an administrator"
)

const errNotText RuleError = "the comment holds a NUL character, or is not UTF-8: type it again"

// A standing is all that the rules need to know of the list and an actor.
// Reading it costs the same however long the list is.
type standing struct {
	State
	by        Actor
	enabled   int     // how many blocks are enabled, counted up to two
	admitting []int64 // the enabled blocks that hold the actor's address
}

func readStanding(t database.Tx, by Actor) standing {
	st := standing{State: ReadState(t), by: by}
	st.enabled = database.One[int](t, `SELECT count(*) FROM (SELECT id FROM blocks WHERE enabled ORDER BY id LIMIT 2) AS first_two`)
	if by.Addr.IsValid() {
		st.admitting = Admitting(t, by.Addr.Unmap())
	}
	return st
}

// Admitting returns the enabled blocks that hold addr. It looks up each of the up
// to 129 networks that could.
func Admitting(t database.Tx, addr netip.Addr) []int64 {
	networks := make([]any, addr.BitLen()+1)
	for bits := range networks {
		networks[bits] = netip.PrefixFrom(addr, bits).Masked().String()
	}
	var p database.Params
	query := `SELECT id FROM blocks WHERE enabled AND network IN (` + p.Add(networks...) + `)`
	return database.Collect(t, database.Value[int64], query, p...)
}

// MayManage applies the rule of every change, and of signing in to the console:
// while the switch is on, it fails with [ErrOffList] unless a block or
// AdminFrom admits the actor.
func MayManage(t database.Tx, by Actor) { t.Check(readStanding(t, by).mayChange()) }

func (st standing) isAdmitted() bool { return st.by.AdminFrom || len(st.admitting) > 0 }

func (st standing) maySwitchOn() error {
	switch {
	case st.Blocks == 0:
		return ErrEmptyList
	case st.enabled == 0:
		return ErrNoEnabledBlock
	case !st.isAdmitted():
		return ErrWouldLockOut
	}
	return nil
}

// mayChange is the whole rule for creating a block, for switching off, and for grants.
func (st standing) mayChange() error {
	if st.SwitchOn && !st.isAdmitted() {
		return ErrOffList
	}
	return nil
}

// mayTouch is the rule for modifying or deleting b. A deletion leaves no
// enabled block in its place.
func (st standing) mayTouch(b Block, leavesEnabled bool) error {
	switch {
	case !st.SwitchOn:
		return nil
	case st.by.AdminFrom && b.Enabled && !leavesEnabled && st.enabled == 1:
		return ErrNoEnabledBlock
	case st.by.AdminFrom:
		return nil
	case !st.isAdmitted():
		return ErrOffList
	case st.Blocks == 1:
		return ErrLastBlock
	case slices.Equal(st.admitting, []int64{b.ID}):
		return ErrOwnBlock
	}
	return nil
}

// withRights returns b with what the actor may do to it.
func (st standing) withRights(b Block) Block {
	b.MayEdit = !st.by.ReadOnly && st.mayTouch(b, true) == nil
	b.MayDelete = !st.by.ReadOnly && st.mayTouch(b, false) == nil
	return b
}

const helpdeskLongest = 7 * 24 * time.Hour

// checkHelpdesk is all of the helpdesk's limits. It judges what a write did, so
// no write can skip it, and one of a new kind is refused until it is named here.
func checkHelpdesk(c *Change) error {
	if subject := c.Action.subject(); subject != "grant" && subject != "access" {
		return ErrHelpdesk
	}
	g, admits := c.After.(Grant)
	if !admits {
		return nil
	}
	if network, err := netip.ParsePrefix(g.Entry); strings.HasPrefix(g.Entry, "dns:") || (err == nil && !isNarrow(network)) {
		return ErrHelpdeskTooWide
	}
	// An invitation has yet to begin, and its Expires is when it lapses.
	if g.Expires.IsZero() || max(time.Until(g.Expires.Time), g.Length()) > helpdeskLongest {
		return ErrHelpdeskTooLong
	}
	return nil
}

func isNarrow(network netip.Prefix) bool {
	switch {
	case network.Addr().Is4():
		return network.Bits() >= 24
	case slices.ContainsFunc(translated, network.Overlaps):
		return network.IsSingleIP()
	}
	return network.Bits() >= 64
}
