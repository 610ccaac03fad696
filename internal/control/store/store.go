// Package store keeps the list: its blocks, grants and switch, the API's
// clients, and the audit trail. It enforces the rules against locking oneself out.
//
// Every write goes through [Store.Change]. Writers take turns on one row, so a
// rule's check, its write and its audit entry are one transaction, whichever
// process or replica runs it.
package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/database"
)

// A Store is the list in an open database. It is safe for concurrent use, also
// by several processes. Its methods fail with a [RuleError] when a request
// breaks a rule; any other error means that the database could not be used.
type Store struct {
	*database.DB

	poll  time.Duration // how often Watch looks at the revisions unasked
	nudge chan struct{} // asks Watch to look now

	mu      sync.Mutex
	changed chan struct{} // closed and replaced when Watch sees a new revision
}

// StartSwitchedOn is the [database.Config.OnCreate] of a list that starts with
// the switch on and no block.
const StartSwitchedOn = `UPDATE account SET switch_on = TRUE`

// Open opens the database that holds the list.
func Open(ctx context.Context, cfg database.Config) (*Store, error) {
	db, err := database.Open(ctx, cfg)
	if err != nil {
		return nil, err
	}
	return &Store{DB: db, poll: db.PollInterval(), nudge: make(chan struct{}, 1), changed: make(chan struct{})}, nil
}

// Ready fails unless the database can be read, and takes writes.
func (s *Store) Ready(ctx context.Context) error {
	return s.Look(ctx, func(t database.Tx) {
		t.CheckWritable()
		ReadState(t)
	})
}

// State sums up the list.
type State struct {
	SwitchOn bool

	// Revision differs after every change of the blocks, the switch or the
	// clients, and GrantsRevision after a grant is added or revoked. They are
	// random, so that they also differ after a restore from a backup.
	Revision, GrantsRevision string

	// Blocks counts the blocks, enabled or not.
	Blocks int64

	// HasBrowsers is set while any browser grant, invitation or request is kept.
	HasBrowsers bool

	lastBlockID int64
}

// RevisionSuffix begins what self-service appends to the grants' revision that
// gates see. Gates report that back, also to older servers, which take no dot in it.
const RevisionSuffix = "_"

// State reads the switch and the revisions.
func (s *Store) State(ctx context.Context) (State, error) {
	return database.View(ctx, s.DB, database.Timeout, ReadState)
}

// stateQuery joins tables of one row each. PostgreSQL seldom gathers statistics on
// those. Without the LIMIT it would expect billions of rows, and compile the query
// to machine code each time.
const stateQuery = `
	SELECT switch_on, account.revision, grant_state.revision, block_count, last_block_id, EXISTS (SELECT 1 FROM browser_grants), version
	FROM account, grant_state, schema_version LIMIT 1`

// ReadState is [Store.State] within a transaction. It also fails if a newer
// replica has upgraded the schema since Open.
func ReadState(t database.Tx) (s State) {
	var version int
	t.Row(stateQuery).Scan(&s.SwitchOn, &s.Revision, &s.GrantsRevision, &s.Blocks, &s.lastBlockID, &s.HasBrowsers, &version)
	t.Check(database.CheckVersion(version))
	return s
}

// SetSwitch turns the switch on or off. If it is so already, nothing happens.
func (s *Store) SetSwitch(ctx context.Context, by Actor, on bool) error {
	return s.Change(ctx, by, func(t database.Tx) *Change {
		st := readStanding(t, by)
		if st.SwitchOn == on {
			return nil
		}
		action, rule := SwitchedOff, st.mayChange
		if on {
			action, rule = SwitchedOn, st.maySwitchOn
		}
		t.Check(rule())
		t.Exec(`UPDATE account SET switch_on = $1`, on)
		return &Change{action, switchRecord{!on}, switchRecord{on}, BlocksRevision}
	})
}

// Digest returns what the database holds in place of a secret.
func Digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Changed returns a channel that [Store.Watch] closes at the next change, by
// any process. Take the channel before reading the state, and no change can
// fall between the two. It may also be closed when nothing has changed.
func (s *Store) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

// Watch follows the revisions until ctx ends, for [Store.Changed]. It outlasts
// a database that goes away, and logs each loss and return once.
func (s *Store) Watch(ctx context.Context, log *zap.Logger) {
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { s.Listen(ctx, log, s.look) })
	ticker := time.NewTicker(s.poll)
	defer ticker.Stop()
	var seen State
	var lost bool
	for {
		state, err := s.State(ctx)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && !lost:
			log.Error("the database is lost", zap.Error(err))
		case err == nil && lost:
			log.Info("the database is back")
		}
		if lost = err != nil; !lost && state != seen {
			seen = state
			s.Wake()
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		case <-s.nudge:
		}
	}
}

// look makes Watch read the revision now.
func (s *Store) look() {
	select {
	case s.nudge <- struct{}{}:
	default: // it is about to
	}
}

// Wake closes the channel of [Store.Changed].
func (s *Store) Wake() {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.changed)
	s.changed = make(chan struct{})
}
