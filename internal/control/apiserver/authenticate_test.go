package apiserver_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/apiserver/apitest"
	"github.com/logingate/logingate/internal/control/store"
)

func TestSignatureCoversTheRequest(t *testing.T) {
	c := start(t, apiserver.Config{})
	before, body := c.revision(), block(office, true)
	otherHost := c
	otherHost.host = "other.example"
	for _, authorization := range []string{
		c.sign("POST", v3, block(outside, true)),
		c.sign("POST", v3, ""),
		c.sign("PUT", v3, body),
		c.sign("POST", v2, body),
		c.sign("POST", v3+"?actions=true", body),
		otherHost.sign("POST", v3, body),
		strings.Replace(c.sign("POST", v3, body), "nonce=", "nonce=x", 1),
	} {
		c.send(c.request("POST", v3, body, authorization)).is(401, `"detail":"The signature does not match","status":401`)
	}
	for _, authorization := range []string{"", "Basic dTpw", "EG1-HMAC-SHA256 ", c.sign("POST", v3, body) + ";nonce=x", "EG1-HMAC-SHA256 client_token=\xff;"} {
		c.send(c.request("POST", v3, body, authorization)).is(401, "not-signed")
	}
	if c.revision() != before {
		t.Error("a request with a bad signature changed the list")
	}
}

func TestCredentials(t *testing.T) {
	c := start(t, apiserver.Config{})
	good, reader := c.client, c.as(c.server.Reader)
	c.as(store.APIClient{ClientToken: "x", AccessToken: good.AccessToken, Secret: good.Secret}).do("GET", v3, "").is(400, "Invalid client token")
	c.as(store.APIClient{ClientToken: good.ClientToken, AccessToken: "x", Secret: good.Secret}).do("GET", v3, "").is(400, "Invalid client token")
	c.as(store.APIClient{ClientToken: good.ClientToken, AccessToken: good.AccessToken, Secret: "x"}).do("GET", v3, "").is(401, "does not match")

	path := c.add(office)
	reader.do("GET", path+"?actions=true", "").is(200, `{"edit":false,"delete":false}`)
	for _, write := range [][2]string{{"POST", v3}, {"PUT", path}, {"DELETE", path}, {"POST", v3 + "/enable"}, {"POST", v3 + "/disable"}} {
		reader.at(admin).do(write[0], write[1], block(outside, true)).is(403, "grant", `"status":403`)
	}

	if err := c.server.Store.RevokeClient(t.Context(), "test", good.Name); err != nil {
		t.Fatal(err)
	}
	c.do("GET", v3, "").is(401, "Inactive client token")
	c.client.Secret = "" // as the store now has it
	c.do("GET", v3, "").is(401, "Inactive client token")
}

func TestClockWindow(t *testing.T) {
	c := start(t, apiserver.Config{})
	for skew, status := range map[time.Duration]int{-15 * time.Second: 200, 29 * time.Second: 200, -31 * time.Second: 400, 50 * time.Second: 400} {
		c.skew = skew
		if a := c.do("GET", v3, "").is(status); status == 400 {
			a.is(400, `"detail":"Invalid timestamp","status":400`)
		}
	}
	c.send(c.request("GET", v3, "", strings.Replace(c.sign("GET", v3, ""), "timestamp=", "timestamp=x", 1))).is(400, "Invalid timestamp")
}

func TestReplayedWriteIsRefused(t *testing.T) {
	c := start(t, apiserver.Config{})
	path := c.add(office)
	for body, status := range map[string]int{block(office, true): 200, block("bad", true): 403, "{": 400, padded(100 << 10): 413} {
		authorization := c.sign("PUT", path, "")
		c.send(c.request("PUT", path, body, authorization)).is(status)
		c.send(c.request("PUT", path, block("0.0.0.0/0", true), authorization)).is(401, "replayed")
	}

	early := c
	early.skew = time.Minute
	authorization := early.sign("PUT", path, "")
	c.send(c.request("PUT", path, block(office, true), authorization)).is(400, "Invalid timestamp")
	c.send(c.request("PUT", path, block("0.0.0.0/0", true), authorization)).is(401, "replayed")

	read := c.sign("GET", path, "")
	for range 2 {
		c.send(c.request("GET", path, "", read)).is(200, office)
	}
}

func TestUntrustedProxyLendsNoAddress(t *testing.T) {
	s := apitest.Start(t, apiserver.Config{})
	s.API.SetCallers(apiserver.Callers{AdminFrom: []netip.Prefix{netip.MustParsePrefix(admin + "/32"), netip.MustParsePrefix("127.0.0.1/32")}})
	c := caller{t: t, server: s, client: s.Writer, from: admin}
	c.add(admin)
	c.add("127.0.0.1")
	c.do("POST", v3+"/enable", "").is(403, "would-lock-out", "not trusted")
}
