package akamai

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A State is the switch, and the revision at which it was read.
type State struct {
	SwitchOn bool
	Revision protocol.Revision

	// HasAccess is set if logingate's own server has self-service in use.
	HasAccess bool
}

// State reads the switch.
func (c *Client) State(ctx context.Context) (state State, err error) {
	err = c.do(ctx, call{method: http.MethodGet, target: c.path("/status"), read: func(h http.Header, d *replyDecoder) error {
		var status Status
		if err := d.json.Decode(&status); err != nil {
			return d.explain(err)
		}
		if status.Enabled == nil {
			return doubtful(`the status has no "enabled", so the switch is not known`)
		}
		state = State{*status.Enabled, protocol.Revision{Blocks: h.Get(protocol.RevisionHeader), Grants: h.Get(protocol.GrantsRevisionHeader)}, h.Get(protocol.AccessHeader) != ""}
		return nil
	}})
	return state, err
}

// EachBlock calls yield for each block of the list as it arrives. If it returns
// an error, the caller must discard them all. A member of the wrong type is
// left unset, so that one bad block does not hide the others.
func (c *Client) EachBlock(ctx context.Context, actions bool, yield func(Block)) error {
	return c.do(ctx, call{method: http.MethodGet, target: c.path("") + actionsQuery(actions), read: func(_ http.Header, d *replyDecoder) error {
		return readBlocks(d, yield)
	}})
}

func readBlocks(d *replyDecoder, yield func(Block)) error {
	empty, named := true, false
	err := d.each(matcher.MaxBlocks, "blocks", func() error {
		var b Block
		err := d.json.Decode(&b)
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			if wrong.Field == "enabled" {
				b.Enabled = nil
			}
		} else if err != nil {
			return err
		}
		empty, named = false, named || b.CIDR != ""
		yield(b)
		return nil
	})
	if err == nil && !empty && !named {
		return doubtful(`nothing in it has a "cidrBlock", so it is not a list of blocks`)
	}
	return err
}

// List returns the list's blocks, with their actions if asked.
func (c *Client) List(ctx context.Context, actions bool) ([]Block, error) {
	blocks := []Block{}
	if err := c.EachBlock(ctx, actions, func(b Block) { blocks = append(blocks, b) }); err != nil {
		return nil, err
	}
	return blocks, nil
}

// Get returns one block, with its actions.
func (c *Client) Get(ctx context.Context, id int64) (Block, error) {
	return c.block(ctx, http.MethodGet, c.blockPath(id)+actionsQuery(true), nil)
}

// Create adds a block.
func (c *Client) Create(ctx context.Context, block BlockWrite) (Block, error) {
	return c.block(ctx, http.MethodPost, c.path(""), block)
}

// Update replaces all that can be written of a block.
func (c *Client) Update(ctx context.Context, id int64, block BlockWrite) (Block, error) {
	return c.block(ctx, http.MethodPut, c.blockPath(id), block)
}

// Delete removes a block.
func (c *Client) Delete(ctx context.Context, id int64) error {
	return c.do(ctx, call{method: http.MethodDelete, target: c.blockPath(id)})
}

// Enable turns the switch on.
func (c *Client) Enable(ctx context.Context) error {
	return c.do(ctx, call{method: http.MethodPost, target: c.path("/enable")})
}

// Disable turns the switch off, which lets every address log in.
func (c *Client) Disable(ctx context.Context) error {
	return c.do(ctx, call{method: http.MethodPost, target: c.path("/disable")})
}

// Validate asks the server whether it would take cidr as a block.
func (c *Client) Validate(ctx context.Context, cidr string) error {
	return c.do(ctx, call{method: http.MethodGet, target: c.path("/validate?cidrblock=") + url.QueryEscape(cidr)})
}

func (c *Client) block(ctx context.Context, method, target string, body any) (Block, error) {
	b, err := one[Block](ctx, c, method, target, body)
	if err == nil && b.ID < 1 {
		err = doubtful(`the block has no "cidrBlockId"`)
	}
	return b, err
}

func (c *Client) path(below string) string { return c.version.BasePath() + below }

func (c *Client) blockPath(id int64) string { return c.path("/" + strconv.FormatInt(id, 10)) }

func actionsQuery(actions bool) string {
	if actions {
		return "?actions=true"
	}
	return ""
}
