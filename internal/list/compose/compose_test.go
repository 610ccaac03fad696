package compose

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/logingate/logingate/matcher"
)

var noon = time.Date(2027, 1, 5, 12, 0, 0, 0, time.UTC)

func holding(t *testing.T, blocks []string, changing ...Entry) Holding {
	t.Helper()
	var list matcher.List
	for _, block := range blocks {
		list.Blocks = append(list.Blocks, matcher.Block{Prefix: netip.MustParsePrefix(block)})
	}
	c, err := NewContent(nil, list, changing)
	if err != nil {
		t.Fatal(err)
	}
	return Holding{Content: c, ReadAt: noon}
}

func TestOnlyTheTreeThatChangedIsBuilt(t *testing.T) {
	var long []string
	for i := range ShortList + 1 {
		long = append(long, fmt.Sprintf("10.0.%d.%d/32", i/256, i%256))
	}
	grant := func(site string, d time.Duration) Entry {
		return Entry{Block: netip.MustParsePrefix("192.0.2.7/32"), Sites: []string{site}, Expires: noon.Add(d)}
	}
	in := Input{
		Layout: &Layout{Source: "source", Common: []string{"grants", "long", "short"}, Sites: []Site{{Name: "git"}, {Name: "wiki"}}},
		Parts: map[string]Holding{
			"grants": holding(t, nil, grant("git", time.Minute), grant("wiki", time.Hour)),
			"long":   holding(t, long), "short": holding(t, []string{"198.51.100.0/24"}),
		},
		Now: noon,
	}
	first := Compose(in, Lists{})
	in.Now = first.Next
	second := Compose(in, first)

	if !first.Next.Equal(noon.Add(time.Minute)) || !second.Next.Equal(noon.Add(time.Hour)) {
		t.Errorf("the deadlines are %s and %s", first.Next, second.Next)
	}
	if first.Sites["git"].Len() != ShortList+3 || second.Sites["git"] != second.Common {
		t.Error("the grant did not hold, or did not end")
	}
	for _, g := range []group{{}, {site: "wiki"}} {
		if tree := second.merged[g].tree; tree != first.merged[g].tree || tree.Len() != 1 {
			t.Errorf("the tree of %+v was built again, or holds %d blocks", g, tree.Len())
		}
	}
}

func TestWideBlocksAreFoundWhileTheyHold(t *testing.T) {
	in := Input{
		Layout: &Layout{Source: "source", Common: []string{"grants"}, Proxies: []string{"proxies"}, Sites: []Site{{Name: "git"}, {Name: "wiki"}}},
		Parts: map[string]Holding{
			"source":  holding(t, []string{"192.0.0.0/2", "10.0.0.0/8", "fc00::/7", "fe80::/10", "2001:db8::/32", "::/0"}),
			"grants":  holding(t, nil, Entry{Block: netip.MustParsePrefix("0.0.0.0/0"), Sites: []string{"git"}, Expires: noon.Add(time.Hour)}),
			"proxies": holding(t, []string{"128.0.0.0/1"}),
		},
	}
	for d, want := range map[time.Duration]string{0: "[0.0.0.0/0 192.0.0.0/2 ::/0]", time.Hour: "[192.0.0.0/2 ::/0]"} {
		if in.Now = noon.Add(d); fmt.Sprint(Compose(in, Lists{}).Wide) != want {
			t.Errorf("after %s: got %v, want %s", d, Compose(in, Lists{}).Wide, want)
		}
	}
}
