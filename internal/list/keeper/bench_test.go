package keeper

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

// twoLists returns a list of that many blocks, the same with 10,000 grants and
// five parts, and addresses of which half are in the blocks.
func twoLists(tb testing.TB, blocks, sites int) (plain, full *Keeper, addrs []netip.Addr) {
	rng, web, dns := rand.New(rand.NewPCG(3, 4)), newWeb(tb), new(zone)
	random := func() netip.Addr { return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, rng.Uint32()))) }
	cidrs := func(n int) (all []string) {
		for range n {
			all = append(all, netip.PrefixFrom(random(), 24+rng.IntN(9)).Masked().String())
		}
		return all
	}
	read := func(includes []reader.Include) *Keeper {
		k, err := New(Options{lookup: dns.lookup})
		must(tb, err)
		plan, err := k.Prepare(tb.Context(), Spec{Source: web.source(tb), Include: includes, Sites: []Site{{Name: DefaultSite}, {Name: "wiki"}}[:sites]})
		must(tb, err)
		plan.Commit()
		must(tb, k.Sync(tb.Context()))
		return k
	}
	listed := cidrs(blocks)
	web.setBlocks(listed...)
	plain = read(nil)

	grants := make([]protocol.Grant, 10_000)
	for i := range grants {
		grants[i] = protocol.Grant{Entry: random().String(), Expires: new(time.Now().Add(time.Hour + time.Duration(i)*time.Second))}
		if i%2 == 0 {
			grants[i].Sites = []string{DefaultSite}
		}
	}
	web.setGrants(grants...)
	file := filepath.Join(tb.TempDir(), "vpn.txt")
	writeFile(tb, file, strings.Join(cidrs(100), "\n")+"\n")
	web.set("a", strings.Join(cidrs(100), "\n")+"\n")
	web.set("b", strings.Join(cidrs(100), "\n")+"\n")
	dns.set("home.example", "192.0.2.7")
	full = read(includes(tb, reader.InList, office, "dns:home.example", "file:"+file, web.URL+"/a", web.URL+"/b"))

	for range 1 << 13 {
		addrs = append(addrs, random(), netip.MustParsePrefix(listed[rng.IntN(blocks)]).Addr())
	}
	return plain, full, addrs
}

// loginCheck returns the gate's whole decision about a login.
func loginCheck(tb testing.TB) func(*matcher.Matcher, netip.Addr) bool {
	policy, err := decide.Compile(decide.Spec{Login: login.Spec{Routes: []login.Route{{Path: "/login"}}}})
	must(tb, err)
	r := httptest.NewRequest(http.MethodPost, "/login", nil)
	return func(list *matcher.Matcher, addr netip.Addr) bool {
		return policy.Check(list.Load(), clientip.Result{Client: addr}, r).Outcome == decide.Allowed
	}
}

func TestRequestTakesNoLockAndAllocatesNothing(t *testing.T) {
	_, k, _ := twoLists(t, 10, 2)
	list, allowed, addr := k.List(DefaultSite), loginCheck(t), netip.MustParseAddr("192.0.2.7")
	stuck := make(chan struct{})
	defer close(stuck)
	k.inbox.Post(func() { <-stuck })
	k.Source()
	k.Confirmed(DefaultSite)
	k.LookAgain()
	if allocs := testing.AllocsPerRun(10, func() { allowed(list, addr) }); allocs > 0 || !allowed(list, addr) {
		t.Errorf("a login allocates %v times, or is refused", allocs)
	}
}

// BenchmarkParts times a list with 10,000 grants and five parts, in turn with
// the same list without them.
func BenchmarkParts(b *testing.B) {
	lookup := func(list *matcher.Matcher, addr netip.Addr) bool {
		_, ok := list.Load().Lookup(addr)
		return ok
	}
	for _, c := range []struct{ blocks, sites int }{{100, 1}, {100_000, 1}, {100, 2}, {10_000, 2}, {100_000, 2}} {
		plain, full, addrs := twoLists(b, c.blocks, c.sites)
		run := func(name string, allowed func(*matcher.Matcher, netip.Addr) bool) {
			b.Run(fmt.Sprint(name, "/sites=", c.sites, "/blocks=", c.blocks), func(b *testing.B) {
				var took [2]time.Duration
				b.ReportAllocs()
				for b.Loop() {
					for i, list := range [...]*matcher.Matcher{plain.List(DefaultSite), full.List(DefaultSite)} {
						hits, began := 0, time.Now()
						for _, addr := range addrs {
							if allowed(list, addr) {
								hits++
							}
						}
						if took[i] += time.Since(began); hits < len(addrs)/2 || hits > len(addrs)*6/10 {
							b.Fatalf("%d hits among %d addresses", hits, len(addrs))
						}
					}
				}
				b.ReportMetric(float64(took[1])/float64(b.N*len(addrs)), "ns/op")
				b.ReportMetric(float64(took[1])/float64(took[0]), "x-plain")
			})
		}
		run("lookup", lookup)
		run("login", loginCheck(b))
	}
}
