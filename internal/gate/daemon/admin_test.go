package daemon_test

import (
	"strings"
	"testing"

	st "github.com/logingate/logingate/internal/base/server/servertest"
)

func TestAdminTakesAPROXYHeaderOrNone(t *testing.T) {
	g := start(t, upstream(t)+guardsLogin+fixedList+"client_ip: {trusted_proxies: [127.0.0.1], proxy_protocol: true}\n")
	const local = "\r\n\r\n\x00\r\nQUIT\n\x20\x00\x00\x00" // version 2, as a health check sends it
	for _, header := range []string{"PROXY TCP4 " + offList + " 192.0.2.1 1 2\r\n", "PROXY UNKNOWN\r\n", local, ""} {
		if got := st.Dial(t, g.AdminAddr()).Send(header + "GET /readyz HTTP/1.1\r\nHost: localhost\r\n\r\n").Reply().Status; got != 200 {
			t.Errorf("after %q: got %d", header, got)
		}
	}
	if strings.Contains(g.log.String(), "PROXY") {
		t.Errorf("that was logged as a fault: %s", &g.log)
	}
}

func TestProfilesAreOffUnlessAskedFor(t *testing.T) {
	config := upstream(t) + guardsLogin + fixedList
	g := start(t, config)
	want := func(path string, status int) {
		t.Helper()
		if got := g.admin("/debug/pprof/" + path).Status; got != status {
			t.Errorf("%q: got %d, want %d", path, got, status)
		}
	}
	want("", 404)
	want("heap", 404)
	g.reload(config + "pprof: true\n")
	want("heap", 200)
	want("cmdline", 404)
	echoed(t, g.get(onList, "/debug/pprof/heap"))
}
