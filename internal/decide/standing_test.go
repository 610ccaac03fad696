package decide

import (
	"net/netip"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/matcher"
)

func TestPartAdmitsItsAddressesWithoutTheSource(t *testing.T) {
	inSource, inPart, stranger := netip.MustParseAddr("198.51.100.7"), netip.MustParseAddr("192.0.2.7"), netip.MustParseAddr("203.0.113.9")
	listOf := func(addr netip.Addr, switchOff bool) *matcher.Snapshot {
		list, err := matcher.NewSnapshot(matcher.List{Blocks: []matcher.Block{{Prefix: netip.PrefixFrom(addr, 32)}}, SwitchOff: switchOff})
		if err != nil {
			t.Fatal(err)
		}
		return list
	}
	old := matcher.Terms{ReadAt: time.Now().Add(-time.Hour), MaxStale: time.Minute}
	for name, tt := range map[string]struct {
		source  *matcher.Snapshot
		pending bool
		want    [4]Reason // for inPart, inSource, stranger and an unknown client
	}{
		"fresh":           {listOf(inSource, false), false, [...]Reason{Listed, Listed, NotListed, UnknownClient}},
		"no list":         {new(matcher.Snapshot), false, [...]Reason{Listed, NoList, NoList, NoList}},
		"stale":           {listOf(inSource, false).With(old), false, [...]Reason{Listed, StaleList, StaleList, StaleList}},
		"stale, and off":  {listOf(inSource, true).With(old), false, [...]Reason{Listed, StaleList, StaleList, StaleList}},
		"proxies pending": {listOf(inSource, false), true, [...]Reason{NoList, NoList, NoList, NoList}},
	} {
		list := tt.source.Including(listOf(inPart, false))
		for i, client := range []netip.Addr{inPart, inSource, stranger, {}} {
			origin := clientip.Result{Client: client, ProxiesPending: tt.pending}
			if ok, reason, block := standing(list, &origin, ""); reason != tt.want[i] || ok != (reason == Listed) || ok != block.Prefix.Contains(client) {
				t.Errorf("%s: %s got %t, %s, %v; want %s", name, client, ok, reason, block, tt.want[i])
			}
			// A browser grant comes from the source, so it holds only while that does.
			want := tt.want[i]
			if want == NotListed || want == UnknownClient {
				want = BrowserGrant
			}
			if ok, reason, _ := standing(list, &origin, "ann"); reason != want || ok != (want == Listed || want == BrowserGrant) {
				t.Errorf("%s: %s with a browser grant got %t, %s; want %s", name, client, ok, reason, want)
			}
			if allocs := testing.AllocsPerRun(10, func() { standing(list, &origin, "") }); allocs > 0 {
				t.Errorf("%s: %s costs %v allocations", name, client, allocs)
			}
		}
	}
}
