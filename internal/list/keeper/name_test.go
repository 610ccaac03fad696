package keeper

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/reader"
)

func TestNameIsFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dns zone
		dns.set("home.example", "192.0.2.7", "2001:db8:5:6::1", "127.0.0.1", "0.0.0.0", "::", "::1")
		h := start(t, Options{lookup: dns.lookup}, Spec{Include: includes(t, reader.InList, "dns:home.example/64")}).run()
		must(t, h.Wait(t.Context()))
		h.expectAfter(0, home+" 2001:db8:5:6::/64")

		dns.set("home.example", "192.0.2.8")
		h.expectAfter(defaultInterval, "192.0.2.8/32")

		dns.set("home.example", fail4, fail6)
		h.expectAfter(time.Hour-defaultInterval, "192.0.2.8/32")
		h.expectAfter(defaultInterval, "")
		h.expectMetric("logingate_part_stale dns:home.example", 1)
		h.expectLog("part failed", "part is stale")

		dns.set("home.example", "192.0.2.7")
		h.expectAfter(defaultInterval, home)
		dns.set("home.example")
		h.expectAfter(defaultInterval, "")
		h.expectMetric("logingate_part_stale dns:home.example", 0)
		dns.set("home.example", "127.0.0.1", "::")
		h.expectAfter(time.Hour, "")
		for _, says := range []string{"part recovered", "no such name", "is offline"} {
			if got := strings.Count(h.logText(), says); got != 1 {
				t.Errorf("the log says %q %d times", says, got)
			}
		}
	})
}

func TestFamiliesOfANameAgeApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dns zone
		dns.set("home.example", "192.0.2.7", "2001:db8::1")
		h := start(t, Options{lookup: dns.lookup}, Spec{Include: includes(t, reader.InList, "dns:home.example")}).run()
		h.expectAfter(0, home+" 2001:db8::1/128")
		dns.set("home.example", "192.0.2.8", fail6)
		h.expectAfter(time.Hour-time.Second, "192.0.2.8/32 2001:db8::1/128")
		h.expectAfter(time.Second, "192.0.2.8/32")
	})
}

func TestNamesComeAndGoWithTheirFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dns zone
		var text strings.Builder
		for i := range listfile.MaxNames {
			dns.set(fmt.Sprintf("h%d.example", i), fmt.Sprintf("10.0.%d.%d", i/256, i%256))
			fmt.Fprintf(&text, "dns:h%d.example%s\n", i, until(10*time.Second))
		}
		path := filepath.Join(t.TempDir(), "list")
		writeFile(t, path, text.String())
		h := start(t, Options{lookup: dns.lookup}, Spec{Source: reader.File(path)}).run()
		synctest.Wait()
		h.expectMetric("logingate_list_blocks", listfile.MaxNames)

		h.expectAfter(10*time.Second, "")
		dns.takeQueries()
		h.expectAfter(time.Minute, "")
		if n, parts := dns.takeQueries(), h.Parts(); n != 0 || len(parts) != 1 {
			t.Errorf("names that have expired got %d queries, and there are %d parts", n, len(parts))
		}
	})
}

func TestProxiesAreLoadedOnceEveryPartHasAnswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dns zone
		dns.set("traefik", fail4, fail6)
		dir := t.TempDir()
		file := filepath.Join(dir, "proxies.txt")
		spec := Spec{AlwaysAllow: breakGlass, CacheFile: filepath.Join(dir, "cache"), Proxies: includes(t, reader.AsProxy, office, "dns:traefik", "file:"+file)}
		h := start(t, Options{lookup: dns.lookup}, spec).run()
		expect := func(h *harness, loaded bool, blocks string) {
			t.Helper()
			time.Sleep(time.Minute)
			if got := h.Proxies().Load(); got.Loaded() != loaded || blocksOf(got) != blocks {
				t.Fatalf("loaded is %t, with %q", got.Loaded(), blocksOf(got))
			}
		}
		expect(h, false, office)
		dns.set("traefik", "127.0.0.1") // which a proxy may well be
		expect(h, false, "127.0.0.1/32 "+office)
		writeFile(t, file, "")
		expect(h, true, "127.0.0.1/32 "+office)
		h.expect(home) // and no proxy is on the list
		if strings.Contains(h.logText(), "offline") {
			t.Error("a proxy on loopback was taken for offline")
		}

		dns.set("traefik", fail4, fail6)
		expect(start(t, Options{lookup: dns.lookup}, spec), true, "127.0.0.1/32 "+office)

		dns.set("envoy", fail4, fail6)
		writeFile(t, file, "dns:envoy")
		expect(h, true, "127.0.0.1/32 "+office)
		h.load(spec)
		expect(h, true, "127.0.0.1/32 "+office)
	})
}

func TestLookAgainIsPromptAndLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var dns zone
		spec := Spec{Interval: time.Hour, Include: includes(t, reader.InList, "dns:home.example"), Proxies: includes(t, reader.AsProxy, "dns:traefik")}
		h := start(t, Options{lookup: dns.lookup}, spec).run()
		synctest.Wait()
		dns.takeQueries()
		dns.set("traefik", "192.0.2.7")
		for range 1000 {
			h.LookAgain()
			time.Sleep(5 * time.Millisecond)
			if got := blocksOf(h.Proxies().Load()); got != home {
				t.Fatalf("the proxies are %q", got)
			}
		}
		if n := dns.takeQueries(); n != 5 {
			t.Errorf("%d queries in five seconds", n)
		}
	})
}
