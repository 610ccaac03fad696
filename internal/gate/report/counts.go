package report

import (
	"net/netip"
	"time"

	"github.com/logingate/logingate/internal/list/protocol"
)

// counts sums up events by site, client and hour. The hour keeps the server's
// chart right after an outage. The zero value is empty.
type counts map[countKey]count

type countKey struct {
	site   string
	client netip.Addr
	hour   int64
	folded bool // the row of all clients past the cap, at any hour
}

type count struct{ n, last int64 }

// add counts e. Past limit rows, it adds no more than one for each site.
func (c *counts) add(e event, limit int) {
	if *c == nil {
		*c = counts{}
	}
	key := countKey{site: e.site, client: e.client, hour: e.at / time.Hour.Milliseconds()}
	if _, known := (*c)[key]; !known && len(*c) >= limit {
		key = countKey{site: e.site, folded: true}
	}
	sum := (*c)[key]
	(*c)[key] = count{sum.n + 1, max(sum.last, e.at)}
}

// take removes up to n rows.
func (c counts) take(n int, refused bool) (rows []protocol.Count) {
	for key, sum := range c {
		if len(rows) == n {
			break
		}
		row := protocol.Count{Refused: refused, Client: clientText(key.client), Site: key.site, N: sum.n, Last: time.UnixMilli(sum.last).UTC()}
		if key.folded {
			row.Client = protocol.OtherClients
		}
		rows = append(rows, row)
		delete(c, key)
	}
	return rows
}
