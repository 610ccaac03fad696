package daemon_test

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/gate/daemon"
	"github.com/logingate/logingate/internal/testing/cases"
)

func TestReloadKeepsTheListWhileItsSourceIsDown(t *testing.T) {
	g := newGate(t)
	config := upstream(t) + behindProxy + guardsLogin + "allowlist: {file: list.txt%s}\n"
	list := g.write("list.txt", onList+"\n")
	st.Must(t, g.start(fmt.Sprintf(config, "")))
	st.Must(t, os.Remove(list))

	g.reload(fmt.Sprintf(config, ", always_allow: [192.0.2.99]"))
	g.want("192.0.2.99", "/login", 200)
	g.want(onList, "/login", 200)
	g.want(offList, "/login", 403)
	st.Must(t, daemon.CheckReady(t.Context(), g.AdminAddr()))

	g.write("list.txt", offList+"\n")
	st.Eventually(t, "the gate follows the file", func() bool { return g.status(onList, "/login") == 403 })
}

func TestBadReloadChangesNothing(t *testing.T) {
	g := newGate(t)
	base := upstream(t) + behindProxy
	good := base + guardsLogin + "allowlist: {file: list.txt}\n"
	g.write("list.txt", onList+"\n")
	st.Must(t, g.start(good))

	moved := base + "login: {routes: [/other]}\n"
	for _, bad := range []string{
		"{",
		moved + fixedList + "mode: reprot\n",
		moved + "allowlist: {file: missing.txt, always_allow: [" + offList + "]}\n",
		moved + "allowlist: {" + g.deadAPI() + "}\n",
		moved + "allowlist: {file: list.txt, cache_file: list.txt, always_allow: [" + offList + "]}\n",
	} {
		g.reload(good)
		g.wantMetric("logingate_config_last_reload_successful 1")
		if g.tryReload(bad) == nil {
			t.Errorf("this was taken: %s", bad)
		}
		g.wantMetric("logingate_config_last_reload_successful 0")
		g.want(onList, "/login", 200)
		g.want(offList, "/login", 403)
	}
	g.log.Want(t, "reload failed", "gate.yaml:5: mode", "missing.txt")

	g.write("list.txt", offList+"\n")
	st.Eventually(t, "the gate still follows the file", func() bool { return g.status(onList, "/login") == 403 })
}

func TestReloadDropsNothing(t *testing.T) {
	configs := []string{
		upstream(t) + behindProxy + fixedList + guardsLogin,
		upstream(t) + behindProxy + fixedList + "login: {routes: [/login, /signin]}\n",
	}
	g := start(t, configs[0])
	_, alive := g.tunnel()

	var sending sync.WaitGroup
	for client, want := range map[string]int{onList: 200, offList: 403} {
		sending.Go(func() {
			for range 200 {
				got, err := cases.Request{Method: "POST", Target: "/login", Body: "u=a"}.With("X-Forwarded-For: "+client).Send(g.Addr(), "127.0.0.1")
				if err != nil || got.Status != want {
					t.Errorf("%s: got %d, %v", client, got.Status, err)
				}
			}
		})
	}
	for i := range 20 {
		g.reload(configs[i%2])
		g.want(offList, "/signin", []int{200, 403}[i%2])
		alive()
	}
	sending.Wait()
}

func TestReloadNamesWhatNeedsARestart(t *testing.T) {
	config := upstream(t) + behindProxy + fixedList
	g := start(t, config+guardsLogin)
	in := g.input(config + "login: {routes: [/signin]}\n")
	in.Environ = append(in.Environ, "LOGINGATE_LISTEN=127.0.0.1:1", "LOGINGATE_CLIENT_IP_PROXY_PROTOCOL=true")
	st.Must(t, g.Reload(t.Context(), in))
	g.log.Want(t, `"keys":["listen","client_ip.proxy_protocol"]`)
	g.want(offList, "/signin", 403)
}

