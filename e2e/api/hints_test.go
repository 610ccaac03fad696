package api_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestAReleasedServerTakesAReportWithHints(t *testing.T) {
	s, addr := site{dir: t.TempDir()}, testenv.FreeAddr(t)
	old := site{dir: s.dir, binary: rig.Release(t, rig.SecondRelease)}
	admin := old.edgerc(t, "admin", addr)
	old.serve(t, addr)
	old.call(t, admin, "allowlist", "add", rig.OnList)
	old.call(t, admin, "allowlist", "enable")
	g := s.gate(t, admin, rig.App(t), "1h")
	await(t, rig.OnList, http.StatusOK, g)

	rig.Send(t, rig.OffList, http.MethodGet, "http://"+g.addr+"/session?password=a", "")
	g.WaitFor(t, "no rule covers")
	await(t, rig.OffList, http.StatusForbidden, g)
	rig.Eventually(t, "the refusal behind the hint is reported", func() bool { return strings.Contains(old.call(t, admin, "refusals", "--json"), rig.OffList) })
	if log := g.Output(); strings.Contains(log, "reports are not reaching") {
		t.Errorf("the server refused a report:\n%s", log)
	}
}
