package apiserver_test

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/apiserver/apitest"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	office  = "198.51.100.7"
	outside = "203.0.113.9"
	admin   = "192.0.2.1"
)

var v2, v3 = akamai.V2.BasePath(), akamai.V3.BasePath()

// A caller signs requests, and holds every reply against the OpenAPI description.
// It stands behind a trusted proxy, so that it can come from any address.
type caller struct {
	t      *testing.T
	server *apitest.Server
	client store.APIClient
	from   string
	skew   time.Duration // of its clock
	host   string        // that it signs, if not the listener's
}

func start(t *testing.T, cfg apiserver.Config) caller {
	t.Helper()
	clients, err := clientip.New([]netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}, false, "")
	if err != nil {
		t.Fatal(err)
	}
	s := apitest.Start(t, cfg)
	s.API.SetCallers(apiserver.Callers{Clients: clients, AdminFrom: []netip.Prefix{netip.MustParsePrefix(admin + "/32")}})
	return caller{t: t, server: s, client: s.Writer, from: office}
}

func (c caller) at(from string) caller {
	c.from = from
	return c
}

func (c caller) as(client store.APIClient) caller {
	c.client = client
	return c
}

func (c caller) sign(method, target, body string) string {
	mac := func(key, message string) string {
		h := hmac.New(sha256.New, []byte(key))
		h.Write([]byte(message))
		return base64.StdEncoding.EncodeToString(h.Sum(nil))
	}
	timestamp := time.Now().Add(c.skew).UTC().Format("20060102T15:04:05+0000")
	header := fmt.Sprintf("EG1-HMAC-SHA256 client_token=%s;access_token=%s;timestamp=%s;nonce=%s;",
		c.client.ClientToken, c.client.AccessToken, timestamp, rand.Text())
	var hash string
	if method == http.MethodPost && body != "" {
		sum := sha256.Sum256([]byte(body[:min(len(body), 131072)]))
		hash = base64.StdEncoding.EncodeToString(sum[:])
	}
	host := cmp.Or(c.host, c.server.HTTP.Listener.Addr().String())
	message := fmt.Sprintf("%s\thttps\t%s\t%s\t\t%s\t%s", method, host, target, hash, header)
	return header + "signature=" + mac(mac(c.client.Secret, timestamp), message)
}

func (c caller) request(method, target, body, authorization string) *http.Request {
	c.t.Helper()
	req, err := http.NewRequestWithContext(c.t.Context(), method, c.server.HTTP.URL+target, strings.NewReader(body))
	if err != nil {
		c.t.Fatal(err)
	}
	req.Header.Set("Authorization", authorization)
	req.Header.Set("Content-Type", "application/json")
	if c.from != "" {
		req.Header.Set("X-Forwarded-For", c.from)
	}
	return req
}

func (c caller) signed(method, target, body string) *http.Request {
	c.t.Helper()
	return c.request(method, target, body, c.sign(method, target, body))
}

func (c caller) do(method, target, body string) answer {
	c.t.Helper()
	return c.send(c.signed(method, target, body))
}

// send may be called from any goroutine.
func (c caller) send(req *http.Request) answer {
	c.t.Helper()
	a := answer{t: c.t, request: req.Method + " " + req.URL.RequestURI()}
	resp, err := c.server.HTTP.Client().Transport.RoundTrip(req)
	if err != nil {
		c.t.Errorf("%s: %v", a.request, err)
		return a
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	a.status, a.header, a.body = resp.StatusCode, resp.Header, strings.TrimSpace(string(body))
	if err = cmp.Or(err, conforms(req, a)); err != nil {
		c.t.Errorf("%s gave %d %s: %v", a.request, a.status, a.body, err)
	}
	return a
}

// add creates an enabled block and returns its path.
func (c caller) add(cidr string) string {
	c.t.Helper()
	return c.do("POST", v3, block(cidr, true)).is(201).header.Get("Location")
}

func block(cidr string, enabled bool) string {
	return fmt.Sprintf(`{"cidrBlock": %q, "enabled": %t}`, cidr, enabled)
}

func (c caller) revision() string {
	c.t.Helper()
	return c.do("GET", v3+"/status", "").is(200).header.Get(protocol.RevisionHeader)
}

type answer struct {
	t       *testing.T
	request string
	status  int
	header  http.Header
	body    string
}

// is fails the test unless the reply has that status and holds each of texts.
func (a answer) is(status int, texts ...string) answer {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("%s gave %d %.300s, want %d", a.request, a.status, a.body, status)
	}
	for _, text := range texts {
		if !strings.Contains(a.body, text) {
			a.t.Fatalf("%s gave %.300s, want it to hold %s", a.request, a.body, text)
		}
	}
	return a
}

func (a answer) block() (b akamai.Block) {
	a.t.Helper()
	if err := json.Unmarshal([]byte(a.body), &b); err != nil {
		a.t.Fatal(err)
	}
	return b
}

func eventually(t *testing.T, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !ok(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
