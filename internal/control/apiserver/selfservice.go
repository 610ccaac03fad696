package apiserver

import (
	"context"
	"crypto/rand"
	"net/http"

	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
)

const exampleInvitation = `{"person": "ann@example.com", "sites": ["git"], "seconds": 86400}`

func (s *Server) selfService() *access.Pages { return s.callers.Load().SelfService }

// access tells a gate of browser grants, and where it offers self-service.
func (s *Server) access(c *call) (reply, error) {
	state, err := s.state(c.Context())
	if err != nil {
		return reply{}, err
	}
	pages := s.selfService()
	revision, _ := pages.Revision(state)
	return s.browsers.get(c.Context(), revision, func(ctx context.Context) (r reading, err error) {
		all, err := s.store.Browsers(ctx)
		if err != nil {
			return r, err
		}
		pages.Offer(&all)
		r.revision, _ = pages.Revision(all.State)
		r.goodUntil = all.GoodUntil
		r.reply, err = jsonReply(http.StatusOK, all.Access)
		return r, err
	})
}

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
	if err != nil {
		return reply{}, err
	}
	return jsonReply(http.StatusOK, wireGrant(g))
}
