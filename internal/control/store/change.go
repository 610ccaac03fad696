package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/netip"
	"time"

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
	Recheck func(database.Tx)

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
// packages write their own tables through it, to have both. f also runs in a
// transaction that has failed, so it must do nothing outside the database.
func (s *Store) Change(ctx context.Context, by Actor, f func(database.Tx) *Change) error {
	defer s.look()
	return s.Update(ctx, database.Timeout, func(t database.Tx) {
		t.Lock("account")
		if by.Recheck != nil {
			by.Recheck(t)
		}
		if by.ReadOnly {
			t.Fail(ErrReadOnly)
		}
		if by.Form != nil {
			by.Form.checkNew(t)
		}
		c := cmp.Or(f(t), &Change{})
		if by.Form != nil {
			by.Form.accept(t, c)
		}
		Record(t, by, c)
		if c.Moves != "" {
			t.Exec(`UPDATE `+string(c.Moves)+` SET revision = $1`, rand.Text())
			t.Announce()
		}
	})
}

// Record adds c to the audit trail, if the actor may make it. [Store.Change]
// calls it, and so may a write within that which does several things.
func Record(t database.Tx, by Actor, c *Change) {
	if c.Action == "" {
		return
	}
	if by.Helpdesk {
		t.Check(checkHelpdesk(c))
	}
	// The writers' lock makes the order of ids that of commits, on which webhooks rely.
	e := AuditEntry{ID: lastEntry(t) + 1, Time: database.Now(), Actor: by.Name, Action: c.Action}
	e.Before, e.After = []byte(t.JSON(c.Before)), []byte(t.JSON(c.After))
	if by.Addr.IsValid() {
		e.Address = by.Addr.String()
	}
	t.Exec(`INSERT INTO audit (id, at, actor, address, action, state_before, state_after) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		e.ID, e.Time, e.Actor, e.Address, string(e.Action), string(e.Before), string(e.After))
	if by.Recorded != nil && !t.Failed() {
		by.Recorded(e)
	}
}

// The errors of a [Submission].
const (
	ErrRepeated RuleError = "this has been done already"
	ErrStale    RuleError = "someone has changed this since the page was made"
)

// submissionLife is how long a submission is remembered. No sign-in lasts so long.
const submissionLife = 24 * time.Hour

// A Submission is a form that someone has sent. [Store.Change] carries it out
// at most once, and only on the state that its author saw. Both checks run under
// the writers' lock, so they hold among replicas.
type Submission struct {
	// Digest is the same each time that the form is sent, and for no other form.
	Digest string

	// Seen is what [Store.LastEntry] returned before the form's page was read.
	Seen int64

	// Entry is set to the id of the audit entry that the form made, now or when
	// it was first sent. It is 0 if there is none.
	Entry int64
}

// CheckForm fails as [Store.Change] would: with [ErrRepeated] if the form has been
// carried out, and otherwise with [ErrStale] if its author cannot have seen one
// of blocks. It spares her a question about a change that would be refused.
func (s *Store) CheckForm(ctx context.Context, form *Submission, blocks ...Block) error {
	return s.Look(ctx, func(t database.Tx) {
		form.checkNew(t)
		for _, b := range blocks {
			form.checkSeen(t, b)
		}
	})
}

func (form *Submission) checkNew(t database.Tx) {
	if t.Row(`SELECT audit_id FROM submissions WHERE digest = $1`, form.Digest).Or(nil).Scan(&form.Entry) {
		t.Fail(ErrRepeated)
	}
}

// checkSeen fails if an entry after those that the author saw made state.
func (form *Submission) checkSeen(t database.Tx, state any) {
	t.FailIf(ErrStale, `SELECT 1 FROM audit WHERE id > $1 AND state_after = $2`, form.Seen, t.JSON(state))
}

// accept remembers the form, unless c changes what its author cannot have seen.
func (form *Submission) accept(t database.Tx, c *Change) {
	if c.Before != nil && c.Moves != "" {
		form.checkSeen(t, c.Before)
	}
	if c.Action != "" && !t.Failed() {
		form.Entry = lastEntry(t) + 1
	}
	t.Exec(`DELETE FROM submissions WHERE keep_until < $1`, time.Now().Unix())
	t.Exec(`INSERT INTO submissions (digest, audit_id, keep_until) VALUES ($1, $2, $3)`, form.Digest, form.Entry, time.Now().Add(submissionLife).Unix())
}
