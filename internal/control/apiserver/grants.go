package apiserver

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const exampleGrant = `{"entry": "203.0.113.9", "expires": "2030-01-05T12:00:00Z", "sites": ["git"], "comment": "Ann"}`

func (s *Server) listGrants(c *call) (reply, error) {
	// Only a caller who knows of browser grants is shown them.
	switch person, ofPerson, err := c.param("person"); {
	case err != nil:
		return reply{}, err
	case ofPerson:
		grants, err := s.store.GrantsOf(c.Context(), person)
		return found(wireGrants(grants), err)
	case c.query.Get("browsers") == "true":
		grants, err := s.store.AllGrants(c.Context())
		return found(wireGrants(grants), err)
	}
	state, err := s.state(c.Context())
	if err != nil {
		return reply{}, err
	}
	return list(c, &s.grants, state.GrantsRevision, s.readGrants)
}

func (s *Server) readGrants(ctx context.Context) (listing, error) {
	all, err := s.store.Grants(ctx)
	l := listing{revision: all.Revision}
	for _, g := range all.Grants {
		if !g.Expires.IsZero() && (l.goodUntil.IsZero() || g.Expires.Before(l.goodUntil)) {
			l.goodUntil = g.Expires.Time
		}
	}
	l.reply, err = found(wireGrants(all.Grants), err)
	return l, err
}

// addGrant gives a grant a day unless the body says otherwise: one that never
// ends takes an explicit null. It refuses an unknown member, since a misspelt
// "sites" would open every site.
func (s *Server) addGrant(c *call) (reply, error) {
	write := protocol.GrantWrite{Expires: new(time.Now().Add(24 * time.Hour))}
	if err := decodeBody(c.Header.Get("Content-Type"), c.body, &write, refuseUnknown, exampleGrant); err != nil {
		return reply{}, err
	}
	draft := store.GrantDraft{Entry: write.Entry, Sites: write.Sites, Comment: write.Comment, Person: write.Person}
	if write.Expires != nil {
		if draft.Expires = *write.Expires; draft.Expires.IsZero() { // which the store takes for never
			return reply{}, badBody("The member expires has passed.", exampleGrant)
		}
	}
	reported, err := database.View(c.Context(), s.store.DB, database.Timeout, reports.Sites)
	if err := cmp.Or(err, s.selfService().CheckNoHost(reported, draft.Sites)); err != nil {
		return reply{}, err
	}
	g, err := s.store.AddGrant(c.Context(), c.actor, draft)
	if err != nil {
		return reply{}, err
	}
	c.id = g.ID
	c.w.Header().Set("Location", fmt.Sprintf("%s/%d", protocol.GrantsPath, g.ID))
	return jsonReply(http.StatusCreated, wireGrant(g))
}

func (s *Server) revokeGrant(c *call) (reply, error) {
	g, err := s.store.RevokeGrant(c.Context(), c.actor, c.id)
	return found(wireGrant(g), err)
}

func (s *Server) revokePerson(c *call) (reply, error) {
	person, err := c.requiredParam("person")
	if err != nil {
		return reply{}, err
	}
	var ended protocol.Ended
	grants, err := s.store.RevokePerson(c.Context(), c.actor, person, func(t database.Tx, names store.Names) {
		console := signin.EndFor(t, c.actor, names)
		ended.SignIns, ended.Links = console.SignIns+int(access.EndSignIns(t, names)), console.Links
	})
	ended.Grants = wireGrants(grants)
	return found(ended, err)
}

func wireGrants(grants []store.Grant) []protocol.Grant {
	wire := make([]protocol.Grant, len(grants))
	for i, g := range grants {
		wire[i] = wireGrant(g)
	}
	return wire
}

func wireGrant(g store.Grant) protocol.Grant {
	wire := protocol.Grant{ID: g.ID, Entry: g.Entry, Sites: g.Sites, Comment: g.Comment, Person: g.Person, CreatedDate: g.Created.String(), CreatedBy: g.CreatedBy}
	wire.State, wire.Seconds, wire.Network = string(g.State), g.Seconds, g.Network
	if !g.Expires.IsZero() {
		wire.Expires = &g.Expires.Time
	}
	return wire
}

const exampleInvitation = `{"person": "ann@example.com", "sites": ["git"], "seconds": 86400}`

func (s *Server) selfService() *access.Pages { return s.callers.Load().SelfService }

func (s *Server) invite(c *call) (reply, error) {
	write := protocol.InvitationWrite{Seconds: 24 * 60 * 60}
	if err := decodeBody(c.Header.Get("Content-Type"), c.body, &write, refuseUnknown, exampleInvitation); err != nil {
		return reply{}, err
	}
	pages, token := s.selfService(), rand.Text()
	g, err := pages.Invite(c.Context(), c.actor, store.Grant{
		Person: write.Person, Sites: write.Sites, Comment: write.Comment, BrowserTerms: store.BrowserTerms{Seconds: write.Seconds},
	}, token)
	if err != nil {
		return reply{}, err
	}
	c.id = g.ID
	return jsonReply(http.StatusCreated, protocol.Invitation{Grant: wireGrant(g), Link: pages.InvitationLink(token)})
}

func (s *Server) answerRequest(c *call) (reply, error) {
	g, err := s.store.AnswerRequest(c.Context(), c.actor, c.id, c.operation == "approve")
	return found(wireGrant(g), err)
}
