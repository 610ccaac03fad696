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

	// Helpdesk holds the actor to the limits of [checkHelpdesk].
	Helpdesk bool

	// Addr is the zero Addr if it is unknown. No block admits that.
	Addr netip.Addr

	// AdminFrom is set for an address within admin_from. That lifts every rule
	// against locking oneself out but one: the switch is never on with no enabled block.
	AdminFrom bool

	// Form is set for a write that a page's form asks for.
	Form *Submission

	// Recheck, if set, fails once the actor's credentials are void. It runs
	// under the writers' lock, so no write lands after a revocation.
	Recheck func(database.Tx) error

	// Recorded, if set, is given each of the actor's audit entries, before they are committed.
	Recorded func(AuditEntry)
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
	if by.Form != nil {
		f = by.Form.guard(f)
	}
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
		if err := Record(t, by, c); err != nil || c.Moves == "" {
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

// Record adds c to the audit trail, if the actor may make it. [Store.Change]
// calls it, and so may a write within that which does several things.
func Record(t database.Tx, by Actor, c *Change) (err error) {
	if c.Action == "" {
		return nil
	}
	if by.Helpdesk {
		if err := checkHelpdesk(c); err != nil {
			return err
		}
	}
	e := AuditEntry{Time: database.Now(), Actor: by.Name, Action: c.Action}
	if e.Before, err = json.Marshal(c.Before); err != nil {
		return err
	}
	if e.After, err = json.Marshal(c.After); err != nil {
		return err
	}
	if by.Addr.IsValid() {
		e.Address = by.Addr.String()
	}
	// The writers' lock makes the order of ids that of commits, on which webhooks rely.
	e.ID, err = database.One[int64](t, `
		INSERT INTO audit (id, at, actor, address, action, state_before, state_after)
		VALUES ((SELECT coalesce(max(id), 0) + 1 FROM audit), $1, $2, $3, $4, $5, $6) RETURNING id`,
		e.Time, e.Actor, e.Address, string(e.Action), string(e.Before), string(e.After))
	if err == nil && by.Recorded != nil {
		by.Recorded(e)
	}
	return err
}
