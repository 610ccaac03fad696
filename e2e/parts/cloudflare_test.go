package parts_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
)

// recipe returns the manual's config for a gate behind Cloudflare.
func recipe(t *testing.T) string {
	manual, err := os.ReadFile(filepath.Join(rig.Root(), "docs", "guides", "jobs.md"))
	found := regexp.MustCompile("(?s)## Behind Cloudflare.*?```yaml\n(.*?)```").FindSubmatch(manual)
	if found == nil || !bytes.Contains(found[1], []byte("[cloudflare]")) {
		t.Fatalf("the manual has no recipe that trusts [cloudflare]: %v", err)
	}
	return string(found[1]) + "  file: allowlist.txt\n" // in place of the guide's server
}

// loginFrom logs in from a public peer. No test can have such an address, so a
// PROXY header from loopback gives it.
func (g *gate) loginFrom(peer, headers string) (status int, body string) {
	g.t.Helper()
	conn, err := net.Dial("tcp", g.addr)
	if err != nil {
		g.t.Fatal(err)
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	fmt.Fprintf(conn, "PROXY TCP4 %s 192.0.2.1 50000 443\r\nPOST /login HTTP/1.1\r\nHost: app.example\r\nContent-Length: 0\r\n%s\r\n", peer, headers)
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		g.t.Fatal(err)
	}
	defer resp.Body.Close()
	text, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, string(text)
}

func TestCloudflareRecipe(t *testing.T) {
	t.Parallel()
	const edge, secret = "198.51.100.20", "6f1c0e5b7a9d4c3e"
	const proof = "X-Origin-Secret: " + secret + "\r\n"
	var ranges atomic.Pointer[string]
	url, trust := serveTLS(t, func(w http.ResponseWriter, _ *http.Request) {
		if block := ranges.Load(); block != nil {
			fmt.Fprintf(w, `{"result":{"ipv4_cidrs":[%q],"ipv6_cidrs":["2a06:98c0::/29"]},"success":true}`, *block)
		}
	})
	standIn := "[127.0.0.1, {provider: cloudflare, url: '" + url + "', interval: 1s}]\n  proxy_protocol: true"
	g := newGate(t, guardsLogin+strings.Replace(recipe(t), "[cloudflare]", standIn, 1), trust)
	g.write("origin.key", secret+"\n")
	g.write("allowlist.txt", ann+"\n")
	g.start()
	from := func(client string) string { return "CF-Connecting-IP: " + client + "\r\n" }
	expect := func(what, peer, headers string, want int) {
		t.Helper()
		if got, body := g.loginFrom(peer, headers); got != want || strings.Contains(body, secret) {
			t.Errorf("%s got %d, want %d, and no proof at the app:\n%s", what, got, want, body)
		}
	}
	expect("a login before the ranges are known", edge, from(ann)+proof, http.StatusServiceUnavailable)

	ranges.Store(new("198.51.100.0/24"))
	rig.Eventually(t, "a listed visitor may log in", func() bool {
		status, _ := g.loginFrom(edge, from(ann)+proof)
		return status == http.StatusOK
	})
	expectJudged := func() {
		t.Helper()
		expect("a listed visitor", edge, from(ann)+proof, http.StatusOK)
		expect("a stranger", edge, from(bob)+proof+"X-Forwarded-For: "+ann+"\r\n", http.StatusForbidden)
		expect("another customer's zone", edge, from(ann), http.StatusForbidden)
		expect("a wrong proof", edge, from(ann)+"X-Origin-Secret: guess\r\n", http.StatusForbidden)
		expect("a Worker", edge, from("2a06:98c0:3600::103")+proof, http.StatusForbidden)
		expect("a stranger who goes round the CDN", bob, from(ann)+proof, http.StatusForbidden)
	}
	expectJudged()
	expectText(t, g.check("--peer", edge, "-H", "CF-Connecting-IP: "+ann, "-H", strings.TrimSpace(proof), "/login"), "Allowed")

	ranges.Store(new("10.0.0.0/8"))
	g.awaitFailure("cloudflare", "private or too wide")
	if g.Stop(); strings.Contains(g.Output(), secret) {
		t.Error("the log holds the proof")
	}
	g.start() // from the cache
	expectJudged()
}
