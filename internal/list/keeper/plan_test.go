package keeper

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/dnsname"
	"github.com/logingate/logingate/internal/list/reader"
)

func TestReloadsHoldNoRemovalBack(t *testing.T) {
	followFile(t, Spec{}, func(h *harness, path string) {
		writeFile(h.t, path, home)
		for i := range 5 {
			h.load(Spec{Source: reader.File(path), Interval: time.Hour + time.Duration(i)})
			time.Sleep(200 * time.Millisecond)
		}
		h.expect(home)
	})
}

func TestReloadIsAllOrNothing(t *testing.T) {
	web, dns, dir := newWeb(t), new(zone), t.TempDir()
	web.setBlocks(office)
	web.set("old", "192.0.2.1")
	web.set("new", "192.0.2.2")
	dns.set("home.example", "192.0.2.7")
	h := start(t, Options{lookup: dns.lookup}, Spec{Source: web.source(t), Include: includes(t, reader.InList, web.URL+"/old")})
	h.syncTo("192.0.2.1/32 " + office)
	web.takeCalls()

	next := Spec{Source: reader.File(filepath.Join(dir, "missing")), Include: includes(t, reader.InList, web.URL+"/old", web.URL+"/new", "dns:home.example")}
	if _, err := h.Prepare(t.Context(), next); err == nil || !strings.Contains(err.Error(), "the new source cannot be read") {
		t.Fatalf("got %v", err)
	}
	web.takeDown(statusPath) // the same source may be down
	next.Source = web.source(t)
	plan, err := h.Prepare(t.Context(), next)
	must(t, err)
	h.expect("192.0.2.1/32 " + office)

	plan.Commit()
	if calls := web.takeCalls(); calls != "new" {
		t.Errorf("the reload called %q", calls)
	}
	h.run().awaitList("192.0.2.1/32 192.0.2.2/32 " + home + " " + office)
	h.load(Spec{AlwaysAllow: breakGlass})
	h.expect(home)
}

func TestNoStartWaitsForAPart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hang := func(ctx context.Context, _ string) (v4, v6 dnsname.Answer) {
			<-ctx.Done()
			return dnsname.Answer{Err: errDown}, dnsname.Answer{Err: errDown}
		}
		began, vpn := time.Now(), filepath.Join(t.TempDir(), "vpn.txt")
		writeFile(t, vpn, office)
		h := start(t, Options{lookup: hang}, Spec{Include: includes(t, reader.InList, "dns:home.example", "file:"+vpn, "file:"+vpn+".missing")}).run()
		h.expect(office)
		if waited := time.Since(began); waited > 0 {
			t.Errorf("the start took %s", waited)
		}
		writeFile(t, vpn, "# no one")
		h.expectAfter(time.Second, "")
	})
}

func TestStartNeedsItsListFile(t *testing.T) {
	spec := Spec{Source: reader.File(filepath.Join(t.TempDir(), "missing"))}
	k, err := New(Options{})
	must(t, err)
	_, err = k.Prepare(t.Context(), spec)
	if e, ok := errors.AsType[*setting.Error](err); !ok || e.Key != "allowlist.file" {
		t.Errorf("got %v", err)
	}
	spec.StartWithoutList = true
	start(t, Options{}, spec).expect("none")
}

func TestSitesShareTheCommonList(t *testing.T) {
	var text strings.Builder
	for i := range compose.ShortList + 1 {
		fmt.Fprintf(&text, "10.0.%d.%d\n", i/256, i%256)
	}
	long, dns := filepath.Join(t.TempDir(), "long"), new(zone)
	writeFile(t, long, text.String())
	h := start(t, Options{lookup: dns.lookup}, Spec{
		Include: includes(t, reader.InList, "file:"+long, "dns:home.example"),
		Sites:   []Site{{Name: "git", Include: includes(t, reader.InList, office)}, {Name: "wiki"}},
	})
	dns.set("home.example", "192.0.2.7")
	must(t, h.Sync(t.Context()))

	if h.List("wiki").Load() != h.List("").Load() || h.List("git").Load().Len() != compose.ShortList+3 {
		t.Error("the sites do not share the common list")
	}
	git, addr := h.List("git"), netip.MustParseAddr("192.0.2.7")
	if allocs := testing.AllocsPerRun(10, func() { git.Load().Lookup(addr) }); allocs > 0 {
		t.Errorf("a lookup allocates %v times", allocs)
	}
}

