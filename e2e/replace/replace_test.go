package replace

import (
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestReplacingFailsNoRequestAndCutsNoStream(t *testing.T) {
	for name, test := range map[string]struct {
		config string
		unix   bool
	}{"fast path": {}, "net/http": {config: "fast_path: false\n"}, "socket": {unix: true}} {
		t.Run(name, func(t *testing.T) {
			g := newGate(t)
			if test.unix {
				g.listen, g.admin = st.Socket(t), st.Socket(t)
			}
			g.start(fixedList + test.config)
			stopLoad := g.load()
			var tunnels []tunnel
			for range 3 { // each while all those before it still drain
				tunnels = append(tunnels, g.tunnel())
				g.replace()
			}
			for i, c := range tunnels {
				c.wantAlive(t)
				c.Close()
				g.await("stopped", i+1)
			}
			stopLoad()
			g.wantGuarded()
			rig.Run(t, exec.Command(rig.Binary(), "healthcheck", "--admin-listen", g.admin))

			g.signal(g.pid(), syscall.SIGTERM)
			g.await("stopped", 4)
			if _, err := os.Stat(strings.TrimPrefix(g.listen, "unix:")); err == nil {
				t.Error("the last gate left its socket behind")
			}
		})
	}
}

// load sends logins, which no client repeats, on new, kept and HTTP/2
// connections, and probes the admin listener.
func (g *gate) load() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	send := func(address string, major int, keep bool, method, path, client string, want int) {
		transport := st.Client(g.t, address, major, nil)
		transport.DisableKeepAlives = !keep
		running.Go(func() {
			defer transport.CloseIdleConnections()
			for wait.Sleep(ctx, time.Millisecond) {
				r := st.Request(g.t, method, "http://localhost"+path, strings.NewReader("u=a"))
				r.Header.Set("X-Forwarded-For", client)
				res, err := transport.RoundTrip(r)
				if err == nil {
					_, err = io.Copy(io.Discard, res.Body)
					res.Body.Close()
				}
				if err != nil || res.StatusCode != want {
					g.t.Errorf("HTTP/%d, kept %t, %s from %s: got %v, %v", major, keep, path, client, res, err)
					return
				}
			}
		})
	}
	for client, want := range map[string]int{onList: 200, offList: 403} {
		send(g.listen, 1, false, "POST", "/login", client, want)
		send(g.listen, 1, true, "POST", "/login", client, want)
		send(g.listen, 2, true, "POST", "/login", client, want)
	}
	send(g.admin, 1, false, "GET", "/readyz", onList, 200)
	stop = func() {
		cancel()
		running.Wait()
	}
	g.t.Cleanup(stop)
	return stop
}

func TestOldGateAnswersOnceMoreByTheNewestConfig(t *testing.T) {
	g := newGate(t).start("allowlist: {always_allow: [192.0.2.1, 192.0.2.2, 192.0.2.3]}\n")
	var kept []*st.Conn
	for range 3 {
		kept = append(kept, st.Dial(t, g.listen).Send(login(offList)))
		kept[len(kept)-1].Reply()
	}
	last := func(c *st.Conn, client string, want int) {
		t.Helper()
		if got := c.Send(login(client)).Reply().Status; got != want {
			t.Errorf("%s: got %d, want %d", client, got, want)
		}
		c.WantHangUp()
	}

	g.configure("allowlist: {always_allow: [192.0.2.2, 192.0.2.3]}\n")
	g.replace()
	g.await("config reloaded", 1)
	last(kept[0], "192.0.2.1", 403)

	g.configure("allowlist: {always_allow: [192.0.2.3]}\n")
	g.signal(g.pid(), syscall.SIGHUP)
	g.await("config reloaded", 3)
	last(kept[1], "192.0.2.2", 403)
	last(kept[2], "192.0.2.3", 200)
	g.await("stopped", 1)
}

// hold returns a connection that has had a reply, and is kept alive.
func (g *gate) hold() *st.Conn {
	c := st.Dial(g.t, g.listen).Send(login(offList))
	c.Reply()
	return c
}

