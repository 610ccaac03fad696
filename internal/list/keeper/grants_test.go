package keeper

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
)

func TestOnlyTheHalfThatChangedIsRead(t *testing.T) {
	api := newWeb(t)
	h := newHarness(t, Spec{Source: api.source(t)})
	step := func(list, calls string) {
		t.Helper()
		h.syncTo(list)
		if got := api.takeCalls(); got != calls {
			t.Errorf("called %q, want %q", got, calls)
		}
	}
	api.setBlocks(office)
	step(office, "allowlist status") // as the first release, or Akamai, which keep no grants
	tree := h.source.Load().reading.Fixed
	api.setGrants(protocol.Grant{Entry: home})
	step(home+" "+office, "grants status")
	step(home+" "+office, "allowlist grants status") // a poll trusts no revision
	if _, revision := h.Server(); h.source.Load().reading.Fixed != tree || revision != api.revision {
		t.Errorf("the tree was rebuilt, or the revision is %v", revision)
	}
	api.setBlocks("203.0.113.0/24")
	step(home+" 203.0.113.0/24", "allowlist status")

	api.revision.Grants = "" // the server was rolled back
	step("203.0.113.0/24", "status")
}

func TestBlocksAndGrantsHoldEachOtherNotBack(t *testing.T) {
	api := newWeb(t)
	api.setBlocks(office)
	api.setGrants(protocol.Grant{Entry: home})
	h := newHarness(t, Spec{Source: api.source(t)})
	h.syncTo(home + " " + office)

	api.setGrants()
	api.takeDown(grantsPath)
	api.setBlocks("203.0.113.0/24")
	h.syncTo(home + " 203.0.113.0/24")
	h.expectMetric("logingate_part_failures_total grants", 1)

	api.setGrants()
	api.setBlocks(office)
	api.takeDown(blocksPath)
	if h.Sync(t.Context()) == nil {
		t.Error("the blocks were read")
	}
	h.expect("203.0.113.0/24")
}

func TestBadGrantsAdmitNoOneAndTheRestApply(t *testing.T) {
	api := newWeb(t)
	api.setBlocks(office)
	grants := []protocol.Grant{{ID: 7, Entry: "everyone"}, {Entry: home}}
	for i := range listfile.MaxNames + 1 {
		grants = append(grants, protocol.Grant{Entry: fmt.Sprintf("dns:h%d.example", i)})
	}
	api.setGrants(grants...)
	h := newHarness(t, Spec{Source: api.source(t)})
	h.syncTo(home + " " + office)
	h.expectLog("grant 7 admits no one", "1,001 names, over the limit")
}

func TestStatusSaysWhereEachPartHolds(t *testing.T) {
	api, dns := newWeb(t), new(zone)
	api.setBlocks(office)
	api.setGrants(protocol.Grant{Entry: "dns:ann.example", Sites: []string{"git"}}, protocol.Grant{Entry: "dns:other.example", Sites: []string{"elsewhere"}})
	api.set("feed", "203.0.113.0/24")
	dns.set("ann.example", "192.0.2.7")
	h := start(t, Options{lookup: dns.lookup}, Spec{
		Source:  api.source(t),
		Include: includes(t, reader.InList, "192.0.2.16/28", api.URL+"/feed?key=one"),
		Proxies: includes(t, reader.AsProxy, "10.0.0.1", "dns:traefik"),
		Sites:   []Site{{Name: "git"}, {Name: "wiki", Include: includes(t, reader.InList, api.URL+"/feed?key=two")}},
	})
	must(t, h.Sync(t.Context()))
	var got []string
	for _, p := range h.Parts()[1:] {
		got = append(got, fmt.Sprint(p.Name, " ", p.Size, p.List, p.Proxies, p.Sites, p.Err != nil))
	}
	want := []string{
		"grants 2 true false [] false",
		api.URL + "/feed 1 true false [] false",
		"allowlist.include 1 true false [] false",
		api.URL + "/feed (2) 1 true false [wiki] false",
		"dns:ann.example 1 true false [git] false",
		"dns:traefik 0 false true [] true",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	h.expectMetric("logingate_part_blocks "+api.URL+"/feed (2)", 1)
	if m, _ := h.Find("git", netip.MustParseAddr("::ffff:192.0.2.7")); m.Part != "grants" || m.Name != "dns:ann.example" {
		t.Errorf("found %+v", m)
	}
}