func TestSuccessorLacksOnlyWhatTheOldGateHad(t *testing.T) {
	web := newWeb(t)
	web.set("kept", office)
	web.set("dropped", home)
	cache := filepath.Join(t.TempDir(), "cache")
	old := start(t, Options{}, Spec{Source: constant(listOf(home), nil), Include: includes(t, reader.InList, web.URL+"/kept", web.URL+"/dropped", web.URL+"/down"), CacheFile: cache})
	if old.Sync(t.Context()) == nil {
		t.Fatal("a feed that is down was read")
	}
	next := start(t, Options{}, Spec{Source: named{constant(listOf(home), nil)}, Include: includes(t, reader.InList, web.URL+"/kept", web.URL+"/down")})
	if lacks := next.Lacks(old.Answered()); !slices.Equal(lacks, []string{"api api.example", web.URL + "/kept"}) {
		t.Errorf("it lacks %q", lacks)
	}
	if next.Sync(t.Context()) == nil || len(next.Lacks(old.Answered())) > 0 {
		t.Errorf("it still lacks %q", next.Lacks(old.Answered()))
	}

	old.LeaveCache()
	must(t, os.Remove(cache))
	_ = old.Sync(t.Context()) // one feed is still down
	if _, err := os.Stat(cache); err == nil {
		t.Error("the old gate wrote its successor's cache")
	}
}

func TestReadOnceGoesByTheCacheAndLeavesIt(t *testing.T) {
	web := newWeb(t)
	web.setBlocks(office)
	web.set("feed", home)
	spec := Spec{Source: web.source(t), Include: includes(t, reader.InList, web.URL+"/feed?token=hunter2"), CacheFile: filepath.Join(t.TempDir(), "cache")}
	newHarness(t, spec).syncTo(home + " " + office)
	before, err := os.ReadFile(spec.CacheFile)
	must(t, err)

	web.takeDown(statusPath)
	web.takeDown("feed")
	web.set("new", "203.0.113.9")
	spec.Include = append(spec.Include, includes(t, reader.InList, web.URL+"/down", web.URL+"/new")...)
	k, warnings, err := ReadOnce(t.Context(), spec)
	must(t, err)
	all := strings.Join(warnings, "\n")
	for _, says := range []string{"goes by the cached list", "/feed failed, so this goes by the cache", "/down failed, so this goes without it"} {
		if !strings.Contains(all, says) {
			t.Errorf("no warning says %q:\n%s", says, all)
		}
	}
	after, _ := os.ReadFile(spec.CacheFile)
	if got := blocksOf(k.List(DefaultSite).Load()); got != home+" "+office+" 203.0.113.9/32" || string(after) != string(before) || strings.Contains(all+string(after), "hunter2") {
		t.Errorf("the list is %q, and the cache:\n%s", got, after)
	}

	spec.CacheFile = ""
	if _, _, err := ReadOnce(t.Context(), spec); err == nil {
		t.Error("there is a list without source or cache")
	}
}

func TestFeedThatShrinksIsAppliedWithAWarning(t *testing.T) {
	web := newWeb(t)
	web.set("feed", "192.0.2.1\n192.0.2.2\n"+office)
	h := newHarness(t, Spec{Include: includes(t, reader.InList, web.URL+"/feed")})
	must(t, h.Sync(t.Context()))
	web.set("feed", office)
	h.syncTo(office)
	h.expectLog("part lost most of its blocks")
}
