package reports

import (
	"cmp"
	"context"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/gaissmai/bart"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

// maxImpactClients is how many addresses an [protocol.Impact] names.
const maxImpactClients = 100

// Impact says whom it would lock out if the block came to hold only keep. For a
// block that is removed or disabled, keep is the zero Prefix.
func Impact(ctx context.Context, db *database.DB, id int64, keep netip.Prefix) (protocol.Impact, error) {
	return database.View(ctx, db, database.BulkTimeout, func(t database.Tx) protocol.Impact {
		block := store.ReadBlock(t, id)
		impact := protocol.Impact{Since: Since(t), Clients: []protocol.Logins{}} // never null in JSON
		if impact.Known = !impact.Since.IsZero(); !impact.Known || !block.Enabled {
			return impact
		}
		var p database.Params
		query := `SELECT client, site, sum(n), max(last_at) FROM report_counts WHERE refused = FALSE AND last_at >= ` + p.Add(oldestKept()) + `
			AND (` + within(&p, block.Network) + ` OR client = ` + p.Add(clientKey(protocol.OtherClients)) + `) GROUP BY client, site`
		if counts := database.Collect(t, scanCount, query, p...); len(counts) > 0 {
			countLost(&impact, counts, admitsWithout(t, block, keep))
		}
		return impact
	})
}

func scanCount(row database.Row) (c protocol.Count) {
	var client []byte
	row.Scan(&client, &c.Site, &c.N, database.Millis(&c.Last))
	c.Client = clientOf(client)
	return c
}

func countLost(impact *protocol.Impact, counts []protocol.Count, admits func(netip.Addr, string) time.Time) {
	lost := map[netip.Addr]protocol.Logins{}
	for _, c := range counts {
		if addr, err := netip.ParseAddr(c.Client); err != nil {
			impact.Unattributed += c.N
		} else if until := admits(addr, c.Site); until.Before(never) {
			sum, met := lost[addr]
			if !met || until.Before(sum.GrantedUntil) {
				sum.GrantedUntil = until
			}
			if c.Last.After(sum.Last) {
				sum.Last = c.Last
			}
			lost[addr] = protocol.Logins{Addr: addr, Logins: sum.Logins + c.N, Last: sum.Last, GrantedUntil: sum.GrantedUntil}
			impact.Logins += c.N
		}
	}
	clients := slices.SortedFunc(maps.Values(lost), func(a, b protocol.Logins) int {
		return cmp.Or(cmp.Compare(b.Logins, a.Logins), a.Addr.Compare(b.Addr))
	})
	impact.Addresses, impact.Clients = len(clients), append(impact.Clients, clients[:min(len(clients), maxImpactClients)]...)
}

// never is later than any grant can end.
var never = time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)

// admitsWithout returns until when the list, as it would be, admits an address
// of block: the zero Time if it does not.
func admitsWithout(t database.Tx, block store.Block, keep netip.Prefix) func(addr netip.Addr, site string) time.Time {
	bySite := map[string]*bart.Table[time.Time]{} // "" holds at every site
	add := func(entry string, until time.Time, sites ...string) {
		network, err := netip.ParsePrefix(entry)
		if err != nil || !network.Overlaps(block.Network) { // the server resolves no name
			return
		}
		if len(sites) == 0 {
			sites = []string{""}
		}
		for _, site := range sites {
			if bySite[site] == nil {
				bySite[site] = new(bart.Table[time.Time])
			}
			if other, _ := bySite[site].Get(network); until.After(other) {
				bySite[site].Insert(network, until)
			}
		}
	}
	networks := database.Collect(t, database.Value[string], `SELECT network FROM blocks WHERE enabled AND id <> $1`, block.ID)
	for _, network := range append(networks, keep.String()) {
		add(network, never)
	}
	for _, g := range store.ReadGrants(t) {
		if g.Expires.IsZero() {
			g.Expires.Time = never
		}
		add(g.Entry, g.Expires.Time, g.Sites...)
	}
	return func(addr netip.Addr, site string) (latest time.Time) {
		for _, table := range []*bart.Table[time.Time]{bySite[""], bySite[site]} {
			if table == nil {
				continue
			}
			for _, until := range table.Supernets(netip.PrefixFrom(addr, addr.BitLen())) {
				if until.After(latest) {
					latest = until
				}
			}
		}
		return latest
	}
}
