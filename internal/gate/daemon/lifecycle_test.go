package daemon_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/gate/daemon"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// deadAPI returns the allowlist keys of an API that never answers.
func (g *gate) deadAPI() string {
	addr, _ := st.Start(g.t, "127.0.0.1:0", server.Config{Handler: http.NotFoundHandler()}) // it speaks no TLS
	g.writeEdgerc(addr)
	return "akamai: {edgerc: edgerc}"
}

func (g *gate) writeEdgerc(host string) {
	g.write("edgerc", "[default]\nhost = "+host+"\nclient_token = a\nclient_secret = b\naccess_token = c\n")
}

func TestBadListFileStopsTheStart(t *testing.T) {
	g := newGate(t)
	config := upstream(t) + behindProxy + guardsLogin + "allowlist: {file: list.txt, cache_file: cache%s}\n"
	g.write("list.txt", "198.51.100.0/24\n198.51.100.300\n")
	if err := g.start(fmt.Sprintf(config, "")); err == nil || !strings.Contains(err.Error(), "198.51.100.300") || !strings.Contains(err.Error(), "start_without_list") {
		t.Fatalf("got %v", err)
	}

	st.Must(t, g.start(fmt.Sprintf(config, ", start_without_list: true")))
	g.want(onList, "/login", 503)
	g.want(offList, "/", 200)
	st.Must(t, daemon.CheckReady(t.Context(), g.AdminAddr()))
	g.write("list.txt", "198.51.100.0/24\n")
	st.Eventually(t, "the list is cached", func() bool {
		_, err := os.Stat(filepath.Join(g.dir, "cache"))
		return err == nil
	})
	g.stop()

	g.write("list.txt", "198.51.100.300\n")
	st.Must(t, g.start(fmt.Sprintf(config, "")))
	g.want(onList, "/login", 200)
	g.want(offList, "/login", 403)
}

func TestStartNamesEveryUnreadableFile(t *testing.T) {
	err := newGate(t).start(guardsLogin + "upstream: https://127.0.0.1:1\nupstream_ca_file: no.pem\ntls: {cert_file: no.crt, key_file: no.key}\nallowlist:\n  akamai: {edgerc: no.edgerc}\n")
	for _, want := range []string{"gate.yaml:3: upstream_ca_file: ", "gate.yaml:4: tls.cert_file: ", "gate.yaml:6: allowlist.akamai: "} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q is not in %v", want, err)
		}
	}
}

func TestStartWarnsOfARouteThatGuardsNothing(t *testing.T) {
	g := start(t, upstream(t)+fixedList+"login: {routes: [/login, /account/signin], except: [/account]}\n")
	g.log.Want(t, "swallows the whole of the rule /account/signin")
}

func TestAPIThatIsDown(t *testing.T) {
	g := newGate(t)
	config := upstream(t) + behindProxy + guardsLogin + "allowlist: {" + g.deadAPI() + "%s}\n"
	st.Must(t, g.start(fmt.Sprintf(config, "")))
	g.want(offList, "/", 200)
	g.want(onList, "/login", 503)
	if err := daemon.CheckReady(t.Context(), g.AdminAddr()); err == nil || !strings.Contains(err.Error(), "no list yet") || g.admin("/healthz").Status != 200 {
		t.Errorf("the probe gave %v", err)
	}

	g.reload(fmt.Sprintf(config, ", always_allow: ["+onList+"]"))
	g.want(onList, "/login", 200)
	g.want(offList, "/login", 503)
}

func TestDrainKeepsStreamsAndFreesTheAddresses(t *testing.T) {
	config := upstream(t) + guardsLogin + fixedList
	for _, addresses := range [][2]string{{testenv.FreeAddr(t), testenv.FreeAddr(t)}, {st.Socket(t), st.Socket(t)}} {
		startThere := func() (*gate, error) {
			g := newGate(t)
			in := g.input(config)
			in.Environ = append(in.Environ, "LOGINGATE_LISTEN="+addresses[0], "LOGINGATE_ADMIN_LISTEN="+addresses[1])
			return g, g.startWith(in)
		}
		old, err := startThere()
		st.Must(t, err)
		c, alive := old.tunnel()
		probes := st.Dial(t, old.AdminAddr())
		ready := func() int { return probes.Send("GET /readyz HTTP/1.1\r\nHost: localhost\r\n\r\n").Reply().Status }
		if got := ready(); got != 200 {
			t.Errorf("/readyz gave %d", got)
		}

		go old.stop()
		st.Eventually(t, "another gate starts", func() bool {
			_, err := startThere()
			return err == nil
		})
		alive()
		if got := ready(); got != 503 {
			t.Errorf("during the drain, /readyz gave %d", got)
		}
		c.Close()
		old.stop()
		if strings.Contains(old.log.String(), "outlasted") {
			t.Errorf("the drain did not see the tunnel end: %s", &old.log)
		}
		st.Must(t, daemon.CheckReady(t.Context(), addresses[1])) // the old gate's end has not removed the new one's socket
	}
}
