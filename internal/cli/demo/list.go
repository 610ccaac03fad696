package demo

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/gate/daemon"
)

const (
	officeBlock = "198.51.100.0/24"
	vpnBlock    = "2001:db8:a::/48"
)

// operator may manage the list from off it, as if within --admin-from.
var operator = store.Actor{Name: "demo", Addr: netip.MustParseAddr("127.0.0.1"), AdminFrom: true}

// A list is the server's store, and the gate that follows it.
type list struct {
	store *store.Store
	gate  *daemon.Daemon
}

// fill lists the office, and a VPN so that the office is never the last block.
func (l list) fill(ctx context.Context) error {
	return errors.Join(l.add(ctx, vpnBlock, "The VPN"), l.add(ctx, officeBlock, "The office"), l.store.SetSwitch(ctx, operator, true))
}

func (l list) add(ctx context.Context, cidr, comment string) error {
	_, err := l.store.Create(ctx, operator, store.BlockDraft{CIDR: cidr, Network: netip.MustParsePrefix(cidr), Enabled: true, Comment: &comment})
	return err
}

// holdsOffice asks the gate, not the store.
func (l list) holdsOffice() bool {
	_, ok := l.gate.List().Lookup(netip.MustParseAddr(office.Addr))
	return ok
}

// change takes the office off the list or puts it back, whatever was done to it
// in the console, and waits until the gate has followed.
func (l list) change(ctx context.Context, withOffice bool) error {
	if grant, err := l.grantFor(ctx, office); err != nil {
		return err
	} else if grant != nil && !withOffice {
		return store.Invalid("a grant for %s admits the office, so it would stay on the list: revoke that grant in the console first", grant.Entry)
	}
	found, err := l.store.Search(ctx, operator, store.BlockQuery{Text: office.Addr}, database.Range{Limit: 100})
	if err != nil {
		return err
	}
	for _, b := range found.Rows {
		if withOffice && b.Enabled {
			return l.await(ctx, withOffice)
		}
		if err := l.store.Delete(ctx, operator, b.ID); err != nil {
			return err
		}
	}
	if withOffice {
		if err := l.add(ctx, officeBlock, "The office"); err != nil {
			return err
		}
	}
	return l.await(ctx, withOffice)
}

// await waits until the gate's list holds the office, or no longer does.
func (l list) await(ctx context.Context, withOffice bool) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	for l.holdsOffice() != withOffice {
		if !wait.Sleep(ctx, 20*time.Millisecond) {
			return errors.New("the gate has not followed the list: see its log")
		}
	}
	return nil
}

// grantFor returns the latest grant that admits a place, or nil.
func (l list) grantFor(ctx context.Context, p place) (*store.Grant, error) {
	inForce, err := l.store.Grants(ctx)
	for _, g := range slices.Backward(inForce.Grants) {
		if g.Overlaps(p.Addr+"/32", []string{siteName}) {
			return &g, nil
		}
	}
	return nil, err
}