func TestGateThatWasReplacedTwiceHearsOfAReload(t *testing.T) {
	g := newGate(t).start("allowlist: {always_allow: [192.0.2.1, " + onList + "]}\n")
	removed, listed := g.hold(), g.hold()
	g.replace()
	between := g.hold()
	g.replace()
	g.await("config reloaded", 3) // each replacement has every older gate reload
	between.Close()
	g.await("stopped", 1) // the gate between the two

	g.configure(fixedList + "site_name: newest\nmode: report\n")
	g.signal(g.pid(), syscall.SIGHUP)
	rig.Eventually(t, "both gates have reloaded", func() bool { return strings.Count(g.Output(), `"config reloaded","mode":"report"`) == 2 })
	before := len(g.lines("config reloaded"))
	g.configure(fixedList)
	g.signal(g.pid(), syscall.SIGHUP)
	g.await("config reloaded", before+2)
	if off, on := removed.Send(login("192.0.2.1")).Reply().Status, listed.Send(login(onList)).Reply().Status; off != 403 || on != 200 {
		t.Errorf("the removed address got %d, and the listed one %d", off, on)
	}
}

func TestReplacedGateTakesNoRequestOnceItMayBeOutOfDate(t *testing.T) {
	for name, test := range map[string]struct {
		config string
		end    syscall.Signal
	}{"stopped": {"", syscall.SIGTERM}, "killed": {"fast_path: false\n", syscall.SIGKILL}} {
		t.Run(name, func(t *testing.T) {
			g := newGate(t).start(fixedList + test.config)
			idle, begun, stream := g.hold(), g.hold().Send(login(onList)[:20]), g.tunnel()
			g.replace()
			g.replace()
			g.signal(g.pid(), test.end)
			idle.WantHangUp()
			_, _ = io.WriteString(begun, login(onList)[20:]) // it may be closed already
			if got, _ := io.ReadAll(begun); len(got) > 0 {
				t.Errorf("a login that had begun got %q", got)
			}
			stream.wantAlive(t)
		})
	}
}

func TestGateOutlivesTheReaderOfItsLog(t *testing.T) {
	g := newGate(t)
	st.Must(t, syscall.Mkfifo(g.path("log"), 0o600))
	g.configure("allowlist: {file: list.txt}\n")
	g.write("list.txt", onList+"\n192.0.2.1\n")
	rig.Start(t, exec.Command("sh", "-c", `exec "$0" serve --config "$1" 2>"$2"`, rig.Binary(), g.path("gate.yaml"), g.path("log")))
	reader, err := os.Open(g.path("log"))
	st.Must(t, err)
	rig.WaitReady(t, g.admin)

	// The gate samples its log in a flood, so requests alone would not fill the pipe.
	pipe, err := syscall.Open(g.path("log"), syscall.O_WRONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	st.Must(t, err)
	defer syscall.Close(pipe)
	for err == nil {
		_, err = syscall.Write(pipe, []byte("\n"))
	}
	if !errors.Is(err, syscall.EAGAIN) {
		t.Fatalf("the pipe is not full: %v", err)
	}
	g.wantGuarded()
	g.write("list.txt", onList+"\n")
	rig.Eventually(t, "the removal is in force", func() bool { return g.status("192.0.2.1") == 403 })
	g.wantGuarded()

	reader.Close()
	rig.Eventually(t, "lost lines are counted", func() bool {
		g.wantGuarded()
		metrics := st.Do(t, st.Client(t, g.admin, 1, nil), st.Request(t, "GET", "http://localhost/metrics", nil))
		return regexp.MustCompile(`(?m)^logingate_log_lines_dropped_total [1-9]`).MatchString(metrics.Body)
	})
	g.wantGuarded()
}

func TestOldGateGoesOnIfTheNewOneFails(t *testing.T) {
	g := newGate(t)
	g.listen = st.Socket(t) // which a new gate that fails must not remove
	g.start(fixedList)
	c := g.tunnel()

	g.configure(fixedList + "mode: reprot\n")
	g.failToReplace(g.first, "gate.yaml:7: mode: ")
	admin := g.admin
	g.admin = strings.TrimPrefix(g.upstream, "http://")
	g.configure(fixedList)
	g.failToReplace(g.first, "address already in use")
	g.admin = admin
	g.configure(fixedList)

	for program, why := range map[string]string{
		g.path("missing"):           "no such file",
		testenv.Program(t, "false"): "ended before it was ready (exit status 1)",
		rig.Released(t):             "ended before it was ready (exit status 2)",
	} {
		g.install(program)
		g.failToReplace(g.first, why)
	}

	g.install(rig.Binary())
	g.replace()
	c.wantAlive(t)
	g.wantGuarded()
}

func TestNewGateMayListenElsewhere(t *testing.T) {
	g := newGate(t).start(fixedList)
	g.listen = testenv.FreeAddr(t)
	g.configure(fixedList)
	g.replace()
	g.await("stopped", 1)
	g.wantGuarded()
	rig.WaitReady(t, g.admin)
}

func TestOldGateServesUntilTheNewOneHasEveryPart(t *testing.T) {
	var asked atomic.Int64
	back := make(chan struct{})
	feed := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if asked.Add(1) > 1 {
			select {
			case <-back:
			case <-r.Context().Done():
				return
			}
		}
		fmt.Fprintln(w, onList)
	}))
	t.Cleanup(feed.Close)
	g := newGate(t)
	g.write("ca.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: feed.Certificate().Raw})))
	g.start(fmt.Sprintf("allowlist: {always_allow: [192.0.2.1], include: [%q]}\n", feed.URL), "env", "SSL_CERT_FILE="+g.path("ca.pem"))
	rig.Eventually(t, "the feed is read", func() bool { return g.status(onList) == 200 })

	for i := range int64(2) { // the second signal starts over
		g.signal(g.first, syscall.SIGUSR2)
		rig.Eventually(t, "a new gate asks for the feed", func() bool { return asked.Load() >= 2+i })
		for range 20 {
			g.wantGuarded()
		}
	}
	if len(g.lines("replaced")) > 0 {
		t.Fatal("a gate without the feed took over")
	}

	// The new gate has read the config already, and must hear of this.
	g.configure(fmt.Sprintf("allowlist: {include: [%q]}\n", feed.URL))
	g.signal(g.first, syscall.SIGHUP)
	g.await("config reloaded", 1)
	close(back)
	g.await("listening", 2)
	g.await("draining", 1)
	g.wantGuarded()
	if got := g.status("192.0.2.1"); got != 403 {
		t.Errorf("an address that was removed meanwhile got %d", got)
	}
}

