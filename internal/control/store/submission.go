package store

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"slices"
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

func lastEntry(t database.Tx) (int64, error) {
	return database.One[int64](t, `SELECT coalesce(max(id), 0) FROM audit`)
}

// CheckNew fails with [ErrRepeated] if the form has been carried out.
func (s *Store) CheckNew(ctx context.Context, form *Submission) error {
	_, err := database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (struct{}, error) { return struct{}{}, form.checkNew(t) })
	return err
}

func (form *Submission) checkNew(t database.Tx) error {
	err := t.Row(`SELECT audit_id FROM submissions WHERE digest = $1`, form.Digest).Scan(&form.Entry)
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	return cmp.Or[error](err, ErrRepeated)
}

// CheckSeen fails with [ErrStale] if the form's author cannot have seen b. It
// spares her a question about a change that would be refused. If the form's own
// first sending made b, the error is [ErrRepeated].
func (s *Store) CheckSeen(ctx context.Context, form *Submission, b Block) error {
	_, err := database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (struct{}, error) {
		return struct{}{}, cmp.Or(form.checkNew(t), form.checkSeen(t, b))
	})
	return err
}

// checkSeen fails if an entry after those that the author saw made state.
func (form *Submission) checkSeen(t database.Tx, state any) error {
	text, err := json.Marshal(state)
	if err != nil {
		return err
	}
	return t.FailIf(ErrStale, `SELECT 1 FROM audit WHERE id > $1 AND state_after = $2`, form.Seen, string(text))
}

// guard returns f, bound by the form's two checks.
func (form *Submission) guard(f func(database.Tx) (*Change, error)) func(database.Tx) (*Change, error) {
	return func(t database.Tx) (*Change, error) {
		if err := form.checkNew(t); err != nil {
			return nil, err
		}
		c, err := f(t)
		if err != nil {
			return nil, err
		}
		if c != nil && c.Before != nil && c.Moves != "" {
			if err := form.checkSeen(t, c.Before); err != nil {
				return nil, err
			}
		}
		if c != nil && c.Action != "" {
			last, err := lastEntry(t)
			if err != nil {
				return nil, err
			}
			form.Entry = last + 1
		}
		if err := t.Exec(`DELETE FROM submissions WHERE keep_until < $1`, time.Now().Unix()); err != nil {
			return nil, err
		}
		return c, t.Exec(`INSERT INTO submissions (digest, audit_id, keep_until) VALUES ($1, $2, $3)`,
			form.Digest, form.Entry, time.Now().Add(submissionLife).Unix())
	}
}

// checkNoTwin fails with [ErrRepeated] if a form asks for g when one just like
// it has just been added. Going back in a browser makes a new form with the old values.
func checkNoTwin(t database.Tx, by Actor, g Grant) error {
	if by.Form == nil {
		return nil
	}
	const lately, slack = 10 * time.Minute, 5 * time.Second
	all, err := database.Collect(t, scanGrant, selectGrants+` AND entry = $2`, g.Created, g.Entry)
	if slices.ContainsFunc(all, func(old Grant) bool {
		age := g.Created.Sub(old.Created.Time)
		sameLength := g.Expires.IsZero() && old.Expires.IsZero() || age < lately && (g.Expires.Sub(old.Expires.Time)-age).Abs() < slack
		return sameLength && old.Comment == g.Comment && old.Person == g.Person && slices.Equal(old.Sites, g.Sites)
	}) {
		return ErrRepeated
	}
	return err
}

// Outcome returns an entry of the audit trail while it tells the present state.
// Once a later change has replaced what it made, it returns the zero entry.
func (s *Store) Outcome(ctx context.Context, id int64) (AuditEntry, error) {
	e, err := database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (AuditEntry, error) {
		return scanEntry(t.Row(selectEntries+` WHERE id = $1 AND (state_after = 'null' OR NOT EXISTS (
			SELECT 1 FROM audit AS later WHERE later.id > $1 AND later.state_before = audit.state_after))`, id))
	})
	if errors.Is(err, sql.ErrNoRows) {
		return AuditEntry{}, nil
	}
	return e, err
}
