package selfservice_test

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"testing"
	"time"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/selfservice"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// BenchmarkDecision times, in turn, decisions among 100,000 blocks and 100,000
// browser grants, each for another visitor. The target for browser/block is
// under 2. with/without is for a page, against a gate with no self-service.
func BenchmarkDecision(b *testing.B) {
	const size, batch = 100_000, 100
	var blocks []matcher.Block
	var byBlock, byBrowser, pages, samePages []*http.Request
	browsers := map[string]protocol.Browser{}
	for n := range size {
		addr, secret := netip.AddrFrom4([4]byte{10, byte(n >> 14), byte(n >> 6), byte(n << 2)}), fmt.Sprintf("1.%026d", n)
		sum := sha256.Sum256([]byte("git.test " + secret))
		blocks = append(blocks, matcher.Block{Prefix: netip.PrefixFrom(addr, 32)})
		browsers[base64.RawURLEncoding.EncodeToString(sum[:])] = annFor(time.Hour)
		if n%batch == 0 {
			visit := func(line, client, cookies string) *http.Request {
				r := request(line, "X-Forwarded-For: "+client, "Cookie: session=abc; theme=dark"+cookies, "Accept: text/html", "User-Agent: Mozilla/5.0")
				r.RemoteAddr = "127.0.0.1:1234"
				return r
			}
			byBlock = append(byBlock, visit("GET /login", addr.String(), ""))
			byBrowser = append(byBrowser, visit("GET /login", "203.0.113.9", "; "+selfservice.CookieName+"="+secret))
			pages = append(pages, visit("GET /inbox", "203.0.113.9", ""))
			samePages = append(samePages, visit("GET /inbox", "203.0.113.9", "")) // which pages must not warm
		}
	}
	snapshot, err := matcher.NewSnapshot(matcher.List{Blocks: blocks})
	st.Must(b, err)
	var list matcher.Matcher
	list.Store(snapshot)
	policy, err := decide.Compile(decide.Spec{Login: login.Spec{Routes: []login.Route{{Path: "/login"}}}})
	st.Must(b, err)
	clients, err := clientip.New([]netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}, false, "")
	st.Must(b, err)
	access := &protocol.Access{Sites: map[string]protocol.AccessSite{"git": {Browsers: browsers}}}
	site := &selfservice.Site{Name: "git", Access: func() *protocol.Access { return access }}
	with, err := decide.NewGate(policy, &list, clients, decide.Hooks{Browsers: site.Person})
	st.Must(b, err)
	without, err := decide.NewGate(policy, &list, clients, decide.Hooks{})
	st.Must(b, err)

	subjects := []struct {
		gate     *decide.Gate
		requests []*http.Request
		want     decide.Reason
	}{{with, byBlock, decide.Listed}, {with, byBrowser, decide.BrowserGrant}, {with, pages, decide.NotLogin}, {without, samePages, decide.NotLogin}}
	var times [4][]time.Duration
	for n := 0; b.Loop(); n++ {
		for i, s := range subjects {
			began := time.Now()
			for _, r := range s.requests[n*batch%len(s.requests):][:batch] {
				if d := s.gate.Check(r); d.Reason != s.want {
					b.Fatalf("got %+v, want %s", d, s.want)
				}
			}
			times[i] = append(times[i], time.Since(began))
		}
	}
	median := func(i int) float64 { return float64(slices.Sorted(slices.Values(times[i]))[len(times[i])/2]) }
	b.ReportMetric(median(1)/batch, "ns/op")
	b.ReportMetric(median(1)/median(0), "browser/block")
	b.ReportMetric(median(2)/median(3), "with/without")
}
