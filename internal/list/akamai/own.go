package akamai

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/logingate/logingate/internal/list/protocol"
)

// The calls in this file are those of package protocol. Akamai answers none of them.

// changeHold is how long the server holds a request for a change that does not come.
const changeHold = 25 * time.Second

// Await returns the server's revision once that differs from after, or the
// server has waited long enough. A half that the reply lacks, and both after an
// error, are returned as they were. Call it only if after.Blocks is set.
func (c *Client) Await(ctx context.Context, after protocol.Revision) (protocol.Revision, error) {
	// A server that has been upgraded answers an empty "grants" at once.
	target := protocol.ChangesPath + "?after=" + url.QueryEscape(after.Blocks) + "&grants=" + url.QueryEscape(after.Grants)
	var now protocol.Revision
	if err := c.do(ctx, call{method: http.MethodGet, target: target, hold: changeHold, read: into(&now)}); err != nil {
		return after, err
	}
	return protocol.Revision{Blocks: cmp.Or(now.Blocks, after.Blocks), Grants: cmp.Or(now.Grants, after.Grants)}, nil
}

// maxGrantRows allows for browser grants, which have a limit of their own.
const maxGrantRows = 2 * protocol.MaxGrants

// Grants returns the grants that have not ended by the server's clock, by id,
// but for browsers'.
func (c *Client) Grants(ctx context.Context) ([]protocol.Grant, error) {
	return many[protocol.Grant](ctx, c, protocol.GrantsPath, maxGrantRows)
}

// AllGrants adds browser grants, invitations and requests to [Client.Grants].
func (c *Client) AllGrants(ctx context.Context) ([]protocol.Grant, error) {
	return many[protocol.Grant](ctx, c, protocol.GrantsPath+"?browsers=true", maxGrantRows)
}

// GrantsOf returns those of [Client.AllGrants] that are for a person.
func (c *Client) GrantsOf(ctx context.Context, person string) ([]protocol.Grant, error) {
	grants, err := many[protocol.Grant](ctx, c, protocol.GrantsPath+"?person="+url.QueryEscape(person), maxGrantRows)
	// An older server ignores the query, and names no one.
	return slices.DeleteFunc(grants, func(g protocol.Grant) bool { return g.Person == "" }), err
}

// AddGrant adds a grant, and returns it as the server keeps it.
func (c *Client) AddGrant(ctx context.Context, grant protocol.GrantWrite) (protocol.Grant, error) {
	return one[protocol.Grant](ctx, c, http.MethodPost, protocol.GrantsPath, grant)
}

// RevokeGrant ends a grant now, and returns it as it was.
func (c *Client) RevokeGrant(ctx context.Context, id int64) (protocol.Grant, error) {
	return one[protocol.Grant](ctx, c, http.MethodDelete, protocol.GrantsPath+"/"+strconv.FormatInt(id, 10), nil)
}

// RevokePerson ends a person's grants and sign-ins.
func (c *Client) RevokePerson(ctx context.Context, person string) (protocol.Ended, error) {
	return one[protocol.Ended](ctx, c, http.MethodDelete, protocol.GrantsPath+"?person="+url.QueryEscape(person), nil)
}

// Invite adds an invitation.
func (c *Client) Invite(ctx context.Context, write protocol.InvitationWrite) (protocol.Invitation, error) {
	return one[protocol.Invitation](ctx, c, http.MethodPost, protocol.InvitationsPath, write)
}

// Answer answers a request with "approve" or "decline", and returns it as it then is.
func (c *Client) Answer(ctx context.Context, id int64, answer string) (protocol.Grant, error) {
	return one[protocol.Grant](ctx, c, http.MethodPost, protocol.GrantsPath+"/"+strconv.FormatInt(id, 10)+"/"+answer, nil)
}

// Access returns what gates must know of self-service. Given the last that it
// returned, it reads only what has changed. Call it only if [State.HasAccess] is set.
func (c *Client) Access(ctx context.Context, last *protocol.Access) (*protocol.Access, error) {
	access, target := new(protocol.Access), protocol.AccessPath
	if last != nil && last.Edition != "" {
		target += "?since=" + url.QueryEscape(last.Edition)
	}
	err := c.do(ctx, call{method: http.MethodGet, target: target, read: func(h http.Header, d *replyDecoder) error {
		d.oneValue = true
		return into(access)(h, d)
	}})
	switch {
	case err != nil || access.Since == "":
		return access, err
	case last == nil || access.Since != last.Edition:
		return nil, doubtful("it holds changes to browser grants that were not asked for")
	}
	return last.With(access), nil
}

// Report sends a report. After an error, send the same one again.
func (c *Client) Report(ctx context.Context, r protocol.Report) error {
	return c.do(ctx, call{method: http.MethodPost, target: protocol.ReportsPath, body: r})
}

// Refusals returns whom the gates refused, the latest first. If there are too
// many, the last row sums up the rest as [protocol.OtherClients].
func (c *Client) Refusals(ctx context.Context, q protocol.RefusalQuery) ([]protocol.Refused, error) {
	query := url.Values{"site": {q.Site}, "reference": {q.Reference}}
	if !q.Since.IsZero() {
		query.Set("since", q.Since.UTC().Format(time.RFC3339Nano))
	}
	if q.Client.IsValid() {
		query.Set("client", q.Client.String())
	}
	path := protocol.RefusalsPath
	if q.Logins {
		path = protocol.LoginsPath
	}
	return many[protocol.Refused](ctx, c, path+"?"+query.Encode(), protocol.MaxRefusalRows)
}

// Impact says whom it would lock out if the block came to hold only keep. For a
// block that is removed or disabled, keep is the zero Prefix.
func (c *Client) Impact(ctx context.Context, id int64, keep netip.Prefix) (protocol.Impact, error) {
	query := url.Values{"block": {strconv.FormatInt(id, 10)}}
	if keep.IsValid() {
		query.Set("keep", keep.String())
	}
	return one[protocol.Impact](ctx, c, http.MethodGet, protocol.ImpactPath+"?"+query.Encode(), nil)
}

// Sites returns the names of the sites that gates have reported.
func (c *Client) Sites(ctx context.Context) ([]string, error) {
	return many[string](ctx, c, protocol.SitesPath, protocol.MaxSites)
}
