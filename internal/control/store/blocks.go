package store

import (
	"context"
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

	// Seen, if set, is the Modified that a block must still have, or else [Store.Modify] fails with [ErrStale].
	Seen string
}

// A BlockList is every block, by id, at one revision.
type BlockList struct {
	Revision string
	Blocks   []Block // never nil
}

const selectBlocks = `SELECT id, cidr, network, enabled, comments, created_at, created_by, modified_at, modified_by FROM blocks`

func scanBlock(row database.Row) (b Block) {
	var network string
	row.Scan(&b.ID, &b.CIDR, &network, &b.Enabled, &b.Comment, &b.Created, &b.CreatedBy, &b.Modified, &b.ModifiedBy)
	b.Network, _ = netip.ParsePrefix(network) // putBlock wrote it
	return b
}

// List reads the blocks, each with what the actor may do to it.
func (s *Store) List(ctx context.Context, by Actor) (BlockList, error) {
	return database.View(ctx, s.DB, database.BulkTimeout, func(t database.Tx) BlockList {
		st := readStanding(t, by)
		blocks := database.Collect(t, func(row database.Row) Block { return st.withRights(scanBlock(row)) }, selectBlocks+` ORDER BY id`)
		return BlockList{st.Revision, blocks}
	})
}

// Block reads one block, with what the actor may do to it.
func (s *Store) Block(ctx context.Context, by Actor, id int64) (Block, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) Block { return readStanding(t, by).withRights(ReadBlock(t, id)) })
}

// Create adds a block under an id that no block has had, and returns it with
// what the actor may do to it.
func (s *Store) Create(ctx context.Context, by Actor, d BlockDraft) (created Block, err error) {
	err = s.Change(ctx, by, func(t database.Tx) *Change {
		st := readStanding(t, by)
		t.Check(st.mayChange())
		id := st.lastBlockID + 1
		b := putBlock(t, by, id, d)
		if st.Blocks >= matcher.MaxBlocks || id > math.MaxInt32 {
			t.Fail(ErrFull)
		}
		t.Exec(`UPDATE account SET block_count = block_count + 1, last_block_id = $1`, id)
		created = readStanding(t, by).withRights(b)
		return &Change{BlockCreated, nil, b, BlocksRevision}
	})
	return created, err
}

// Modify replaces a block's network, state and comment, and returns the block
// with what the actor may do to it.
func (s *Store) Modify(ctx context.Context, by Actor, id int64, d BlockDraft) (modified Block, err error) {
	err = s.Change(ctx, by, func(t database.Tx) *Change {
		before := ReadBlock(t, id)
		t.Check(readStanding(t, by).mayTouch(before, d.Enabled))
		if d.Seen != "" && d.Seen != before.Modified.String() {
			t.Fail(ErrStale)
		}
		after := putBlock(t, by, id, d)
		modified = readStanding(t, by).withRights(after)
		return &Change{BlockModified, before, after, BlocksRevision}
	})
	return modified, err
}

// SetComment changes a block's comment alone. That locks no one out, so it is
// allowed also for a block that [Store.Modify] protects.
func (s *Store) SetComment(ctx context.Context, by Actor, id int64, comment *string) error {
	return s.Change(ctx, by, func(t database.Tx) *Change {
		before := ReadBlock(t, id)
		MayManage(t, by)
		after := putBlock(t, by, id, BlockDraft{CIDR: before.CIDR, Network: before.Network, Enabled: before.Enabled, Comment: comment})
		return &Change{BlockModified, before, after, BlocksRevision}
	})
}

// Delete removes a block.
func (s *Store) Delete(ctx context.Context, by Actor, id int64) error {
	return s.Change(ctx, by, func(t database.Tx) *Change {
		before := ReadBlock(t, id)
		t.Check(readStanding(t, by).mayTouch(before, false))
		t.Exec(`UPDATE account SET block_count = block_count - 1`)
		t.Exec(`DELETE FROM blocks WHERE id = $1`, id)
		return &Change{BlockDeleted, before, nil, BlocksRevision}
	})
}

// ReadBlock reads one block within a transaction.
func ReadBlock(t database.Tx, id int64) Block {
	return scanBlock(t.Row(selectBlocks+` WHERE id = $1`, id).Or(ErrNoBlock))
}

// putBlock writes d as the block id, new or not, and reads it back.
func putBlock(t database.Tx, by Actor, id int64, d BlockDraft) Block {
	t.FailIf(ErrDuplicate, `SELECT 1 FROM blocks WHERE network = $1 AND id <> $2`, d.Network.String(), id)
	if d.Comment != nil && !database.IsText(*d.Comment) {
		t.Fail(errNotText)
	}
	t.Exec(`
		INSERT INTO blocks (id, network, cidr, enabled, comments, created_at, created_by, modified_at, modified_by)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $6, $7)
		ON CONFLICT (id) DO UPDATE SET network = $2, cidr = $3, enabled = $4, comments = $5, modified_at = $6, modified_by = $7`,
		id, d.Network.String(), d.CIDR, d.Enabled, d.Comment, database.Now(), by.Name)
	return ReadBlock(t, id)
}
