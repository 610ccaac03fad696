package frontproxy

import (
	"net/http"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
)

const (
	httpCheck = "    option httpchk GET /\n    http-check expect status 200-499\n"
	version2  = " send-proxy-v2 "
)

func TestProxyProtocol(t *testing.T) {
	for name, edits := range map[string][]string{
		"version 2":            nil,
		"version 1":            {version2, " send-proxy "},
		"version 2, TCP check": {httpCheck, ""},
		"version 1, TCP check": {version2, " send-proxy ", httpCheck, ""},
	} {
		t.Run(name, func(t *testing.T) {
			s := haproxy.serve(t, edits...)
			s.proxy.WaitFor(t, "gates/gate1 succeeded")
			rig.CheckGuarded(t, s.addr)
			if reply := s.send(t, rig.OffList, login.With(forged...)); reply.Status != http.StatusForbidden {
				t.Errorf("a login with forged headers got %d, want 403", reply.Status)
			}
			if reply := s.send(t, rig.OffList, page.With(forged...)); !strings.Contains(reply.Body, "X-Forwarded-For: "+rig.OffList+"\r\n") {
				t.Errorf("the app was not told of the client:\n%s", reply.Body)
			}
			if log := s.gate.Output(); strings.Contains(log, "PROXY header") {
				t.Errorf("the gate complained:\n%s", log)
			}
		})
	}
}

func TestProxyHeaderLeftOut(t *testing.T) {
	s := haproxy.serve(t, version2, " ")
	if reply := s.send(t, rig.OnList, login.With(forged...)); reply.Status != http.StatusForbidden {
		t.Errorf("a login got %d, want 403", reply.Status)
	}
	if reply := s.send(t, rig.OffList, page); !reply.FromApp() {
		t.Errorf("a page got %d, and not the app", reply.Status)
	}
	s.gate.WaitFor(t, "client_ip.proxy_protocol")
}

func TestProxyHeaderFromAClient(t *testing.T) {
	s := haproxy.serve(t)
	lie := login
	lie.Method = "PROXY TCP4 " + rig.OnList + " 127.0.0.1 1234 80\r\n" + lie.Method
	for route, addr := range map[string]string{"through HAProxy": s.addr, "straight to the gate": s.gateAddr} {
		if reply, err := lie.Send(addr, rig.OffList); err != nil || reply.Status != http.StatusBadRequest {
			t.Errorf("%s: got %d, %v; want 400", route, reply.Status, err)
		}
	}
}
