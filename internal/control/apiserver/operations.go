package apiserver

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

func (s *Server) listBlocks(c *call) (reply, error) {
	stop := heartbeat(c.w)
	defer func() { c.begun = stop() }()
	switch actions, err := c.wantsActions(); {
	case err != nil:
		return reply{}, err
	case !actions:
		state, err := s.state(c.Context())
		if err != nil {
			return reply{}, err
		}
		return s.blocks.get(c.Context(), state.Revision, func(ctx context.Context) (reading, error) {
			return s.readBlocks(ctx, store.Actor{}, false)
		})
	}
	r, err := s.readBlocks(c.Context(), c.actor, true)
	return r.reply, err
}

func (s *Server) readBlocks(ctx context.Context, by store.Actor, actions bool) (reading, error) {
	list, err := s.store.List(ctx, by)
	if err != nil {
		return reading{}, err
	}
	blocks := make([]akamai.Block, len(list.Blocks))
	for i, b := range list.Blocks {
		blocks[i] = wireBlock(b, actions)
	}
	body, err := jsonReply(http.StatusOK, blocks)
	return reading{reply: body, revision: list.Revision}, err
}

func wireBlock(b store.Block, actions bool) akamai.Block {
	wire := akamai.Block{
		ID: b.ID, CIDR: b.CIDR, Enabled: new(b.Enabled), Comments: b.Comment,
		CreatedDate: b.Created.String(), CreatedBy: b.CreatedBy, ModifiedDate: b.Modified.String(), ModifiedBy: b.ModifiedBy,
	}
	if actions {
		wire.Actions = &akamai.Actions{Edit: b.MayEdit, Delete: b.MayDelete}
	}
	return wire
}

func (s *Server) createBlock(c *call) (reply, error) {
	draft, err := parseDraft(c.Header.Get("Content-Type"), c.body)
	if err != nil {
		return reply{}, err
	}
	if c.version == akamai.V2 {
		return c.blockReply(http.StatusOK, func() (store.Block, error) {
			return s.store.Create(c.Context(), c.actor, draft)
		})
	}
	return c.blockReply(http.StatusCreated, func() (store.Block, error) {
		b, err := s.store.Create(c.Context(), c.actor, draft)
		if err == nil {
			c.w.Header().Set("Location", fmt.Sprintf("%s/%d", c.version.BasePath(), b.ID))
		}
		return b, err
	})
}

func (s *Server) viewBlock(c *call) (reply, error) {
	return c.blockReply(http.StatusOK, func() (store.Block, error) {
		return s.store.Block(c.Context(), c.actor, c.id)
	})
}

func (s *Server) modifyBlock(c *call) (reply, error) {
	draft, err := parseDraft(c.Header.Get("Content-Type"), c.body)
	if err != nil {
		return reply{}, err
	}
	draft.Seen = c.Header.Get(protocol.UnchangedHeader)
	return c.blockReply(http.StatusOK, func() (store.Block, error) {
		return s.store.Modify(c.Context(), c.actor, c.id, draft)
	})
}

// blockReply answers with the block that do returns. It reads the query first,
// so that a bad one changes nothing.
func (c *call) blockReply(status int, do func() (store.Block, error)) (reply, error) {
	actions, err := c.wantsActions()
	if err != nil {
		return reply{}, err
	}
	b, err := do()
	if err != nil {
		return reply{}, err
	}
	c.id = b.ID
	return jsonReply(status, wireBlock(b, actions))
}

func (s *Server) deleteBlock(c *call) (reply, error) {
	return noContent, s.store.Delete(c.Context(), c.actor, c.id)
}

func (s *Server) enable(c *call) (reply, error)  { return s.setSwitch(c, true) }
func (s *Server) disable(c *call) (reply, error) { return s.setSwitch(c, false) }

// setSwitch needs no body, but takes any JSON: Akamai's Go SDK sends "null".
func (s *Server) setSwitch(c *call, on bool) (reply, error) {
	if len(bytes.TrimSpace(c.body)) > 0 && !json.Valid(c.body) {
		return reply{}, badRequest("The body is not JSON. This operation needs none.")
	}
	return noContent, s.store.SetSwitch(c.Context(), c.actor, on)
}

func (s *Server) status(c *call) (reply, error) {
	state, err := s.state(c.Context())
	if err != nil {
		return reply{}, err
	}
	c.w.Header().Set(protocol.RevisionHeader, state.Revision)
	grants, inUse := s.selfService().Revision(state)
	c.w.Header().Set(protocol.GrantsRevisionHeader, grants)
	if inUse {
		c.w.Header().Set(protocol.AccessHeader, "1")
	}
	return jsonReply(http.StatusOK, akamai.Status{Enabled: &state.SwitchOn})
}

func (s *Server) validate(c *call) (reply, error) {
	text, err := c.requiredParam("cidrblock")
	if err != nil {
		return reply{}, err
	}
	if _, err := matcher.ParsePrefix(text); err != nil {
		return reply{}, badFormat
	}
	return noContent, nil
}
