package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"net/netip"

	"github.com/logingate/logingate/internal/control/database"
)

// An Actor is who reads or changes the list, and from where: an API client, a
// person at the console, or a command on the database itself.
type Actor struct {
	// Name goes into the audit trail.
	Name     string
	ReadOnly bool

	// Addr is the zero Addr if it is unknown. No block admits that.
	Addr netip.Addr

	// AdminFrom is set for an address within admin_from. That lifts every rule
	// against locking oneself out but one: the switch is never on with no enabled block.
	AdminFrom bool

	// Recheck, if set, fails once the actor's credentials are void. It runs
	// under the writers' lock, so no write lands after a revocation.
	Recheck func(database.Tx) error
}

// A Change is what a writer did.
type Change struct {
	// Action names the change's [AuditEntry], which holds Before and After as
	// JSON. A change with no Action has no entry.
	Action        Action
	Before, After any

	// Moves is the revision that the change moves, if gates must hear of it.
	Moves Revision
}

// A Revision is one of the two that gates follow. Its value is its table's name.
type Revision string

// The revisions. An API client's revocation moves the first, so that its long polls end.
const (
	BlocksRevision Revision = "account"
	GrantsRevision Revision = "grant_state"
)

// Change runs f while no other writer runs, in any process. Unless f returns
// nil, the same transaction records the change and moves its revision. Other
// packages write their own tables through it, to have both.
func (s *Store) Change(ctx context.Context, by Actor, f func(database.Tx) (*Change, error)) error {
	defer s.look()
	return s.Update(ctx, database.Timeout, func(t database.Tx) error {
		if err := t.Lock("account"); err != nil {
			return err
		}
		if by.Recheck != nil {
			if err := by.Recheck(t); err != nil {
				return err
			}
		}
		c, err := f(t)
		if err != nil || c == nil {
			return err
		}
		if err := record(t, by, c); err != nil || c.Moves == "" {
			return err
		}
		if err := t.Exec(`UPDATE `+string(c.Moves)+` SET revision = $1`, rand.Text()); err != nil {
			return err
		}
		return t.Announce()
	})
}

// changeList is [Store.Change] for a write that the lock-out rules bind.
func (s *Store) changeList(ctx context.Context, by Actor, f func(database.Tx, standing) (*Change, error)) error {
	return s.Change(ctx, by, func(t database.Tx) (*Change, error) {
		if by.ReadOnly {
			return nil, ErrReadOnly
		}
		st, err := readStanding(t, by)
		if err != nil {
			return nil, err
		}
		return f(t, st)
	})
}

func record(t database.Tx, by Actor, c *Change) error {
	if c.Action == "" {
		return nil
	}
	before, err := json.Marshal(c.Before)
	if err != nil {
		return err
	}
	after, err := json.Marshal(c.After)
	if err != nil {
		return err
	}
	var address string
	if by.Addr.IsValid() {
		address = by.Addr.String()
	}
	return t.Exec(`
		INSERT INTO audit (id, at, actor, address, action, state_before, state_after)
		VALUES ((SELECT coalesce(max(id), 0) + 1 FROM audit), $1, $2, $3, $4, $5, $6)`,
		database.Now(), by.Name, address, string(c.Action), string(before), string(after))
}