func TestReloadIsAllOrNothingAcrossSites(t *testing.T) {
	g := newGate(t)
	a, b := app(t), app(t)
	good := behindProxy + fixedList + "sites:\n" + site("a", a, "/login", "") + site("b", b, "/login", "")
	st.Must(t, g.start(good))

	// The first site's change is fine each time, and the second's is not.
	changed := behindProxy + fixedList + "sites:\n" + site("a", b, "/other", "include: ["+offList+"]")
	for bad, want := range map[string]string{
		site("b", b, "login", ""):                                                                  "sites.b.login.routes[0]",
		site("b", b, "/login", "denial: {template_file: missing}"):                                 "sites.b.denial.template_file",
		strings.Replace(site("b", b, "/login", "upstream_ca_file: missing"), "http:", "https:", 1): "sites.b.upstream_ca_file",
		site("b", b, "/login", "pass: {key_file: missing.key}"):                                    "sites.b.pass.key_file",
	} {
		if err := g.tryReload(changed + bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Fatalf("got %v, want %s", err, want)
		}
		g.want(offList, "a.example/login", 403)
		if got := echoed(t, g.get(offList, "a.example/other")).App; got != a {
			t.Errorf("the site's upstream became %s", got)
		}
		if page := g.admin("/").Body; !strings.Contains(page, "The last reload failed") || !strings.Contains(page, want) {
			t.Errorf("the status page does not tell of %s", want)
		}
	}
	g.reload(good)
	if strings.Contains(g.admin("/").Body, "The last reload failed") {
		t.Error("the status page still tells of a failed reload")
	}
}

func TestReloadKeepsAnUnchangedUpstreamsConnections(t *testing.T) {
	a, b := app(t), app(t)
	top := behindProxy + fixedList + "sites:\n"
	g := start(t, top+site("a", a, "/login", "")+site("b", b, "/login", ""))
	before := echoed(t, g.get(offList, "a.example/")).Peer

	moved := app(t)
	g.reload(top + site("b", moved, "/login", "") + site("a", a, "/signin", "mode: report"))
	if after := echoed(t, g.get(offList, "a.example/")).Peer; after != before {
		t.Errorf("the connection from %s gave way to one from %s", before, after)
	}
	if got := echoed(t, g.get(offList, "b.example/")).App; got != moved {
		t.Errorf("the request went to %s, want %s", got, moved)
	}
}

func TestMetricsComeAndGoWithTheirSite(t *testing.T) {
	const refused = `logingate_decisions_total{outcome="deny",reason="not_listed"%s} %d`
	a, top := app(t), behindProxy+fixedList
	g := start(t, top+guardsLogin+upstream(t))
	g.want(offList, "/login", 403)
	g.wantMetric(fmt.Sprintf(refused, "", 1))

	g.reload(top + "sites:\n" + site("a", a, "/login", "") + site("b", a, "/login", ""))
	g.want(offList, "a.example/login", 403)
	g.wantMetric(fmt.Sprintf(refused, `,site="b"`, 0))

	g.reload(top + "sites:\n" + site("a", a, "/login", ""))
	g.want(offList, "a.example/login", 403)
	g.wantMetric(fmt.Sprintf(refused, `,site="a"`, 2))
	if strings.Contains(g.admin("/metrics").Body, `site="b"`) {
		t.Error("a site that is gone still has metrics")
	}
}

// Each reload comes before the API has answered the read that is under way.
func TestReloadsHoldBackNoRemoval(t *testing.T) {
	g := newGate(t)
	var block atomic.Value
	var reloads atomic.Int64
	block.Store(onList)
	api := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for until := reloads.Load() + 3; block.Load() != onList && reloads.Load() < until; {
			if !wait.Sleep(r.Context(), time.Millisecond) {
				return
			}
		}
		if strings.HasSuffix(r.URL.Path, "/status") {
			fmt.Fprint(w, `{"enabled":true}`)
		} else {
			fmt.Fprintf(w, `[{"cidrBlockId":1,"cidrBlock":%q,"enabled":true}]`, block.Load())
		}
	}))
	t.Cleanup(api.Close)
	g.write("api.crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: api.Certificate().Raw})))
	g.writeEdgerc(api.Listener.Addr().String())
	config := upstream(t) + behindProxy + guardsLogin + "allowlist: {interval: 100ms, akamai: {edgerc: edgerc, ca_file: api.crt}}\n"
	st.Must(t, g.start(config))
	st.Eventually(t, "the list is read", func() bool { return g.status(onList, "/login") == 200 })

	block.Store("192.0.2.99")
	st.Eventually(t, "the removal applies", func() bool {
		g.reload(config)
		reloads.Add(1)
		return g.status(onList, "/login") == 403
	})
}
