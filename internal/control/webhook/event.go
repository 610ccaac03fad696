package webhook

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
)

// An event is an audit entry or a notice. Its JSON is the body of a Standard Webhook.
type event struct {
	Type      store.Action  `json:"type"`
	Timestamp database.Time `json:"timestamp"`
	Data      any           `json:"data"`

	// id holds the time too, since numbers repeat after a restore from a backup.
	id string

	reached cursor // once it is delivered

	// For chat: a sentence with users' words in it, the names of the people in
	// that, and a link that the server itself made.
	text  string
	names []string
	link  string
}

func entryEvent(e store.AuditEntry) event {
	var subject struct{ Person, Name, Link string }
	_ = json.Unmarshal(e.Before, &subject) // each side is an object or null
	_ = json.Unmarshal(e.After, &subject)
	return event{
		Type: e.Action, Timestamp: e.Time, Data: e,
		id: fmt.Sprintf("audit_%d_%d", e.ID, e.Time.UnixMilli()), reached: cursor{entry: e.ID},
		text:  fmt.Sprintf("%s, by %s - %s", e.Action.Title(), e.Actor, e.Summary()),
		names: []string{e.Actor, subject.Person, subject.Name}, link: subject.Link,
	}
}

func noticeEvent(n store.Notice) event {
	return event{
		Type: n.Action, Timestamp: n.Time, Data: n.Data,
		id: fmt.Sprintf("notice_%d_%d", n.ID, n.Time.UnixMilli()), reached: cursor{notice: n.ID},
		text: n.Action.Title() + " - " + n.Text,
	}
}

func (h Hook) body(e event) ([]byte, error) {
	if !h.slack {
		return json.Marshal(e)
	}
	return json.Marshal(struct {
		Text string `json:"text"`
	}{e.chatText()})
}

// maxChatText leaves room for the link within the 2,000 characters that Discord takes.
const maxChatText = 900

var (
	// slackMarkup escapes what Slack reads as a mention or a link.
	slackMarkup = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

	// autoLinks finds the first character of what chat programs make one of by
	// themselves: @here, #channel, ~channel, a URL, a domain, and [text](target).
	autoLinks = regexp.MustCompile(`@|[#~.]\pL|:/|\]\(`)

	plainAddress = regexp.MustCompile(`^([a-z]+:)?\w[\w.+-]*@[\w.-]+$`)
)

// chatText breaks each mention and link with a space of no width. It leaves a
// person's own address whole, so that it can be copied into a command.
func (e event) chatText() string {
	text := words.Printable(e.text)
	if short := fmt.Sprintf("%.*s", maxChatText, text); short != text {
		text = short + "…"
	}
	pieces := strings.Split(text, " ")
	for i, piece := range pieces {
		if !slices.Contains(e.names, piece) || !plainAddress.MatchString(piece) {
			pieces[i] = autoLinks.ReplaceAllStringFunc(piece, func(found string) string { return found[:1] + "\u200b" + found[1:] })
		}
	}
	return slackMarkup.Replace(strings.TrimSpace(strings.Join(pieces, " ") + "\n" + e.link))
}
