package keeper

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/list/reader"
)

// followFile runs test against a keeper that has loaded a file of the office
// and would not poll for an hour. Time is synctest's, so waits are exact.
func followFile(t *testing.T, config Spec, test func(h *harness, path string)) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "list")
		writeFile(t, path, office)
		config.Source, config.Interval = reader.File(path), time.Hour
		began := time.Now()
		h := newHarness(t, config).run()
		must(t, h.Wait(t.Context()))
		if waited := time.Since(began); waited > 0 {
			t.Errorf("the first list took %s", waited)
		}
		test(h, path)
	})
}

func (h *harness) expectAfter(d time.Duration, list string) {
	h.t.Helper()
	time.Sleep(d)
	synctest.Wait()
	h.expect(list)
}

func TestFileIsFollowedHoweverItIsReplaced(t *testing.T) {
	padding := "\n#" + strings.Repeat("-", 256<<10)
	keepTime := func(t *testing.T, path string, change func()) {
		info, err := os.Stat(path)
		must(t, err)
		change()
		must(t, os.Chtimes(path, info.ModTime(), info.ModTime()))
	}
	for name, replace := range map[string]func(t *testing.T, path, text string){
		"in place": func(t *testing.T, path, text string) { writeFile(t, path, text) },
		"in place, with the same size and time": func(t *testing.T, path, text string) {
			keepTime(t, path, func() { writeFile(t, path, text) })
		},
		"by rename, large, with the same size and time": func(t *testing.T, path, text string) {
			keepTime(t, path, func() {
				writeFile(t, path+".new", text+padding)
				must(t, os.Rename(path+".new", path))
			})
		},
		"as a ConfigMap is": func(t *testing.T, path, text string) {
			if runtime.GOOS == "windows" {
				t.Skip("symlinks need a privilege")
			}
			data, version := filepath.Join(filepath.Dir(path), "..data"), t.TempDir()
			writeFile(t, filepath.Join(version, "list"), text)
			must(t, os.Symlink(version, data+"_tmp"))
			must(t, os.Rename(data+"_tmp", data))
			if _, err := os.Readlink(path); err != nil {
				must(t, os.Remove(path))
				must(t, os.Symlink("..data/list", path))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			followFile(t, Spec{}, func(h *harness, path string) {
				for i := range 3 {
					block := fmt.Sprintf("203.0.113.%d/32", i)
					replace(h.t, path, block)
					h.expectAfter(time.Second, block)
				}
			})
		})
	}
}

func TestFileIsNotCaughtInMidWrite(t *testing.T) {
	followFile(t, Spec{MaxStale: 300 * time.Millisecond}, func(h *harness, path string) { // so polls come too
		for _, text := range []string{"", "192.0.2.7", "192.0.2.77\n", "192.0.2.77\n10.0.0.0/8"} {
			writeFile(h.t, path, text)
			h.expectAfter(450*time.Millisecond, office)
		}
		writeFile(h.t, path, home)
		h.expectAfter(2*time.Second, home)
		h.expectMetric("file", 0)
	})
}

func TestFileThatNeverStandsStillIsFollowed(t *testing.T) {
	rename := func(t *testing.T, path, text string) {
		writeFile(t, path+".new", text)
		must(t, os.Rename(path+".new", path))
	}
	inPlace := func(t *testing.T, path, text string) { writeFile(t, path, text) }
	for name, tt := range map[string]struct {
		write func(t *testing.T, path, text string)
		text  func(i int) string
	}{
		"renamed over":                  {rename, func(int) string { return home }},
		"renamed over, with a stamp":    {rename, func(i int) string { return fmt.Sprintf("# %d\n%s", i, home) }},
		"renamed over, and ever longer": {rename, func(i int) string { return home + strings.Repeat("\n#", i) }},
		"rewritten":                     {inPlace, func(int) string { return home }},
		"rewritten, with a stamp":       {inPlace, func(i int) string { return fmt.Sprintf("# %d\n%s\n", i, home) }},
	} {
		t.Run(name, func(t *testing.T) {
			followFile(t, Spec{}, func(h *harness, path string) {
				for i := range 7 {
					tt.write(h.t, path, tt.text(i))
					time.Sleep(251 * time.Millisecond)
				}
				h.expect(home)
			})
		})
	}
}

