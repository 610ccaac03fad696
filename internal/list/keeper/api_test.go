package keeper

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
)

const (
	everyone = `{"cidrBlockId":9,"cidrBlock":"0.0.0.0/0","enabled":true}`
	patient  = 20 * time.Second
)

func TestEachFaultLeavesTheLastGoodList(t *testing.T) {
	lateClock := time.Now().Add(-time.Hour).UTC().Format(http.TimeFormat)
	abort := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	echo := func(w http.ResponseWriter, r *http.Request) {
		reply(401, "\x1b[2J"+r.Header.Get("Authorization"))(w, r)
	}
	rant := func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusInternalServerError)
		stream("", strings.Repeat("spam ", 1000), 0)(w, r)
	}
	for name, tt := range map[string]struct {
		path        string
		fault       http.HandlerFunc
		cause, says string
	}{
		"clock":            {statusPath, gatewayReply(400, "Invalid timestamp", "Date", lateClock), "clock", "ahead of the server's"},
		"burst":            {statusPath, gatewayReply(400, "WAF deny rule IPBLOCK-BURST4-54013"), "throttled", "try again later"},
		"unknown token":    {statusPath, gatewayReply(400, "Invalid client token"), "credentials", "section [default] of"},
		"wrong secret":     {statusPath, gatewayReply(401, "The signature does not match"), "credentials", "does not match"},
		"expired":          {blocksPath, gatewayReply(401, "Inactive client token"), "credentials", "is active"},
		"echoed tokens":    {statusPath, echo, "credentials", "client_token=[hidden]"},
		"grant":            {blocksPath, gatewayReply(403, "The client does not have the grant needed"), "grant", "IP allowlist API"},
		"rate limit":       {blocksPath, reply(429, "slow down", "Retry-After", "7"), "throttled", "slow down; it limits the rate of calls: try again in 7s"},
		"version":          {statusPath, gatewayReply(404, "Not found"), "version", "api_version"},
		"500":              {blocksPath, reply(500, "["+everyone+"]"), "server", "500"},
		"502":              {statusPath, reply(502, "<html>"), "server", "502 Bad Gateway"},
		"503":              {statusPath, reply(503, `{"enabled":false}`), "server", "503"},
		"redirect":         {statusPath, reply(302, "", "Location", "/elsewhere"), "reply", "no redirect"},
		"partial content":  {blocksPath, reply(206, "["+everyone+"]"), "reply", "206"},
		"no enabled":       {statusPath, reply(200, `{}`), "reply", `no "enabled"`},
		"null enabled":     {statusPath, reply(200, `{"enabled":null}`), "reply", `no "enabled"`},
		"enabled as text":  {statusPath, reply(200, `{"enabled":"false"}`), "reply", "not the JSON"},
		"no content":       {statusPath, reply(204, ""), "reply", "empty"},
		"captive portal":   {statusPath, reply(200, "<html>"), "reply", "proxy"},
		"empty list":       {blocksPath, reply(200, "[]"), "empty", "no block while the list is enforced"},
		"null list":        {blocksPath, reply(200, "null"), "reply", "not an array"},
		"other array":      {blocksPath, reply(200, `[1,{"name":"x"}]`), "reply", "not a list of blocks"},
		"text after":       {blocksPath, reply(200, "["+everyone+"]<html>"), "reply", "unexpected text"},
		"cut JSON":         {blocksPath, reply(200, "["+everyone), "reply", "cut short"},
		"cut body":         {blocksPath, reply(200, "["+everyone+"]", "Content-Length", "999"), "network", "no whole reply"},
		"dropped":          {statusPath, abort, "network", "no whole reply"},
		"hang":             {statusPath, hang, "timeout", "in time"},
		"hang in the body": {blocksPath, stream("["+everyone, "", 10*time.Millisecond), "timeout", "in time"},
		"trickle":          {blocksPath, stream("[", " ", 10*time.Millisecond), "timeout", "in time"},
		"endless text":     {blocksPath, stream(`[{"comments":"`, strings.Repeat("a", 1<<16), 0), "reply", "limit of 1 MiB"},
		"endless space":    {statusPath, stream(`{"enabled":false}`, strings.Repeat(" ", 1<<16), 0), "reply", "limit of 1 MiB"},
		"too long":         {blocksPath, reply(200, "[", "Content-Length", "536870913"), "reply", "limit of 512 MiB"},
		"endless refusal":  {statusPath, rant, "server", "spam"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			api := newStandIn(t)
			h := newHarness(t, Spec{Source: api.source(t, patient)})
			giveUpAfter := func(timeout time.Duration) {
				h.layout.parts[0].poller.Renew(reader.SourcePart(api.source(t, timeout)).Every(defaultInterval, 0), false)
			}
			h.syncTo(office)
			before := h.list.Load()

			api.serve(tt.cause == "empty", "0.0.0.0/0") // half a read must not apply either
			api.handle(tt.path, tt.fault)
			if tt.cause == "timeout" {
				giveUpAfter(200 * time.Millisecond)
			}
			err := h.Sync(t.Context())
			if err == nil || !strings.Contains(err.Error(), tt.says) || len(err.Error()) > 1000 || h.Source().Err == nil {
				t.Errorf("got %v, want an error with %q", err, tt.says)
			}
			if h.list.Load() != before {
				t.Errorf("the snapshot changed, to %q", h.inForce())
			}
			h.expectMetric(tt.cause, 1)
			for _, secret := range []string{clientToken, accessToken, clientSecret, "\x1b"} {
				if strings.Contains(h.logText(), secret) {
					t.Errorf("the log holds %q:\n%s", secret, h.logText())
				}
			}

			giveUpAfter(patient)
			api.serve(true, home)
			h.syncTo(home)
			h.expectLog("sync recovered")
		})
	}
}

