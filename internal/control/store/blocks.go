package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/matcher"
)

// A Block is one network on the list. Its JSON is what the audit trail holds.
type Block struct {
	ID      int64        `json:"cidrBlockId"`
	CIDR    string       `json:"cidrBlock"` // as it was typed
	Network netip.Prefix `json:"-"`
	Enabled bool         `json:"enabled"`

	// Comment is nil for none, which the API keeps apart from "".
	Comment *string `json:"comments"`

	Created    database.Time `json:"createdDate"`
	CreatedBy  string        `json:"createdBy"`
	Modified   database.Time `json:"modifiedDate"`
	ModifiedBy string        `json:"modifiedBy"`

	// MayEdit and MayDelete say what the actor who read the block may do to it.
	MayEdit   bool `json:"-"`
	MayDelete bool `json:"-"`

	// LastLogin is when it last admitted a login. Only [Store.Search] sets it.
	LastLogin time.Time `json:"-"`
}

func (b Block) String() string {
	state := "disabled"
	if b.Enabled {
		state = "enabled"
	}
	text := fmt.Sprintf("#%d %s %s", b.ID, b.CIDR, state)
	if b.Comment != nil {
		text += " " + words.Quote(*b.Comment)
	}
	return text
}

// A BlockDraft is what an actor writes to a block.
type BlockDraft struct {
	CIDR    string       // as it was typed
	Network netip.Prefix // what [matcher.ParsePrefix] made of CIDR
	Enabled bool
	Comment *string
}

// A BlockList is every block, by id, at one revision.
type BlockList struct {
	Revision string
	Blocks   []Block // never nil
}

const selectBlocks = `SELECT id, cidr, network, enabled, comments, created_at, created_by, modified_at, modified_by FROM blocks`

func scanBlock(row database.Row) (b Block, err error) {
	var network string
	err = row.Scan(&b.ID, &b.CIDR, &network, &b.Enabled, &b.Comment, &b.Created, &b.CreatedBy, &b.Modified, &b.ModifiedBy)
	if errors.Is(err, sql.ErrNoRows) {
		err = ErrNoBlock
	}
	b.Network, _ = netip.ParsePrefix(network) // putBlock wrote it
	return b, err
}

// List reads the blocks, each with what the actor may do to it.
func (s *Store) List(ctx context.Context, by Actor) (BlockList, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) (BlockList, error) {
		st, err := readStanding(t, by)
		if err != nil {
			return BlockList{}, err
		}
		blocks, err := database.Collect(t, scanBlock, selectBlocks+` ORDER BY id`)
		for i, b := range blocks {
			blocks[i] = st.withRights(b)
		}
		return BlockList{st.Revision, blocks}, err
	})
}

// Block reads one block, with what the actor may do to it.
func (s *Store) Block(ctx context.Context, by Actor, id int64) (Block, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (Block, error) {
		b, err := ReadBlock(t, id)
		if err != nil {
			return b, err
		}
		return readRights(t, by, b)
	})
}

// Create adds a block under an id that no block has had, and returns it with
// what the actor may do to it.
func (s *Store) Create(ctx context.Context, by Actor, d BlockDraft) (created Block, err error) {
	err = s.changeList(ctx, by, func(t database.Tx, st standing) (*Change, error) {
		if err := st.mayChange(); err != nil {
			return nil, err
		}
		id := st.lastBlockID + 1
		if err := checkUnique(t, d.Network, id); err != nil {
			return nil, err
		}
		if st.Blocks >= matcher.MaxBlocks || id > math.MaxInt32 {
			return nil, ErrFull
		}
		if err := t.Exec(`UPDATE account SET block_count = block_count + 1, last_block_id = $1`, id); err != nil {
			return nil, err
		}
		after, err := putBlock(t, by, id, d)
		if err != nil {
			return nil, err
		}
		created, err = readRights(t, by, after)
		return &Change{BlockCreated, nil, after, BlocksRevision}, err
	})
	return created, err
}

// Modify replaces a block's network, state and comment, and returns the block
// with what the actor may do to it.
func (s *Store) Modify(ctx context.Context, by Actor, id int64, d BlockDraft) (modified Block, err error) {
	err = s.changeList(ctx, by, func(t database.Tx, st standing) (*Change, error) {
		before, err := ReadBlock(t, id)
		if err != nil {
			return nil, err
		}
		if err := st.mayTouch(before, d.Enabled); err != nil {
			return nil, err
		}
		if err := checkUnique(t, d.Network, id); err != nil {
			return nil, err
		}
		after, err := putBlock(t, by, id, d)
		if err != nil {
			return nil, err
		}
		modified, err = readRights(t, by, after)
		return &Change{BlockModified, before, after, BlocksRevision}, err
	})
	return modified, err
}

// SetComment changes a block's comment alone. That locks no one out, so it is
// allowed also for a block that [Store.Modify] protects.
func (s *Store) SetComment(ctx context.Context, by Actor, id int64, comment *string) error {
	return s.changeList(ctx, by, func(t database.Tx, st standing) (*Change, error) {
		before, err := ReadBlock(t, id)
		if err = cmp.Or(err, st.mayChange()); err != nil {
			return nil, err
		}
		after, err := putBlock(t, by, id, BlockDraft{before.CIDR, before.Network, before.Enabled, comment})
		return &Change{BlockModified, before, after, BlocksRevision}, err
	})
}

// Delete removes a block.
func (s *Store) Delete(ctx context.Context, by Actor, id int64) error {
	return s.changeList(ctx, by, func(t database.Tx, st standing) (*Change, error) {
		before, err := ReadBlock(t, id)
		if err != nil {
			return nil, err
		}
		if err := st.mayTouch(before, false); err != nil {
			return nil, err
		}
		if err := t.Exec(`UPDATE account SET block_count = block_count - 1`); err != nil {
			return nil, err
		}
		return &Change{BlockDeleted, before, nil, BlocksRevision}, t.Exec(`DELETE FROM blocks WHERE id = $1`, id)
	})
}

// ReadBlock reads one block within a transaction.
func ReadBlock(t database.Tx, id int64) (Block, error) {
	return scanBlock(t.Row(selectBlocks+` WHERE id = $1`, id))
}

// putBlock writes d as the block id, new or not, and reads it back.
func putBlock(t database.Tx, by Actor, id int64, d BlockDraft) (Block, error) {
	if d.Comment != nil && !database.IsText(*d.Comment) {
		return Block{}, errNotText
	}
	err := t.Exec(`
		INSERT INTO blocks (id, network, cidr, enabled, comments, created_at, created_by, modified_at, modified_by)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $6, $7)
		ON CONFLICT (id) DO UPDATE SET network = $2, cidr = $3, enabled = $4, comments = $5, modified_at = $6, modified_by = $7`,
		id, d.Network.String(), d.CIDR, d.Enabled, d.Comment, database.Now(), by.Name)
	if err != nil {
		return Block{}, err
	}
	return ReadBlock(t, id)
}

// checkUnique fails if a block other than id holds network.
func checkUnique(t database.Tx, network netip.Prefix, id int64) error {
	return t.FailIf(ErrDuplicate, `SELECT 1 FROM blocks WHERE network = $1 AND id <> $2`, network.String(), id)
}

func readRights(t database.Tx, by Actor, b Block) (Block, error) {
	st, err := readStanding(t, by)
	return st.withRights(b), err
}
