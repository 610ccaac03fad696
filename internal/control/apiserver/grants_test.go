package apiserver_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/list/protocol"
)

const grants = protocol.GrantsPath

func TestGrants(t *testing.T) {
	c := start(t, apiserver.Config{})
	c.do("GET", grants, "").is(200, "[]")
	var byDefault protocol.Grant
	if err := json.Unmarshal([]byte(c.do("POST", grants, `{"entry": "2001:db8::7"}`).is(201, `"2001:db8::/64"`, `"sites":[]`).body), &byDefault); err != nil ||
		time.Until(*byDefault.Expires).Round(time.Hour) != 24*time.Hour {
		t.Errorf("got %+v, %v", byDefault, err)
	}
	path := c.do("POST", grants, `{"entry": "`+outside+`", "expires": null, "sites": ["git"]}`).is(201, `"expires":null`).header.Get("Location")
	c.as(c.server.Reader).do("GET", grants, "").is(200, `"id":1`, `"id":2`)
	if blocks := c.do("GET", v3, "").is(200).body; blocks != "[]" {
		t.Errorf("Akamai's clients see %s", blocks)
	}

	for body, says := range map[string]string{
		`{}`: "", `[]`: "one object", `{"entry": "::1"} {}`: "not JSON",
		`{"entry": "::1", "site": "git"}`:                     "unknown field",
		`{"entry": "::1", "sites": "git"}`:                    "wrong type",
		`{"entry": "::1", "expires": "tomorrow"}`:             "cannot be read",
		`{"entry": "::1", "expires": "2020-01-01T00:00:00Z"}`: "has passed",
		`{"entry": "::1", "expires": "0001-01-01T00:00:00Z"}`: "has passed",
		`{"entry": "file:/etc/hosts"}`:                        "",
	} {
		c.do("POST", grants, body).is(400, "invalid-request", says)
	}
	c.as(c.server.Reader).do("POST", grants, `{"entry": "::1"}`).is(403, "read-only")
	c.as(c.server.Reader).do("DELETE", path, "").is(403, "read-only")
	c.add(office)
	c.do("POST", v3+"/enable", "").is(204)
	c.at(outside).do("DELETE", path, "").is(403, "caller-off-list")
	c.do("DELETE", path, "").is(200, outside)
	c.do("DELETE", path, "").is(404, "no-grant")
	c.do("PUT", path, "").is(405)
}

func TestEndedGrantLeavesTheCachedList(t *testing.T) {
	c := start(t, apiserver.Config{})
	for life := 200 * time.Millisecond; ; life *= 2 { // until the machine is quick enough to see it
		c.do("POST", grants, fmt.Sprintf(`{"entry": %q, "expires": %q}`, outside, time.Now().Add(life).Format(time.RFC3339Nano)))
		if strings.Contains(c.do("GET", grants, "").body, outside) {
			break
		}
	}
	eventually(t, "the grant is gone", func() bool { return c.do("GET", grants, "").body == "[]" })
}

func TestGrantWakesOnlyThoseWhoAsk(t *testing.T) {
	c := start(t, apiserver.Config{Hold: time.Hour})
	blocks, old := c.revision(), c.poll()
	poll := c.signed("GET", protocol.ChangesPath+"?after="+blocks+"&grants="+c.do("GET", v3+"/status", "").header.Get(protocol.GrantsRevisionHeader), "")
	woken := make(chan answer, 1)
	go func() { woken <- c.send(poll) }()
	eventually(t, "both polls are open", func() bool { return strings.Contains(c.metrics().body, "logingate_api_open_polls 2") })

	c.do("POST", grants, `{"entry": "::1"}`).is(201)
	(<-woken).is(200, blocks, c.do("GET", v3+"/status", "").header.Get(protocol.GrantsRevisionHeader))
	c.add(office)
	(<-old).is(200, `{"revision":"`+c.revision()+`"}`)
}
