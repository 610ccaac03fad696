package keeper

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/reader"
)

// named is a source that is down, and has the name in testdata/cache-v1.
type named struct{ reader.Source }

func (named) String() string { return "api api.example" }

var down = named{constant(listOf(), errDown)}

func fixture(t testing.TB) string {
	data, err := os.ReadFile("../cache/testdata/cache-v1")
	must(t, err)
	return string(data)
}

func TestVersion1IsReadAndWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cache")
	writeFile(t, path, fixture(t))
	h := newHarness(t, Spec{Source: down, CacheFile: path})
	h.expect("off " + home + " " + office + " 2001:db8:a::/48")
	must(t, h.Wait(t.Context()))
	snapshot := h.list.Load()
	readAt, comment := snapshot.Terms().ReadAt, slices.Collect(snapshot.Blocks())[1].Comment
	if !readAt.Equal(time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)) || comment != "the \"café\"\nupstairs" {
		t.Errorf("read at %s, with the comment %q", readAt, comment)
	}

	must(t, os.Remove(path))
	h.rewriteCache()
	if written, _ := os.ReadFile(path); string(written) != fixture(t) {
		t.Errorf("the format has changed, so raise its version:\n%s", written)
	}
}

func TestMaxStaleHoldsAcrossRestarts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := Spec{Source: named{constant(listOf(office), nil)}, CacheFile: filepath.Join(t.TempDir(), "new", "cache"), MaxStale: time.Hour}
		first := newHarness(t, config)
		first.syncTo(office)
		time.Sleep(50 * time.Minute)
		first.syncTo(office) // unchanged, and the hour starts again

		config.Source = down
		for _, stale := range []float64{0, 1} {
			time.Sleep(40 * time.Minute)
			restarted := newHarness(t, config)
			restarted.expect(office)
			restarted.expectMetric("logingate_list_stale", stale)
		}
	})
}

// resealed returns a cache with the checksum that its content calls for.
func resealed(cache string) string {
	content, _, _ := strings.Cut(cache, "sha256 ")
	return content + fmt.Sprintf("sha256 %x\n", sha256.Sum256([]byte(content)))
}

func TestUnsoundCacheIsIgnoredAndReplaced(t *testing.T) {
	good := fixture(t)
	for _, tt := range []struct{ cache, says string }{
		{"", "damaged"},
		{office + "\n", "damaged"},
		{good[:len(good)/2], "damaged"},
		{strings.Replace(good, "/24", "/20", 1), "damaged"},
		{resealed(strings.Replace(good, "/24", "/99", 1)), "damaged"},
		{resealed(strings.Replace(good, `"version":1`, `"version":3`, 1)), "version 3"},
		{resealed(strings.Replace(good, "api.example", "other.example", 1)), "another source"},
		{resealed(strings.Replace(good, "2026", "2999", 1)), "in the future"},
	} {
		config := Spec{Source: named{constant(listOf(home), nil)}, CacheFile: filepath.Join(t.TempDir(), "cache"), MaxStale: time.Hour}
		writeFile(t, config.CacheFile, tt.cache)
		h := newHarness(t, config)
		h.expect("none")
		h.expectLog("cache ignored", tt.says)
		h.syncTo(home)
		newHarness(t, config).expect(home)
	}
}

func TestCacheThatCannotBeWrittenHoldsNothingBack(t *testing.T) {
	h := newHarness(t, Spec{Source: constant(listOf(office), nil), CacheFile: t.TempDir()})
	h.syncTo(office)
	h.expectMetric("cache", 1)
	h.expectLog("cache not written")
}

func TestCacheThatCannotBeReplacedIsRemoved(t *testing.T) {
	// No file can be made beside one whose name is as long as a name can be.
	path := filepath.Join(t.TempDir(), strings.Repeat("c", 255))
	writeFile(t, path, fixture(t)) // the switch is off
	h := newHarness(t, Spec{Source: named{constant(listOf(office), nil)}, CacheFile: path})
	h.syncTo(office)
	h.expectLog("cache not written")
	newHarness(t, Spec{Source: down, CacheFile: path}).expect("none")
}

func sampleV2(t testing.TB) string {
	data, err := os.ReadFile("../cache/testdata/cache-v2")
	must(t, err)
	return string(data)
}

