package store

import (
	"encoding/json"
	"time"

	"github.com/logingate/logingate/internal/control/database"
)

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
