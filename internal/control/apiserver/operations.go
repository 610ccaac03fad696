package apiserver

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

func (s *Server) listBlocks(c *call) (reply, error) {
	stop := heartbeat(c.w)
	defer func() { c.begun = stop() }()
	actions, err := c.wantsActions()
	if err != nil {
		return reply{}, err
	} else if actions {
		l, err := s.readBlocks(c.Context(), c.actor, true)
		return l.reply, err
	}
	state, err := s.state(c.Context())
	if err != nil {
		return reply{}, err
	}
	return list(c, &s.blocks, state.Revision, func(ctx context.Context) (listing, error) { return s.readBlocks(ctx, store.Actor{}, false) })
}

func (s *Server) readBlocks(ctx context.Context, by store.Actor, actions bool) (listing, error) {
	all, err := s.store.List(ctx, by)
	blocks := make([]akamai.Block, len(all.Blocks))
	for i, b := range all.Blocks {
		blocks[i] = wireBlock(b, actions)
	}
	body, err := found(blocks, err)
	return listing{reply: body, revision: all.Revision}, err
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
	r, err := c.blockReply(func() (store.Block, error) { return s.store.Create(c.Context(), c.actor, draft) })
	if err == nil && c.version != akamai.V2 {
		r.status = http.StatusCreated
		c.w.Header().Set("Location", fmt.Sprintf("%s/%d", c.version.BasePath(), c.id))
	}
	return r, err
}

func (s *Server) viewBlock(c *call) (reply, error) {
	return c.blockReply(func() (store.Block, error) { return s.store.Block(c.Context(), c.actor, c.id) })
}

func (s *Server) modifyBlock(c *call) (reply, error) {
	draft, err := parseDraft(c.Header.Get("Content-Type"), c.body)
	if err != nil {
		return reply{}, err
	}
	draft.Seen = c.Header.Get(protocol.UnchangedHeader)
	return c.blockReply(func() (store.Block, error) { return s.store.Modify(c.Context(), c.actor, c.id, draft) })
}

// blockReply answers with the block that do returns. It reads the query first,
// so that a bad one changes nothing.
func (c *call) blockReply(do func() (store.Block, error)) (reply, error) {
	actions, err := c.wantsActions()
	if err != nil {
		return reply{}, err
	}
	b, err := do()
	if err == nil {
		c.id = b.ID
	}
	return found(wireBlock(b, actions), err)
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

const exampleBlock = `{"cidrBlock": "198.51.100.0/24", "enabled": true, "comments": "Office"}`

// parseDraft reads the body of a create or a modify. It ignores members that
// cannot be written, so that a block that was read can be sent back.
func parseDraft(contentType string, body []byte) (store.BlockDraft, error) {
	const absent = "\xff" // which no JSON decodes to
	write := akamai.BlockWrite{CIDR: absent}
	switch err := decodeBody(contentType, body, &write, ignoreUnknown, exampleBlock); {
	case err != nil:
		return store.BlockDraft{}, err
	case write.CIDR == absent:
		return store.BlockDraft{}, badBody("The member cidrBlock is required.", exampleBlock)
	case write.Enabled == nil:
		return store.BlockDraft{}, badBody("The member enabled is required.", exampleBlock)
	case write.Comments != nil && strings.ContainsRune(*write.Comments, 0): // PostgreSQL cannot store it
		return store.BlockDraft{}, badBody("The member comments holds a NUL character.", exampleBlock)
	}
	network, err := matcher.ParsePrefix(write.CIDR)
	if err != nil {
		return store.BlockDraft{}, badBlock
	}
	return store.BlockDraft{CIDR: write.CIDR, Network: network, Enabled: *write.Enabled, Comment: write.Comments}, nil
}
