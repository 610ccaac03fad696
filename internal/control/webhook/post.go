package webhook

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
)

const (
	postTimeout = 15 * time.Second

	// maxRetryAfter bounds the pause that a receiver can ask for.
	maxRetryAfter = 10 * time.Minute
)

// client follows no redirect, which could turn the POST into a GET or leave HTTPS.
var client = &http.Client{Timeout: postTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// A failure says why an event did not arrive. Its zero value means that it did.
type failure struct {
	reason     string
	retryAfter time.Duration
}

func (h Hook) post(ctx context.Context, e event) failure {
	r, err := h.request(ctx, e)
	if err != nil {
		return failure{reason: "the request could not be made"}
	}
	reply, err := client.Do(r)
	if err != nil {
		return failure{reason: reasonFor(err)}
	}
	defer reply.Body.Close()
	_, _ = io.CopyN(io.Discard, reply.Body, 4<<10) // so that the connection is kept
	if reply.StatusCode/100 == 2 {
		return failure{}
	}
	return failure{fmt.Sprintf("it answered with the status %d", reply.StatusCode), min(wait.RetryAfter(reply.Header), maxRetryAfter)}
}

func (h Hook) request(ctx context.Context, e event) (*http.Request, error) {
	body, err := h.body(e)
	if err != nil {
		return nil, err
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, h.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	now := time.Now()
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("User-Agent", "logingate/"+buildinfo.Version())
	r.Header.Set(standardwebhooks.HeaderWebhookID, e.id)
	r.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	if h.signer == nil {
		return r, nil
	}
	signature, err := h.signer.Sign(e.id, now, body)
	r.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	return r, err
}

// reasonFor uses none of err's text, which holds the URL or its host.
func reasonFor(err error) string {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "its host's name cannot be looked up"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "its certificate is not trusted, has expired, or is for another host"
	}
	if failed, ok := errors.AsType[net.Error](err); ok && failed.Timeout() {
		return "it did not answer in time"
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	return "it closed the connection, or does not speak the URL's protocol"
}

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
