package parts_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
)

func (g *gate) remove(name string) {
	g.t.Helper()
	if err := os.Remove(filepath.Join(g.dir, name)); err != nil {
		g.t.Fatal(err)
	}
}

func TestReleasesShareACache(t *testing.T) {
	t.Parallel()
	first, second := rig.Released(t), rig.Release(t, rig.SecondRelease)
	for _, programs := range [][2]string{{first, rig.Binary()}, {rig.Binary(), first}, {second, rig.Binary()}, {rig.Binary(), second}} {
		g := newGate(t, behindProxy+"allowlist: {file: list.txt, cache_file: cache}")
		g.write("list.txt", ann+" # Ann's \"café\"\n2001:db8:a::/48\n")
		g.startAs(programs[0]).awaitLogin(ann, http.StatusOK)
		g.Stop()
		g.remove("list.txt")

		g.startAs(programs[1]).expectLogin(ann, http.StatusOK)
		g.expectLogin("2001:db8:a::1", http.StatusOK)
		g.expectLogin(bob, http.StatusForbidden)
		expectText(t, g.page("/"), `Ann's "café"`)
	}
}

// The keeper's own tests show the exact instant, on a fake clock.
func TestLastEntryEndsAfterARestartWithTheSourceDown(t *testing.T) {
	t.Parallel()
	g, ends := newGate(t, behindProxy+"allowlist: {file: list.txt, cache_file: cache, interval: 1h}"), time.Now().Add(5*time.Second).Truncate(time.Second)
	g.write("list.txt", ann+" expires="+ends.Format(time.RFC3339)+"\n")
	g.start().Stop()
	g.remove("list.txt")
	g.start().awaitLogin(ann, http.StatusForbidden)
	late := time.Since(ends)
	if t.Logf("the first refusal came %s after the entry's end", late); late < 0 {
		t.Error("the entry ended early")
	}
}

func TestRemovalAppliesWhenVisitorsHoldEveryDescriptor(t *testing.T) {
	t.Parallel()
	const limit = 64
	dns := newDNS(t).start("192.0.2.7 home.example\n", "--local=/example/")
	g := newGate(t, behindProxy+"allowlist: {file: list.txt, cache_file: cache, include: [dns:home.example], interval: 1s, resolver: '"+dns.addr+"'}")
	g.write("list.txt", ann+"\n")
	g.startAs("sh", "-c", fmt.Sprintf(`ulimit -n %d && exec "$@"`, limit), "sh", rig.Binary()).awaitLogin(ann, http.StatusOK)
	g.awaitLogin("192.0.2.7", http.StatusOK)
	for range 2 * limit {
		conn, err := net.Dial("tcp", g.addr)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		fmt.Fprint(conn, "POST /login HTTP/1.1\r\nHost: app.example\r\n\r\n") // and then it idles
	}
	g.WaitFor(t, "cannot accept a connection")
	g.write("list.txt", bob+"\n")
	g.WaitFor(t, `"removed_blocks":["`+ann)
	dns.set("")
	g.WaitFor(t, `"removed_blocks":["192.0.2.7`)
	rig.Eventually(t, "the cache follows", func() bool {
		cache, _ := os.ReadFile(filepath.Join(g.dir, "cache"))
		return strings.Contains(string(cache), bob)
	})
}

func TestCacheAdmitsNoOneWhoWasRemovedWhileTheGateWasStopped(t *testing.T) {
	t.Parallel()
	var removed atomic.Bool
	answer := make(chan struct{})
	url, trust := serveTLS(t, func(w http.ResponseWriter, r *http.Request) {
		if !removed.Load() {
			fmt.Fprintln(w, ann)
			return
		}
		select {
		case <-answer:
			fmt.Fprintln(w, bob)
		case <-r.Context().Done():
		}
	})
	g := newGate(t, behindProxy+"allowlist: {include: ['"+url+"'], cache_file: cache}", trust)
	g.start().awaitLogin(ann, http.StatusOK)
	g.Stop()
	removed.Store(true)

	began := time.Now()
	if status := g.start().send(proxy, ann, "/page"); status != http.StatusOK {
		t.Errorf("a page got %d", status)
	}
	time.AfterFunc(200*time.Millisecond, func() { close(answer) })
	// On a machine so slow that the read takes 3 s, the cache rightly holds.
	if status := g.send(proxy, ann, "/login"); status != http.StatusForbidden && time.Since(began) < 3*time.Second {
		t.Errorf("the login got %d", status)
	}
}
