package store

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"strings"

	"github.com/logingate/logingate/internal/control/database"
)

// An Action is a kind of change: its subject, a dot and a verb.
type Action string

// The actions.
const (
	BlockCreated  Action = "block.create"
	BlockModified Action = "block.modify"
	BlockDeleted  Action = "block.delete"
	SwitchedOn    Action = "switch.on"
	SwitchedOff   Action = "switch.off"
	ClientAdded   Action = "client.add"
	ClientRevoked Action = "client.revoke"
	GrantAdded    Action = "grant.add"
	GrantRevoked  Action = "grant.revoke"
)

func (a Action) subject() string {
	subject, _, _ := strings.Cut(string(a), ".")
	return subject
}

// An AuditEntry records one change.
type AuditEntry struct {
	ID    int64         `json:"id"`
	Time  database.Time `json:"time"`
	Actor string        `json:"actor"`

	// Address is empty for a command on the database itself, and for an actor
	// whose address was unknown.
	Address string `json:"address"`

	Action Action `json:"action"`

	// Before and After each hold the action's subject as JSON, or null.
	Before json.RawMessage `json:"before"`
	After  json.RawMessage `json:"after"`
}

// Change puts the change into words, as in "off -> on". It holds users' text.
func (e AuditEntry) Change() string { return e.describe(e.Before) + " -> " + e.describe(e.After) }

// describe puts one side of the change into words. What it does not know it
// leaves as JSON.
func (e AuditEntry) describe(state json.RawMessage) string {
	var subject fmt.Stringer
	switch e.Action.subject() {
	case "block":
		subject = new(Block)
	case "switch":
		subject = new(switchRecord)
	case "client":
		subject = new(APIClient)
	case "console":
		subject = new(personRecord)
	case "grant":
		subject = new(Grant)
	}
	switch {
	case string(state) == "null":
		return "none"
	case subject == nil || json.Unmarshal(state, subject) != nil:
		return string(state)
	}
	return subject.String()
}

// A switchRecord is the switch, as the audit trail holds it.
type switchRecord struct {
	On bool `json:"enabled"`
}

func (r switchRecord) String() string {
	if r.On {
		return "on"
	}
	return "off"
}

// A personRecord is someone at the console, as the audit trail holds her.
type personRecord struct {
	APIClient
	Helpdesk bool `json:"helpdesk"`
}

func (r personRecord) String() string {
	if r.Helpdesk {
		return r.Name + " helpdesk"
	}
	return r.APIClient.String()
}

const selectEntries = `SELECT id, at, actor, address, action, state_before, state_after FROM audit`

func scanEntry(row database.Row) (e AuditEntry, err error) {
	err = row.Scan(&e.ID, &e.Time, &e.Actor, &e.Address, &e.Action, (*[]byte)(&e.Before), (*[]byte)(&e.After))
	return e, err
}

// auditPage is how many entries one transaction reads, so that a slow reader
// holds nothing open.
const auditPage = 1000

// Audit yields the audit trail, oldest first. An error is the last thing yielded.
func (s *Store) Audit(ctx context.Context) iter.Seq2[AuditEntry, error] {
	return func(yield func(AuditEntry, error) bool) {
		for last, more := int64(0), true; more; {
			page, err := database.View(ctx, s.DB, database.Timeout, func(t database.Tx) ([]AuditEntry, error) {
				return database.Collect(t, scanEntry, selectEntries+` WHERE id > $1 ORDER BY id LIMIT $2`, last, auditPage)
			})
			if err != nil {
				yield(AuditEntry{}, err)
				return
			}
			for _, e := range page {
				if !yield(e, nil) {
					return
				}
				last = e.ID
			}
			more = len(page) == auditPage
		}
	}
}

// AuditPage reads a part of the audit trail, newest first.
func (s *Store) AuditPage(ctx context.Context, r database.Range) (database.Page[AuditEntry], error) {
	return database.View(ctx, s.DB, database.Timeout, func(t database.Tx) (page database.Page[AuditEntry], err error) {
		// Ids have no gaps, so a page is found without counting up to it.
		if page.Total, err = database.One[int64](t, `SELECT coalesce(max(id), 0) FROM audit`); err != nil {
			return page, err
		}
		page.Rows, err = database.Collect(t, scanEntry, selectEntries+` WHERE id <= $1 ORDER BY id DESC LIMIT $2`, page.Total-int64(r.Offset), r.Limit)
		return page, err
	})
}
