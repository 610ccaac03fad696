package frontproxy

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/cases"
)

func TestSnippetsAndGatesOfTwoReleasesMix(t *testing.T) { rig.EachRelease(t, snippetsAndGatesMix) }

func snippetsAndGatesMix(t *testing.T, release string) {
	each(t, func(t *testing.T, f front) {
		for name, c := range map[string]struct{ maker, gate string }{
			"released snippet": {rig.Release(t, release), rig.Binary()},
			"released gate":    {rig.Binary(), rig.Release(t, release)},
		} {
			t.Run(name, func(t *testing.T) {
				s := f.fill(t, exampleRules, cases.SpecYAML)
				f.makeSnippet(t, s, c.maker)
				s.gate = rig.Start(t, exec.Command(c.gate, "serve", "--config", s.file("logingate.yaml")))
				rig.WaitReady(t, s.admin)
				f.start(t, s)

				rig.CheckGuarded(t, s.addr)
				if reply := s.send(t, rig.OffList, login.With(forged...)); !strings.Contains(reply.Body, rig.OffList) {
					t.Errorf("a login got %d, and no denial: %s", reply.Status, reply.Body)
				}
				if reply := s.send(t, rig.OffList, page.With("X-Original-URL: /inbox")); !reply.FromApp() {
					t.Errorf("a page got %d, and not the app", reply.Status)
				}
				if c.gate == rig.Binary() && release == rig.FirstRelease {
					s.gate.WaitFor(t, "snippet is from the first release")
				}
				if log := s.gate.Output(); strings.Contains(log, "other login rules") {
					t.Errorf("the gate took the snippet for one of other rules:\n%s", log)
				}
			})
		}
	}, nginx, caddy)
}
