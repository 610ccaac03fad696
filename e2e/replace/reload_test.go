package replace

import (
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"syscall"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

func TestRemovalAppliesWhenVisitorsHoldEveryDescriptor(t *testing.T) {
	const limit = 64
	g := newGate(t)
	g.write("list.txt", "192.0.2.1\n192.0.2.3\n")
	g.start("allowlist: {file: list.txt, always_allow: [192.0.2.2]}\n", "prlimit", "--nofile=64")
	kept := st.Dial(t, g.listen)
	status := func(client string) int { return kept.Send(login(client)).Reply().Status }
	if byFile, byConfig := status("192.0.2.1"), status("192.0.2.2"); byFile != 200 || byConfig != 200 {
		t.Fatalf("got %d and %d", byFile, byConfig)
	}
	for range 2 * limit {
		st.Dial(t, g.listen).Send(login(offList)) // and stay
	}
	g.await("cannot accept a connection", 1)

	g.write("list.txt", "192.0.2.3\n")
	rig.Eventually(t, "the removal from the file applies", func() bool { return status("192.0.2.1") == 403 })

	g.configure("allowlist: {file: list.txt}\n")
	g.signal(g.first, syscall.SIGHUP)
	g.await("config reloaded", 1)
	if got := status("192.0.2.2"); got != 403 {
		t.Errorf("after its removal from the config, an address got %d", got)
	}
}

func TestReloadSetsTheLogLevel(t *testing.T) {
	g := newGate(t).start(fixedList)
	g.configure(fixedList + "log_level: error\n")
	g.signal(g.first, syscall.SIGHUP)
	g.await("config reloaded", 1)
	rig.Eventually(t, "logins are no longer logged", func() bool {
		before := g.Output()
		g.wantGuarded()
		return g.Output() == before
	})
	g.Stop()
	if len(g.lines("stopped")) > 0 {
		t.Error("an info line was logged")
	}
}

func TestNoSignalWaitsForAReloadWhoseNewSourceHangs(t *testing.T) {
	for sig, done := range map[syscall.Signal]string{syscall.SIGHUP: "config reloaded", syscall.SIGUSR2: "replaced", syscall.SIGTERM: "stopped"} {
		t.Run(done, func(t *testing.T) {
			g, asked := newGate(t).start(fixedList), make(chan struct{}, 10)
			api := httptest.NewTLSServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				asked <- struct{}{}
				<-r.Context().Done()
			}))
			defer api.Close()
			g.write("ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: api.Certificate().Raw})))
			g.write("edgerc", "[default]\nhost = "+api.Listener.Addr().String()+"\nclient_token = a\nclient_secret = b\naccess_token = c\n")
			g.configure("allowlist: {akamai: {edgerc: edgerc, ca_file: ca.pem}}\n")
			g.signal(g.first, syscall.SIGHUP)
			select {
			case <-asked:
			case <-time.After(time.Minute):
				t.Fatal("the new source was not asked: ", g.Output())
			}
			g.configure(fixedList)
			g.signal(g.first, sig)
			g.await(done, 1)
			if sig != syscall.SIGTERM {
				g.WaitFor(t, "when a later signal came")
				g.wantGuarded()
			}
		})
	}
}
