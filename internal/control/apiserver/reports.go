package apiserver

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

const exampleReport = `{"instance": "a1", "sequence": 1, "name": "web1:8080", "version": "v1", "revision": "R", "grants": "G"}`

// report ignores unknown members, which a newer gate may send.
func (s *Server) report(c *call) (reply, error) {
	var r protocol.Report
	if err := decodeBody(c.Header.Get("Content-Type"), c.body, &r, ignoreUnknown, exampleReport); err != nil {
		return reply{}, err
	}
	return noContent, s.recorder.Record(c.Context(), r)
}

func (s *Server) refusals(c *call) (reply, error) {
	q, err := c.refusalQuery()
	if err != nil {
		return reply{}, err
	}
	stop := heartbeat(c.w)
	defer func() { c.begun = stop() }()
	page, err := reports.Refusals(c.Context(), s.store.DB, q, database.Range{Limit: protocol.MaxRefusalRows})
	if err != nil {
		return reply{}, err
	}
	rows, rest := page.Rows, page.Count
	for _, row := range rows {
		rest -= row.Count
	}
	if rest > 0 { // the last row makes the total exact
		last := &rows[len(rows)-1]
		*last = protocol.Refused{Client: protocol.OtherClients, Site: q.Site, Count: last.Count + rest, Last: last.Last}
	}
	return jsonReply(http.StatusOK, rows)
}

func (c *call) refusalQuery() (q protocol.RefusalQuery, err error) {
	var since string
	q.Logins = c.operation == "logins"
	for name, value := range map[string]*string{"since": &since, "site": &q.Site, "reference": &q.Reference} {
		if *value, _, err = c.param(name); err != nil {
			return q, err
		}
	}
	if since != "" {
		if q.Since, err = time.Parse(time.RFC3339, since); err != nil {
			return q, badRequest("The parameter since must be a time like 2030-01-05T12:00:00Z.")
		}
	}
	q.Client, err = c.networkParam("client")
	return q, err
}

func (s *Server) sites(c *call) (reply, error) {
	sites, err := database.View(c.Context(), s.store.DB, database.Timeout, reports.Sites)
	if err != nil {
		return reply{}, err
	}
	return jsonReply(http.StatusOK, sites)
}

func (s *Server) impact(c *call) (reply, error) {
	id, err := c.requiredParam("block")
	if err != nil {
		return reply{}, err
	}
	keep, err := c.networkParam("keep")
	if err != nil {
		return reply{}, err
	}
	impact, err := reports.Impact(c.Context(), s.store.DB, parseID(id), keep)
	if err != nil {
		return reply{}, err
	}
	return jsonReply(http.StatusOK, impact)
}

// networkParam returns the zero Prefix for a parameter that is absent or empty.
func (c *call) networkParam(name string) (netip.Prefix, error) {
	text, _, err := c.param(name)
	if err != nil || text == "" {
		return netip.Prefix{}, err
	}
	network, err := matcher.ParsePrefix(text)
	if err != nil {
		return network, badRequest("The parameter " + name + " must be an address or a CIDR block.")
	}
	return network, nil
}