func TestProcessOneDeclines(t *testing.T) {
	unshare := []string{testenv.Program(t, "unshare"), "--map-root-user", "--pid", "--fork", "--kill-child"}
	if out, err := exec.Command(unshare[0], append(unshare[1:], "true")...).CombinedOutput(); err != nil {
		testenv.Missing(t, fmt.Sprintf("the right to make namespaces (%s)", out))
	}
	g := newGate(t).start(fixedList, unshare...)
	child, err := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", g.first))
	st.Must(t, err)
	pid, err := strconv.Atoi(strings.TrimSpace(string(child)))
	st.Must(t, err)
	g.failToReplace(pid, "process 1")
}

func TestGrantsAndReportsGoOnThroughAReplacement(t *testing.T) {
	g, api := newGate(t), testenv.FreeAddr(t)
	logingate := func(args ...string) string { return rig.Run(t, exec.Command(rig.Binary(), args...)) }
	manage := func(args ...string) string {
		return logingate(append(args, "--edgerc", g.path("edgerc"), "--ca-file", g.path("tls.crt"))...)
	}
	g.write("edgerc", logingate("api", "client", "add", "admin", "--data", g.dir, "--host", api))
	rig.Listening(t, exec.Command(rig.Binary(), "api", "serve", "--data", g.dir, "--listen", api, "--admin-from", "127.0.0.1"), api)
	manage("allowlist", "add", onList)
	manage("allowlist", "enable")
	manage("grant", "add", "192.0.2.1", "--site", "wiki")
	const config = "site_name: wiki\nallowlist: {report: %t, akamai: {edgerc: edgerc, ca_file: tls.crt}}\n"
	g.start(fmt.Sprintf(config, false))
	rig.Eventually(t, "the grant holds", func() bool { return g.status("192.0.2.1") == 200 })
	g.status("192.0.2.2")

	for i, client := range []string{"192.0.2.3", "192.0.2.4"} {
		g.configure(fmt.Sprintf(config, true))
		g.replace()
		if granted, other := g.status("192.0.2.1"), g.status(client); granted != 200 || other != 403 {
			t.Errorf("the grant's holder got %d, and a stranger %d", granted, other)
		}
		g.await("stopped", i+1)
	}
	var refusals string
	rig.Eventually(t, "both gates have reported", func() bool {
		refusals = manage("refusals", "--site", "wiki", "--json")
		return strings.Contains(refusals, "192.0.2.3") && strings.Contains(refusals, "192.0.2.4")
	})
	if strings.Contains(refusals, "192.0.2.2") {
		t.Errorf("a gate with report: false has reported: %s", refusals)
	}
}
