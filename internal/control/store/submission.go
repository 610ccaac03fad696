package store

import (
	"context"
	"time"

	"github.com/logingate/logingate/internal/control/database"
)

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

// LastEntry returns the id of the audit trail's last entry.
func (s *Store) LastEntry(ctx context.Context) (int64, error) {
	return database.View(ctx, s.DB, database.Timeout, lastEntry)
}

func lastEntry(t database.Tx) int64 {
	return database.One[int64](t, `SELECT coalesce(max(id), 0) FROM audit`)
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

// Outcome returns an entry of the audit trail while it tells the present state.
// Once a later change has replaced what it made, it returns the zero entry.
func (s *Store) Outcome(ctx context.Context, id int64) (AuditEntry, error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) AuditEntry {
		return scanEntry(t.Row(selectEntries+` WHERE id = $1 AND (state_after = 'null' OR NOT EXISTS (
			SELECT 1 FROM audit AS later WHERE later.id > $1 AND later.state_before = audit.state_after))`, id).Or(nil))
	})
}
