package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
)

// An Action is a kind of change: its subject, a dot and a verb.
type Action string

// The actions.
const (
	BlockCreated    Action = "block.create"
	BlockModified   Action = "block.modify"
	BlockDeleted    Action = "block.delete"
	SwitchedOn      Action = "switch.on"
	SwitchedOff     Action = "switch.off"
	ClientAdded     Action = "client.add"
	ClientRevoked   Action = "client.revoke"
	GrantAdded      Action = "grant.add"
	GrantRevoked    Action = "grant.revoke"
	GrantInvited    Action = "grant.invite"
	GrantDeclined   Action = "grant.decline"
	AccessRequested Action = "access.request"
)

// The actions of a [Notice].
const (
	GateSilent     Action = "gate.silent"
	LoginUnguarded Action = "login.unguarded"
)

// titles has every action, also those of other packages. One that is missing
// cannot be named in a webhook's events.
var titles = map[Action]string{
	BlockCreated:      "Added to the list",
	BlockModified:     "Changed a block",
	BlockDeleted:      "Removed from the list",
	SwitchedOn:        "Turned the switch on",
	SwitchedOff:       "Turned the switch off",
	ClientAdded:       "Added an API client",
	ClientRevoked:     "Revoked an API client",
	GrantAdded:        "Added a grant",
	GrantRevoked:      "Revoked a grant",
	GrantInvited:      "Made an invitation",
	GrantDeclined:     "Declined a request",
	"console.link":    "Made a sign-in link",
	"console.signin":  "Signed in",
	"console.signout": "Signed out",
	AccessRequested:   "Asked for access",
	GateSilent:        "A gate is silent",
	LoginUnguarded:    "A login has no rule",
}

// Actions returns every action, sorted.
func Actions() []Action { return slices.Sorted(maps.Keys(titles)) }

// Title puts the action into words, unless only a newer replica knows it.
func (a Action) Title() string { return cmp.Or(titles[a], string(a)) }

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

// Summary is [AuditEntry.Change] without a side on which there was nothing.
func (e AuditEntry) Summary() string {
	switch {
	case string(e.Before) == "null":
		return e.describe(e.After)
	case string(e.After) == "null":
		return e.describe(e.Before)
	}
	return e.Change()
}

// Changes are the entries of one write. Add suits [Actor.Recorded].
type Changes []AuditEntry

// Add appends e.
func (c *Changes) Add(e AuditEntry) { *c = append(*c, e) }

// String says what changed, in at most 2,000 characters for the log.
func (c Changes) String() string {
	var texts []string
	for _, e := range c {
		texts = append(texts, string(e.Action)+" "+e.Summary())
	}
	return fmt.Sprintf("%.2000s", cmp.Or(words.Printable(strings.Join(texts, "; ")), "none"))
}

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
	case "grant", "access":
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

// A Notice is an event for webhooks that changed nothing, and so is no entry of
// the audit trail.
type Notice struct {
	ID     int64 // set by Raise
	Time   database.Time
	Action Action

	// Topic says what the notice is about. Each Action is raised once for a Topic.
	Topic string

	// Text says it in a line for chat, and Data in a JSON object.
	Text string
	Data json.RawMessage
}

// noticeLife is how long a notice waits for a webhook, and is not raised again.
const noticeLife = 30 * 24 * time.Hour

// Raise adds n, unless any replica has already. The caller must bound how many
// topics a stranger can cause.
func Raise(t database.Tx, n Notice) {
	t.Lock("notice_state") // so that ids commit in order
	t.Exec(`DELETE FROM notices WHERE at < $1`, database.TimeOf(time.Now().Add(-noticeLife)))
	id := database.One[int64](t, `UPDATE notice_state SET last_notice_id = last_notice_id + 1 RETURNING last_notice_id`)
	t.Exec(`INSERT INTO notices (id, at, action, topic, text, data) VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
		id, n.Time, string(n.Action), n.Topic, n.Text, string(n.Data))
}

// NoticesAfter reads up to limit notices that follow an id, oldest first.
func NoticesAfter(t database.Tx, id int64, limit int) []Notice {
	return database.Collect(t, func(row database.Row) (n Notice) {
		row.Scan(&n.ID, &n.Time, &n.Action, &n.Topic, &n.Text, (*[]byte)(&n.Data))
		return n
	}, `SELECT id, at, action, topic, text, data FROM notices WHERE id > $1 ORDER BY id LIMIT $2`, id, limit)
}
