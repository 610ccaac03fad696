package apiserver_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/list/protocol"
)

func TestPages(t *testing.T) {
	c := start(t, apiserver.Config{})
	c.add(office)
	c.do("POST", v3+"/enable", "").is(204)
	c.do("GET", "/made-up", "").is(404)
	c.page("/healthz").is(200)
	c.page("/readyz").is(200)
	c.page("/openapi.json").is(200, `"openapi": "3.1.0"`)
	c.page("/metrics").is(404)
	c.metrics().is(200, "logingate_api_blocks 1\n", "logingate_api_switch_on 1\n", "logingate_api_database_up 1\n",
		`logingate_api_requests_total{code="201",operation="create"} 1`, `logingate_api_requests_total{code="404",operation="none"} 2`)
}

func TestLostDatabaseGives503(t *testing.T) {
	c := start(t, apiserver.Config{})
	path := c.add(office)
	c.do("GET", v3, "").is(200, office) // now in the cache
	dir := filepath.Dir(c.server.Edgerc)
	if err := os.Remove(filepath.Join(dir, database.FileName)); err != nil {
		t.Skip("this system does not remove open files:", err)
	}
	for _, call := range [][2]string{
		{"GET", v3}, {"GET", path}, {"GET", v3 + "/status"}, {"GET", protocol.ChangesPath + "?after=x"},
		{"POST", v3}, {"PUT", path}, {"DELETE", path}, {"POST", v3 + "/enable"}, {"POST", v3 + "/disable"},
	} {
		a := c.do(call[0], call[1], block(outside, true)).is(503, "unavailable")
		if strings.Contains(a.body, dir) || a.header.Get("Retry-After") == "" {
			t.Errorf("%s gave %v %s", a.request, a.header, a.body)
		}
	}
	c.page("/healthz").is(200)
	c.page("/readyz").is(503)
	if m := c.metrics().is(200, "logingate_api_database_up 0\n"); strings.Contains(m.body, "logingate_api_blocks") {
		t.Error("the metrics count the blocks of a lost list")
	}
}

func TestLogSaysWhoAndHoldsNoSecret(t *testing.T) {
	var log strings.Builder
	c := start(t, apiserver.Config{Logger: observe.NewLogger(&log)})
	c.add(office)
	c.at(outside).do("POST", v3+"/enable", "").is(403)
	c.send(c.request("GET", v3, "", c.sign("GET", v2, ""))).is(401)
	c.server.Stop()

	answer{t: t, request: "the log", body: log.String()}.is(0,
		`"msg":"write","operation":"create","status":201,"name":"writer","address":"`+office+`","id":1`,
		`"msg":"write refused","operation":"enable","status":403,"name":"writer","address":"`+outside,
		`"msg":"credentials refused"`)
	for _, secret := range []string{c.client.Secret, c.client.AccessToken, "signature="} {
		if strings.Contains(log.String(), secret) {
			t.Errorf("the log holds %q", secret)
		}
	}
}
