package keeper

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/reader"
)

const (
	clientToken  = "akab-client-token"
	accessToken  = "akab-access-token"
	clientSecret = "c3RhbmQtaW4gc2VjcmV0="
	accountKey   = "1-ABC:1-DEF"
)

// A standIn plays Akamai over TLS. It verifies each signature with code of its
// own, and then answers as it has been told to.
type standIn struct {
	*httptest.Server
	config akamai.Config

	mu       sync.Mutex
	handlers map[string]http.HandlerFunc // by the path's last segment
	calls    []string
	nonces   map[string]bool
}

// The last segments of the paths that a keeper calls.
const (
	statusPath  = "status"
	blocksPath  = "allowlist"
	changesPath = "changes"
)

func newStandIn(t *testing.T) *standIn {
	s := &standIn{handlers: map[string]http.HandlerFunc{}, nonces: map[string]bool{}}
	s.serve(true, office)
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		err := s.verify(r)
		s.calls = append(s.calls, r.URL.Path)
		handler := s.handlers[filepath.Base(r.URL.Path)]
		s.mu.Unlock()
		if err != nil || handler == nil {
			t.Errorf("%s: unexpected, or wrongly signed: %v", r.URL, err)
			return
		}
		handler(w, r)
	}))
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.StartTLS()
	t.Cleanup(s.Close)

	dir := t.TempDir()
	s.config = akamai.Config{Edgerc: filepath.Join(dir, "edgerc"), CAFile: filepath.Join(dir, "ca.pem")}
	writeFile(t, s.config.CAFile, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw})))
	writeFile(t, s.config.Edgerc, fmt.Sprintf("[default]\nhost = %s/\nclient_token = %s\naccess_token = %s\nclient_secret = %s\naccount_key = %s\n",
		s.URL, clientToken, accessToken, clientSecret, accountKey))
	return s
}

var authorization = regexp.MustCompile(`^(EG1-HMAC-SHA256 client_token=` + clientToken + `;access_token=` + accessToken + `;timestamp=([^;]+);nonce=([^;]+);)signature=(.+)$`)

func (s *standIn) verify(r *http.Request) error {
	m := authorization.FindStringSubmatch(r.Header.Get("Authorization"))
	if m == nil {
		return fmt.Errorf("the header is %q", r.Header.Get("Authorization"))
	}
	signed, timestamp, nonce, signature := m[1], m[2], m[3], m[4]
	mac := func(key, text string) string {
		h := hmac.New(sha256.New, []byte(key))
		h.Write([]byte(text))
		return base64.StdEncoding.EncodeToString(h.Sum(nil))
	}
	at, _ := time.Parse("20060102T15:04:05-0700", timestamp)
	switch keys := r.URL.Query()["accountSwitchKey"]; {
	case signature != mac(mac(clientSecret, timestamp), strings.Join([]string{r.Method, "https", r.Host, r.RequestURI, "", "", signed}, "\t")):
		return fmt.Errorf("the signature is %s", signature)
	case time.Since(at).Abs() > 30*time.Second, s.nonces[nonce]:
		return fmt.Errorf("the signature of %s is not fresh", timestamp)
	case r.ContentLength != 0:
		return fmt.Errorf("a %s has a body", r.Method)
	case len(keys) != 1 || keys[0] != accountKey:
		return fmt.Errorf("accountSwitchKey is %q", keys)
	}
	s.nonces[nonce] = true
	return nil
}

func (s *standIn) handle(path string, handler http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handlers[path] = handler
}

// serve makes the stand-in healthy, with these enabled blocks.
func (s *standIn) serve(on bool, cidrs ...string) {
	var blocks []string
	for i, cidr := range cidrs {
		blocks = append(blocks, fmt.Sprintf(`{"cidrBlockId":%d,"cidrBlock":%q,"enabled":true,"comments":null}`, i+1, cidr))
	}
	s.handle(blocksPath, reply(200, "["+strings.Join(blocks, ",")+"]"))
	s.handle(statusPath, reply(200, fmt.Sprintf(`{"enabled":%t}`, on)))
}

// takeCalls returns the paths that were called since it was last.
func (s *standIn) takeCalls() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	calls := s.calls
	s.calls = nil
	return calls
}

// source returns a source that gives up on silence after timeout.
func (s *standIn) source(t *testing.T, timeout time.Duration) reader.Source {
	t.Helper()
	config := s.config
	config.Timeout = timeout
	source, err := reader.API(config)
	must(t, err)
	return source
}

// reply answers with a status, a body, and headers as name, value, name, value.
func reply(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// gatewayReply answers as Akamai's gateway does.
func gatewayReply(status int, detail string, header ...string) http.HandlerFunc {
	return reply(status, fmt.Sprintf(`{"type":"about:blank","title":"Refused","status":%d,"detail":%q}`, status, detail), header...)
}

// stream sends head, and then piece after each pause until the client leaves.
func stream(head, piece string, pause time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		for text := head; r.Context().Err() == nil; text = piece {
			fmt.Fprint(w, text)
			w.(http.Flusher).Flush()
			time.Sleep(pause)
		}
	}
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