func TestFileThatGrowsSlowlyIsTakenOnlyAtItsEnd(t *testing.T) {
	followFile(t, Spec{}, func(h *harness, path string) {
		for i := range 30 {
			writeFile(h.t, path, strings.Repeat(home+"\n", i))
			h.expectAfter(301*time.Millisecond, office)
		}
		h.expectAfter(time.Second, home)
	})
}

func TestRemovalAppliesInAFileThatNeverStopsGrowing(t *testing.T) {
	for end, want := range map[string]string{"\n": home, "": office} {
		followFile(t, Spec{}, func(h *harness, path string) {
			for i := range 110 {
				writeFile(h.t, path, home+strings.Repeat("\n#", i)+end)
				time.Sleep(301 * time.Millisecond)
			}
			h.expect(want)
		})
	}
}

func TestBadFileLeavesTheLastGoodList(t *testing.T) {
	followFile(t, Spec{MaxStale: time.Minute}, func(h *harness, path string) {
		h.expectAfter(3*time.Minute, office)
		h.expectMetric("logingate_list_stale", 0) // an unchanged file is a good read

		writeFile(h.t, path, home+"\n198.51.100.0/2")
		h.expectAfter(2*time.Second, office)
		must(h.t, os.Remove(path))
		h.expectAfter(3*time.Minute, office)
		h.expectLog("list:2:", "reading the list", "cause:file")
		h.expectMetric("logingate_list_stale", 1)

		writeFile(h.t, path, office)
		h.expectAfter(2*time.Second, office)
		h.expectMetric("logingate_list_stale", 0)

		writeFile(h.t, path, "ip,enabled\n"+office+",no")
		h.expectAfter(2*time.Second, "")
	})
}

func TestFileThatAppearsLaterMustStandStillToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "list")
		h := newHarness(t, Spec{Source: reader.File(path)}).run()
		h.expectAfter(time.Minute, "none")
		writeFile(t, path, office)
		h.expectAfter(450*time.Millisecond, "none")
		h.expectAfter(time.Second, office)
	})
}

// BenchmarkLoad reports what a file of 1,000,000 blocks costs beside one of
// 100,000: in time, in bytes allocated, and in bytes kept.
func BenchmarkLoad(b *testing.B) {
	type cost struct{ seconds, allocated, kept float64 }
	newLoader := func(blocks int) func(*cost) {
		var text []byte
		for i := range uint32(blocks) {
			n := i * 2654435761 // odd, so that no address repeats
			text = append(netip.AddrFrom4([4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}).AppendTo(text), "/32\n"...)
		}
		path := filepath.Join(b.TempDir(), "list")
		writeFile(b, path, string(text))
		return func(total *cost) {
			var before, after runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&before)
			began := time.Now()
			k, _, err := ReadOnce(b.Context(), Spec{Source: reader.File(path)})
			must(b, err)
			list := k.List(DefaultSite)
			total.seconds += time.Since(began).Seconds()
			runtime.GC()
			runtime.ReadMemStats(&after)
			total.allocated += float64(after.TotalAlloc - before.TotalAlloc)
			total.kept += float64(after.HeapAlloc) - float64(before.HeapAlloc)
			if got := list.Load().Len(); got != blocks {
				b.Fatalf("loaded %d blocks of %d", got, blocks)
			}
		}
	}
	loadSmall, loadLarge := newLoader(100_000), newLoader(1_000_000)
	var small, large cost
	for b.Loop() {
		loadSmall(&small)
		loadLarge(&large)
	}
	b.ReportMetric(small.seconds*1000/float64(b.N), "100k-ms")
	b.ReportMetric(small.kept/(1<<20)/float64(b.N), "100k-kept-MiB")
	b.ReportMetric(large.seconds/small.seconds, "time-ratio")
	b.ReportMetric(large.allocated/small.allocated, "allocated-ratio")
	b.ReportMetric(large.kept/small.kept, "kept-ratio")
}
