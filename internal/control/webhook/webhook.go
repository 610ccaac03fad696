// Package webhook posts the audit trail, and the store's notices, to the URLs
// in server.webhooks: at least once and in order, whichever replica is up.
//
// There is no queue. The audit trail is one, and each webhook has a row that
// says how far it has come. A URL may be a secret, so no error, log line or row
// holds any part of one.
package webhook

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/control/store"
)

// Settings are an entry of server.webhooks, as it was written.
type Settings struct {
	URL, URLFile, SecretFile, Format string
	Events                           []string
}

// A Hook is a webhook whose settings have been checked.
type Hook struct {
	// id names its row. It follows from the URL and the format, so a webhook
	// keeps its place when the config is reordered, or its events or secret change.
	id string

	position int       // in server.webhooks
	since    time.Time // where it starts, if it is new
	url      string
	slack    bool
	events   []string
	signer   *standardwebhooks.Webhook // nil without a secret
}

// keyOf returns the config key by which messages call a webhook.
func keyOf(position int) string { return fmt.Sprintf("server.webhooks[%d]", position) }

// Compile checks the settings, and reports every bad one at once. If offline is
// set it reads no file, and the hooks must not be run.
func Compile(all []Settings, offline bool) ([]Hook, error) {
	var hooks []Hook
	var problems []error
	twins := map[string]int{}
	for i, s := range all {
		h := Hook{position: i, since: time.Now(), slack: s.Format == "slack", events: s.Events}
		note := func(key string, err error) { problems = append(problems, setting.Wrap(keyOf(i)+key, err)) }
		switch {
		case (s.URL == "") == (s.URLFile == ""):
			note("", errors.New("give either url, or url_file for a URL that is a secret"))
		case s.URL != "":
			note(".url", h.setURL(s.URL))
		case !offline:
			note(".url_file", useFile(s.URLFile, h.setURL))
		}
		if s.SecretFile != "" && !offline {
			note(".secret_file", useFile(s.SecretFile, h.setSecret))
		}
		if s.Format != "" && !h.slack {
			note(".format", fmt.Errorf("%.40q is not a format: write slack, or leave it out for Standard Webhooks", s.Format))
		}
		note(".events", checkEvents(s.Events))

		target := fmt.Sprintf("%t %s", h.slack, h.url)
		h.id = fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%d %s", twins[target], target)))
		twins[target]++
		hooks = append(hooks, h)
	}
	return hooks, errors.Join(problems...)
}

// useFile passes a file's one line to use. It does not repeat the path, in
// whose place someone may have pasted the secret itself.
func useFile(path string, use func(string) error) error {
	text, err := textfile.Read(path, 64<<10)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("the file cannot be read: %w", failure.Err)
	}
	if text = strings.TrimSpace(text); err != nil || text == "" || strings.ContainsAny(text, "\r\n") {
		return errors.New("the file must hold the value alone, on one line")
	}
	return use(text)
}

func (h *Hook) setURL(text string) error {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" {
		return errors.New("that is not a URL: write one like https://siem.example/in")
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	if local := addr.IsLoopback() || u.Hostname() == "localhost"; u.Scheme != "https" && (u.Scheme != "http" || !local) {
		return errors.New("the URL must begin with https://, unless it is on loopback")
	}
	h.url = text
	return nil
}

func (h *Hook) setSecret(text string) (err error) {
	if h.signer, err = standardwebhooks.NewWebhook(text); err != nil {
		return errors.New(`the secret must be base64, with or without whsec_ before it: make one with "openssl rand -base64 32"`)
	}
	return nil
}

// checkEvents refuses a name that no event has, which would be silent for good.
func checkEvents(patterns []string) error {
	if patterns != nil && len(patterns) == 0 {
		return errors.New("it is empty: name some events, or leave it out for all")
	}
	known := store.Actions()
	for _, pattern := range patterns {
		if !slices.ContainsFunc(known, func(a store.Action) bool { return matches(pattern, a) }) {
			return fmt.Errorf("%.40q is no event: write a prefix such as grant.*, or one of %s", pattern, known)
		}
	}
	return nil
}

func matches(pattern string, action store.Action) bool {
	if pattern == "*" || strings.HasSuffix(pattern, ".*") {
		return strings.HasPrefix(string(action), strings.TrimSuffix(pattern, "*"))
	}
	return pattern == string(action)
}

func (h Hook) wants(action store.Action) bool {
	return len(h.events) == 0 || slices.ContainsFunc(h.events, func(pattern string) bool { return matches(pattern, action) })
}
