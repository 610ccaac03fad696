package apps

import (
	"encoding/base64"
	"fmt"
	"html"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"net/textproto"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
)

// startProvider starts an OAuth provider that takes any code for alice's, and
// returns its URL. Her access token is her password.
func startProvider(t *testing.T) string {
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", jsonType)
		fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":3600,"email":"alice"}`, password)
	}))
	t.Cleanup(provider.Close)
	return provider.URL
}

// A mailbox is an SMTP server that keeps every message, and delivers none.
type mailbox struct {
	port string

	mu     sync.Mutex
	unread []string
}

func startMailbox(t *testing.T) *mailbox {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	m := new(mailbox)
	_, m.port, _ = net.SplitHostPort(listener.Addr().String())
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go m.receive(textproto.NewConn(conn))
		}
	}()
	return m
}

func (m *mailbox) receive(conn *textproto.Conn) {
	defer conn.Close()
	for answer := "220 ready"; conn.PrintfLine("%s", answer) == nil; {
		line, err := conn.ReadLine()
		if err != nil {
			return
		}
		answer = "250 OK"
		switch line {
		case "QUIT":
			answer = "221 bye"
		case "DATA":
			_ = conn.PrintfLine("354 go on") // a failure shows as a message that never comes
			message, err := mail.ReadMessage(conn.DotReader())
			if err != nil {
				return
			}
			text := decode(textproto.MIMEHeader(message.Header), message.Body)
			_, _ = io.Copy(io.Discard, message.Body)
			m.mu.Lock()
			m.unread = append(m.unread, html.UnescapeString(text))
			m.mu.Unlock()
		}
	}
}

// decode returns the text of a message, or of one of its parts.
func decode(header textproto.MIMEHeader, body io.Reader) (text string) {
	if _, params, _ := mime.ParseMediaType(header.Get("Content-Type")); params["boundary"] != "" {
		parts := multipart.NewReader(body, params["boundary"])
		for part, err := parts.NextRawPart(); err == nil; part, err = parts.NextRawPart() {
			text += part.FileName() + "\n" + decode(part.Header, part)
		}
		return text
	}
	switch header.Get("Content-Transfer-Encoding") {
	case "base64":
		body = base64.NewDecoder(base64.StdEncoding, body)
	case "quoted-printable":
		body = quotedprintable.NewReader(body)
	}
	plain, _ := io.ReadAll(body) // a failure shows as text that is never found
	return string(plain)
}

// find waits for a message that matches pattern, and returns what the one group
// matches. All messages then count as read.
func (m *mailbox) find(t *testing.T, pattern string) string {
	t.Helper()
	var match []string
	rig.Eventually(t, "a message matches "+pattern, func() bool {
		m.mu.Lock()
		defer m.mu.Unlock()
		if match = regexp.MustCompile(pattern).FindStringSubmatch(strings.Join(m.unread, "\n")); match != nil {
			m.unread = nil
		}
		return match != nil
	})
	return match[1]
}