func TestBothVersionsReadTheSwitchFirst(t *testing.T) {
	for version, spelled := range map[string]string{"": "v3", "v2": "v2"} {
		api := newStandIn(t)
		api.config.APIVersion = version
		source, err := reader.API(api.config)
		must(t, err)
		list, err := source.Fetch(t.Context())
		base := "/identity-management/" + spelled + "/user-admin/ip-acl/allowlist"
		if calls := api.takeCalls(); err != nil || len(list.Blocks) != 1 || !slices.Equal(calls, []string{base + "/status", base}) {
			t.Errorf("got %v, %v, by %q", list, err, calls)
		}
	}
}

func TestUnknownCertificateIsRefused(t *testing.T) {
	api := newStandIn(t)
	api.config.CAFile, _, _ = servertest.WriteCertificate(t, t.TempDir()) // it takes the place of the system's roots
	h := newHarness(t, Spec{Source: api.source(t, patient)})
	if err := h.Sync(t.Context()); err == nil || !strings.Contains(err.Error(), "ca_file") {
		t.Errorf("got %v", err)
	}
	h.expectMetric("tls", 1)
}

func TestListRules(t *testing.T) {
	api := newStandIn(t)
	h := newHarness(t, Spec{Source: api.source(t, patient)})
	api.serve(true, "198.51.100.7/24", "192.0.2.7", "::ffff:192.0.2.7", "2001:db8::1/32")
	h.syncTo(home + " " + office + " 2001:db8::/32")

	api.handle(blocksPath, reply(200, `[{"cidrBlockId":1,"cidrBlock":"office","enabled":true}, {"cidrBlockId":2,"cidrBlock":"0.0.0.0/0"}, null,
		{"cidrBlockId":4,"cidrBlock":"::/0","enabled":"true"}, {"cidrBlockId":"5","cidrBlock":"192.0.2.7","enabled":true,"comments":7}]`))
	h.syncTo(home)
	h.syncTo(home)
	h.expectLog("4 of the API's blocks", `id 1: "office"`, `id 4: ::/0 has no "enabled"`)
	h.expectMetric("block", 2)
	if n := h.logs.FilterMessage("unreadable blocks skipped").Len(); n != 1 {
		t.Errorf("the same blocks were reported %d times", n)
	}

	api.handle(blocksPath, reply(200, `[{"cidrBlock":"192.0.2.7","enabled":false}]`))
	h.syncTo("")
	h.expectLog("no block is enabled")

	api.serve(false)
	h.syncTo("off")
	h.expectLog("every address may log in")
}

func TestLastBlockIsRemovedWithTheSwitchOff(t *testing.T) {
	api := newStandIn(t)
	h := newHarness(t, Spec{Source: api.source(t, patient), AlwaysEnforce: true})
	api.serve(false, office)
	h.syncTo("off " + office)
	api.serve(false)
	h.syncTo("off")
	h.expectMetric("logingate_list_enforced", 1)
}

func TestSwitchGoesOnEvenIfTheBlocksAreInDoubt(t *testing.T) {
	api := newStandIn(t)
	h := newHarness(t, Spec{Source: api.source(t, patient)})
	api.serve(false, office)
	h.syncTo("off " + office)
	api.serve(true)
	if err := h.Sync(t.Context()); !errors.Is(err, reader.ErrEmpty) {
		t.Errorf("got %v", err)
	}
	h.expect(office)
	api.serve(false, office)
	h.syncTo("off " + office)
}

func TestRunLeavesTheServerAloneForAsLongAsItAsks(t *testing.T) {
	t.Parallel()
	api := newStandIn(t)
	api.handle(statusPath, reply(429, "", "Retry-After", "1"))
	began := time.Now()
	h := newHarness(t, Spec{Source: api.source(t, patient), Interval: time.Millisecond}).run()
	h.eventually("the refusal", func() bool { return h.Source().Err != nil })
	api.serve(true, office)
	h.awaitList(office)
	if waited := time.Since(began); waited < time.Second {
		t.Errorf("asked again after %s", waited)
	}
}

func TestOnlyTheOwnServerIsBelievedThatThereIsNoBlock(t *testing.T) {
	m := &model{web: newWeb(t)}
	m.web.setBlocks()
	m.web.setGrants(protocol.Grant{Entry: home})
	own := newHarness(t, Spec{Source: reader.OwnServer(akamai.NewLocal(m))})
	own.syncTo(home)
	own.expectMetric("logingate_list_enforced", 1)

	remote := newHarness(t, Spec{Source: m.web.source(t)})
	if err := remote.Sync(t.Context()); !errors.Is(err, reader.ErrEmpty) {
		t.Errorf("got %v", err)
	}
	remote.expect("none")
}
