package apiserver_test

import (
	"context"
	"io"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/list/protocol"
)

// page gets what needs no signature.
func (c caller) page(path string) answer {
	c.t.Helper()
	resp, err := c.server.HTTP.Client().Do(c.request("GET", path, "", ""))
	if err != nil {
		c.t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		c.t.Fatal(err)
	}
	return answer{t: c.t, request: path, status: resp.StatusCode, body: string(body)}
}

func (c caller) metrics() answer {
	c.t.Helper()
	return c.at("127.0.0.2").page("/metrics").is(200)
}

// poll returns once the server holds the request.
func (c caller) poll() <-chan answer {
	c.t.Helper()
	req := c.signed("GET", protocol.ChangesPath+"?after="+c.revision(), "")
	done := make(chan answer, 1)
	go func() { done <- c.send(req) }()
	eventually(c.t, "the poll is open", func() bool { return strings.Contains(c.metrics().body, "logingate_api_open_polls 1") })
	return done
}

func TestLongPoll(t *testing.T) {
	c := start(t, apiserver.Config{Hold: time.Hour})
	reader := c.as(c.server.Reader)
	reader.do("GET", protocol.ChangesPath+"?after=old", "").is(200, `{"revision":"`+c.revision()+`"}`)
	reader.do("GET", protocol.ChangesPath, "").is(400, "after is required")
	c.send(c.request("GET", protocol.ChangesPath+"?after=old", "", "")).is(401)

	poll := reader.poll()
	c.do("POST", v3+"/enable", "").is(403)
	c.do("POST", v3+"/disable", "").is(204)
	c.add(office) // the first of the three to change anything
	(<-poll).is(200, c.revision())

	poll = reader.poll()
	if err := c.server.Store.RevokeClient(t.Context(), "test", "reader"); err != nil {
		t.Fatal(err)
	}
	(<-poll).is(401, "Inactive client token")

	revision := c.revision()
	poll = c.poll()
	c.server.Stop()
	(<-poll).is(200, revision)
}

func TestLongPollEndsUnchanged(t *testing.T) {
	const hold = 50 * time.Millisecond
	c := start(t, apiserver.Config{Hold: hold})
	revision, began := c.revision(), time.Now()
	c.do("GET", protocol.ChangesPath+"?after="+revision, "").is(200, revision)
	if took := time.Since(began); took < hold {
		t.Errorf("the poll was held for only %v", took)
	}
}

func TestAPollWhoseCallerRunsOutOfTimeIsNoFailure(t *testing.T) {
	c := start(t, apiserver.Config{Hold: time.Hour})
	target := protocol.ChangesPath + "?after=" + c.revision()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	poll := httptest.NewRequestWithContext(ctx, "GET", target, nil)
	poll.Host = c.server.HTTP.Listener.Addr().String()
	poll.Header.Set("Authorization", c.sign("GET", target, ""))
	reply := httptest.NewRecorder()
	if c.server.API.ServeHTTP(reply, poll); reply.Body.Len() > 0 || strings.Contains(c.metrics().body, `code="503"`) {
		t.Errorf("it was answered, or counted as a 503: %s", reply.Body)
	}
}