func TestVersion2IsReadAndWritten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, 1, 2, 3, 10, 0, 0, time.UTC)))
		path := filepath.Join(t.TempDir(), "cache")
		writeFile(t, path, sampleV2(t))
		h := newHarness(t, Spec{Source: down, CacheFile: path, Include: includes(t, reader.InList, "https://lists.example/offices.txt?key=1")})
		h.expect(home + " 192.0.2.16/28 " + office + " 203.0.113.9/32 2001:db8:5:6::/64")

		h.rewriteCache()
		if written, _ := os.ReadFile(path); string(written) != sampleV2(t) {
			t.Errorf("the format has changed, so raise its version:\n%s", written)
		}
	})
}

// sampleServer returns the source that two samples name. It is never called.
func sampleServer(t *testing.T) reader.Source {
	edgerc := filepath.Join(t.TempDir(), "edgerc")
	writeFile(t, edgerc, "[default]\nhost = localhost:18761\nclient_token = a\naccess_token = b\nclient_secret = c\n")
	source, err := reader.API(akamai.Config{Edgerc: edgerc})
	must(t, err)
	return source
}

func TestBrowserGrantsAreReadAndWritten(t *testing.T) {
	sample, err := os.ReadFile("../cache/testdata/cache-v2-browsers")
	must(t, err)
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, 1, 2, 11, 0, 0, 0, time.UTC)))
		path := filepath.Join(t.TempDir(), "cache")
		writeFile(t, path, string(sample))
		h := start(t, Options{}, Spec{Source: sampleServer(t), CacheFile: path})
		h.expect(office + " 203.0.113.9/32")
		expect := func(want ...string) {
			t.Helper()
			got := []string{h.browserAt("git", true, "1.ANN"), h.browserAt("wiki", false, "1.BOB"), h.browserAt("wiki", true, "1.BOB")}
			if !slices.Equal(got, want) {
				t.Errorf("the browsers are those of %q, want %q", got, want)
			}
		}
		expect("ann@example.com", "Bob", "")
		must(t, os.Remove(path))
		h.rewriteCache()
		if written, _ := os.ReadFile(path); string(written) != string(sample) {
			t.Errorf("the format has changed, so raise its version:\n%s", written)
		}
		time.Sleep(time.Hour)
		expect("", "Bob", "")
	})
}

// The program of 6ce5353 wrote this sample, beside its own server.
func TestCacheOfRelease6ce5353IsReadWhole(t *testing.T) {
	sample, err := os.ReadFile("../cache/testdata/cache-6ce5353")
	must(t, err)
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, 12, 25, 0, 30, 0, 0, time.UTC)))
		path, source := filepath.Join(t.TempDir(), "cache"), sampleServer(t)
		writeFile(t, path, string(sample))
		h := start(t, Options{}, Spec{Source: source, CacheFile: path, Proxies: includes(t, reader.AsProxy, "dns:localhost"), Sites: []Site{{Name: "git"}, {Name: DefaultSite}}})
		h.expect(office + " 203.0.113.9/32 2001:db8:a::/48")
		if git, proxies := blocksOf(h.List("git").Load()), blocksOf(h.Proxies().Load()); !strings.Contains(git, "203.0.113.10/32") || proxies != "127.0.0.1/32" {
			t.Errorf("git has %q, and the proxies are %q", git, proxies)
		}
		must(t, os.Remove(path))
		h.rewriteCache()
		if written, _ := os.ReadFile(path); string(written) != string(sample) {
			t.Errorf("that release may not read this:\n%s", written)
		}
		h.expectAfter(24*time.Hour, office+" 2001:db8:a::/48")
	})
}

func TestCachedPartsOutliveAChangeOfSource(t *testing.T) {
	dir := t.TempDir()
	vpn := filepath.Join(dir, "vpn.txt")
	writeFile(t, vpn, home)
	spec := Spec{Source: constant(listOf(office), nil), Include: includes(t, reader.InList, "file:"+vpn), CacheFile: filepath.Join(dir, "cache")}
	newHarness(t, spec).syncTo(home + " " + office)

	spec.Source = down
	h := newHarness(t, spec)
	h.expectLog("another source")
	if got := blocksOf(h.list.Load()); got != home || h.list.Load().Loaded() {
		t.Errorf("the list holds %q", got)
	}
}

func (h *harness) rewriteCache() {
	h.call(func() { h.saver.want(true, true, 0) })
	h.flush(h.t.Context())
}
