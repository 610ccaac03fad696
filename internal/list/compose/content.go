package compose

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// An Entry is a block or a name, and the limits within which it holds.
type Entry struct {
	Block   netip.Prefix
	Name    listfile.Name
	Expires time.Time // zero is never
	Sites   []string  // empty is all
	Comment string
}

// IsName reports whether e is a dns: name, and not a block.
func (e Entry) IsName() bool { return e.Name.Host != "" }

// HoldsAt reports whether e has not expired by now.
func (e Entry) HoldsAt(now time.Time) bool { return e.Expires.IsZero() || now.Before(e.Expires) }

// Equal reports whether two entries say the same.
func (e Entry) Equal(o Entry) bool {
	return e.Block == o.Block && e.Name == o.Name && e.Expires.Equal(o.Expires) && e.Comment == o.Comment && slices.Equal(e.Sites, o.Sites)
}

// String returns the block or the name.
func (e Entry) String() string {
	if e.IsName() {
		return e.Name.String()
	}
	return e.Block.String()
}

// A Content is all that a part said at one read. It never changes. What time,
// DNS or the site can change is kept out of the tree, which is therefore built
// only once.
type Content struct {
	Fixed    *matcher.Snapshot // the switch, and the blocks that have no limit
	Changing []Entry           // the rest, expired ones too
	HasNames bool
	Access   *protocol.Access // browser grants, beside the server's other grants; or nil

	bySite map[string][]*Entry    // Changing; under allSites those that name none
	list   func() []matcher.Block // Fixed, made when a group first copies it
	wide   []netip.Prefix         // those of Fixed that are very wide
}

const allSites = ""

// NewContent returns the content of list and changing. It keeps what it can of
// old, which may be nil, and is old itself if nothing differs.
func NewContent(old *Content, list matcher.List, changing []Entry) (*Content, error) {
	var fixed *matcher.Snapshot
	var err error
	if old != nil && old.Fixed.Holds(list) {
		if fixed = old.Fixed; slices.EqualFunc(old.Changing, changing, Entry.Equal) {
			return old, nil
		}
	} else if fixed, err = matcher.NewSnapshot(list); err != nil {
		return nil, err
	}
	c := &Content{Fixed: fixed, Changing: changing, bySite: map[string][]*Entry{}}
	c.list = sync.OnceValue(func() []matcher.Block { return slices.Collect(fixed.Blocks()) })
	for _, b := range list.Blocks {
		c.wide = appendIfWide(c.wide, b.Prefix)
	}
	for i, e := range changing {
		c.HasNames = c.HasNames || e.IsName()
		if len(e.Sites) == 0 {
			c.bySite[allSites] = append(c.bySite[allSites], &changing[i])
		}
		for _, site := range e.Sites {
			if site != allSites {
				c.bySite[site] = append(c.bySite[site], &changing[i])
			}
		}
	}
	return c, nil
}

// WithAccess returns c with a, and c itself if it says the same already.
func (c *Content) WithAccess(a *protocol.Access) *Content {
	if c.Access.Equal(a) {
		return c
	}
	with := *c
	with.Access = a
	return &with
}

// Len counts the blocks and names that have not expired. A nil content has none.
func (c *Content) Len(now time.Time) int {
	if c == nil {
		return 0
	}
	n := c.Fixed.Len()
	for _, e := range c.Changing {
		if e.HoldsAt(now) {
			n++
		}
	}
	return n
}

// A Holding is a part's last good content, and when the part last confirmed it.
// The content is nil until the part has answered.
type Holding struct {
	*Content
	ReadAt time.Time
	MaxAge time.Duration // zero is for ever
}

// StaleAt returns when h stops holding, or zero for never.
func (h Holding) StaleAt() time.Time {
	if h.MaxAge == 0 || h.Content == nil {
		return time.Time{}
	}
	return h.ReadAt.Add(h.MaxAge)
}

// Stale reports whether h is too old to admit anyone.
func (h Holding) Stale(now time.Time) bool { return !h.StaleAt().IsZero() && !now.Before(h.StaleAt()) }

// InForce reports whether h has a content that is not stale.
func (h Holding) InForce(now time.Time) bool { return h.Content != nil && !h.Stale(now) }

// appendIfWide appends a block that is wider than any one organisation's
// network: IPv4's /8 or IPv6's /16. IPv6's private ranges do not count.
func appendIfWide(wide []netip.Prefix, p netip.Prefix) []netip.Prefix {
	addr := p.Addr()
	if p.Bits() < 8 && addr.Is4() || p.Bits() < 16 && addr.Is6() && (p.Bits() < 7 || !addr.IsPrivate() && !addr.IsLinkLocalUnicast()) {
		return append(wide, p.Masked())
	}
	return wide
}

// IsPlaceholder reports whether addr is what dynamic DNS services give for a
// host that is offline. A proxy may well be on loopback.
func IsPlaceholder(addr netip.Addr, ofProxy bool) bool {
	return addr.IsUnspecified() || addr.IsLoopback() && !ofProxy
}

// Earlier returns the first of two times, where zero is never.
func Earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
