package demo

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/gate/daemon"
)

const (
	officeBlock = "198.51.100.0/24"
	vpnBlock    = "2001:db8:a::/48"
)

// operator changes the list as a command on the server's machine does.
var operator = store.Actor{Name: "demo", AdminFrom: true}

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
	_, ok := l.gate.List().Lookup(netip.MustParseAddr(annAtOffice.Addr))
	return ok
}

// holdsBrowser reports whether the gate admits a browser of the traveller's.
func (l list) holdsBrowser() bool {
	for _, site := range l.gate.Access().Sites {
		for _, browser := range site.Browsers {
			if browser.Holds() && browser.Person == traveller {
				return true
			}
		}
	}
	return false
}

// revokeTraveller does what "logingate grant revoke --person" would, and waits
// until the gate has followed.
func (l list) revokeTraveller(ctx context.Context) error {
	_, err := l.store.RevokePerson(ctx, operator, traveller, func(t database.Tx, names store.Names) { access.EndSignIns(t, names) })
	if err != nil {
		return err
	}
	return await(ctx, func() bool { return !l.holdsBrowser() })
}

// setOffice takes the office off the list or puts it back, whatever was done to
// it in the console, and waits until the gate has followed.
func (l list) setOffice(ctx context.Context, listed bool) error {
	inForce, err := l.store.Grants(ctx)
	if err != nil {
		return err
	}
	for _, g := range inForce.Grants {
		if !listed && g.Overlaps(annAtOffice.Addr+"/32", []string{"notebook"}) {
			return store.Invalid("a grant for %s admits the office, so it would stay on the list: revoke that grant in the console first", g.Entry)
		}
	}
	found, err := l.store.Search(ctx, operator, store.BlockQuery{Text: annAtOffice.Addr}, database.Range{Limit: 100})
	if err != nil {
		return err
	}
	for _, b := range found.Rows {
		if listed && b.Enabled {
			return await(ctx, l.holdsOffice)
		}
		if err := l.store.Delete(ctx, operator, b.ID); err != nil {
			return err
		}
	}
	if listed {
		if err := l.add(ctx, officeBlock, "The office"); err != nil {
			return err
		}
	}
	return await(ctx, func() bool { return l.holdsOffice() == listed })
}

// await waits until the gate has followed a change.
func await(ctx context.Context, followed func() bool) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	for !followed() {
		if !wait.Sleep(ctx, 20*time.Millisecond) {
			return errors.New("the gate has not followed the list: see its log")
		}
	}
	return nil
}
