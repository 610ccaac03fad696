package keeper

import (
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
)

func TestEntryEndsOnTime(t *testing.T) {
	for name, meanwhile := range map[string]func(h *harness, spec Spec, path string) *harness{
		"in a file that does not change": func(h *harness, _ Spec, _ string) *harness { return h.run() },
		"while nothing runs":             func(h *harness, _ Spec, _ string) *harness { return h },
		"with the source down": func(h *harness, _ Spec, path string) *harness {
			must(h.t, os.Remove(path))
			return h.run()
		},
		"in a file that was emptied": func(h *harness, _ Spec, path string) *harness {
			writeFile(h.t, path, "")
			return h.run()
		},
		"after a restart from the cache": func(h *harness, spec Spec, path string) *harness {
			must(h.t, os.Remove(path))
			return start(h.t, Options{}, spec).run()
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), "list")
				writeFile(t, path, home+until(time.Minute)+"\n"+office+until(2*time.Minute))
				spec := Spec{Source: reader.File(path), CacheFile: path + ".cache", Interval: 24 * time.Hour}
				h := meanwhile(start(t, Options{}, spec), spec, path)
				h.expectAfter(time.Minute-time.Millisecond, home+" "+office)
				h.expectAfter(time.Millisecond, office)
				h.expectLog("entries expired", "removed_blocks:["+home+"]")
				h.expectAfter(time.Minute, "") // the last entry: a list that admits no one
			})
		})
	}
}

func TestGrantEndsOnTimeWithItsServerDown(t *testing.T) {
	api := newWeb(t)
	synctest.Test(t, func(t *testing.T) {
		api.setBlocks(office)
		api.setGrants(protocol.Grant{Entry: home, Expires: new(time.Now().Add(time.Minute))})
		spec := Spec{Source: api.source(t), CacheFile: filepath.Join(t.TempDir(), "cache")}
		first := start(t, Options{}, spec)
		first.syncTo(home + " " + office)
		api.takeDown(statusPath)
		restarted := start(t, Options{}, spec)
		restarted.expectAfter(time.Minute-time.Millisecond, home+" "+office)
		restarted.expectAfter(time.Millisecond, office)
		first.expect(office)
	})
}

func TestExpiredEntryHidesNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "list")
		writeFile(t, path, "198.51.100.7"+until(time.Minute)+" # Ann\n198.51.100.7"+until(time.Hour)+" # Ann\n"+office+" # office")
		h, ann := start(t, Options{}, Spec{Source: reader.File(path)}), netip.MustParseAddr("198.51.100.7")
		if m, _ := h.Find(DefaultSite, ann); m.Part != "file "+path || !m.Expires.Equal(time.Now().Add(time.Hour)) {
			t.Errorf("found %+v", m)
		}
		for _, want := range []string{"Ann", "office"} {
			time.Sleep(40 * time.Minute)
			if block, _ := h.list.Load().Lookup(ann); block.Comment != want {
				t.Errorf("got %+v, want the block of %s", block, want)
			}
		}
	})
}

func TestEndedGrantIsRememberedForAWeek(t *testing.T) {
	api := newWeb(t)
	synctest.Test(t, func(t *testing.T) {
		ends, ann := time.Now().Add(time.Minute), netip.MustParseAddr("192.0.2.7")
		api.setBlocks(office)
		api.setGrants(protocol.Grant{Entry: home, Expires: &ends})
		spec := Spec{Source: api.source(t), CacheFile: filepath.Join(t.TempDir(), "cache")}
		start(t, Options{}, spec).syncTo(home + " " + office)
		api.setGrants()
		for _, want := range []int{1, 1, 0} {
			time.Sleep(3 * 24 * time.Hour)
			h := start(t, Options{}, spec)
			h.syncTo(office)
			if got := h.NearMisses(DefaultSite, ann); len(got) != want || want > 0 && !got[0].Expires.Equal(ends) {
				t.Errorf("after %s: got %v", time.Since(ends), got)
			}
		}
	})
}
