package apiserver

import (
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/list/protocol"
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
	return found(database.View(c.Context(), s.store.DB, database.Timeout, reports.Sites))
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
	return found(reports.Impact(c.Context(), s.store.DB, parseID(id), keep))
}
