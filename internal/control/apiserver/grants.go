package apiserver

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const exampleGrant = `{"entry": "203.0.113.9", "expires": "2030-01-05T12:00:00Z", "sites": ["git"], "comment": "Ann"}`

func (s *Server) listGrants(c *call) (reply, error) {
	person, ofPerson, err := c.param("person")
	if err != nil {
		return reply{}, err
	}
	// Only a caller who knows of browser grants is shown them.
	if withBrowsers := c.URL.Query().Get("browsers") == "true"; ofPerson || withBrowsers {
		var grants []store.Grant
		if ofPerson {
			grants, err = s.store.GrantsOf(c.Context(), person)
		} else {
			grants, err = s.store.AllGrants(c.Context())
		}
		if err != nil {
			return reply{}, err
		}
		return jsonReply(http.StatusOK, wireGrants(grants))
	}
	state, err := s.state(c.Context())
	if err != nil {
		return reply{}, err
	}
	return s.grants.get(c.Context(), state.GrantsRevision, s.readGrants)
}

func (s *Server) readGrants(ctx context.Context) (reading, error) {
	list, err := s.store.Grants(ctx)
	if err != nil {
		return reading{}, err
	}
	r := reading{revision: list.Revision}
	for _, g := range list.Grants {
		if !g.Expires.IsZero() && (r.goodUntil.IsZero() || g.Expires.Before(r.goodUntil)) {
			r.goodUntil = g.Expires.Time
		}
	}
	r.reply, err = jsonReply(http.StatusOK, wireGrants(list.Grants))
	return r, err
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
	if err != nil {
		return reply{}, err
	}
	return jsonReply(http.StatusOK, wireGrant(g))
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
	if err != nil {
		return reply{}, err
	}
	ended.Grants = wireGrants(grants)
	return jsonReply(http.StatusOK, ended)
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
