package api_test

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/fleet"
	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func secretOf(n int) string { return fmt.Sprintf("1.%026d", n) }

// fillBrowsers grants that many browsers at git.test, in one transaction, which
// the server cannot. Each has the secret of its number.
func fillBrowsers(b *testing.B, server *fleet.Server, browsers int) {
	db := site{dir: server.DataDir}.open(b)
	defer db.Close()
	server.Stop()
	tx, err := db.BeginTx(b.Context(), nil)
	check(b, err)
	for n := range browsers {
		sum := sha256.Sum256([]byte("git.test " + secretOf(n)))
		_, err := tx.ExecContext(b.Context(), `INSERT INTO browsers VALUES ($1, 'git', 'git.test', $2)`, base64.RawURLEncoding.EncodeToString(sum[:]), n+1)
		check(b, err)
	}
	_, err = tx.ExecContext(b.Context(), `
		WITH people AS (SELECT grant_id AS id, 'person' || grant_id || '@example.com' AS name FROM browsers)
		INSERT INTO browser_grants SELECT id, '', '2100-01-01T00:00:00.000Z', 3600, '', '', name, name, '', '', name, NULL, FALSE, '', 0,
			'2026-01-01T00:00:00.000Z', 'filler' FROM people;
		UPDATE grant_state SET last_grant_id = (SELECT count(*) FROM browsers)`)
	check(b, err)
	check(b, tx.Commit())
	server.Resume(b)
}

// BenchmarkBrowserArrives times how long after a traveller confirms the form the
// last of 20 gates admits her. The target for worst-ms is under 500.
func BenchmarkBrowserArrives(b *testing.B) {
	for _, c := range []struct {
		others int
		cached bool
	}{{0, false}, {10_000, false}, {10_000, true}} {
		b.Run(fmt.Sprintf("others=%d/cache=%t", c.others, c.cached), func(b *testing.B) {
			var gates []*outpost
			var hosts []string // which differ only in their ports, so her cookie goes to all
			for i := range 20 {
				gates = append(gates, newOutpost(b, "git"))
				hosts = append(hosts, gates[i].host)
			}
			server := fleet.Start(b, fmt.Sprintf("{git: [%q]}", hosts[0]), "")
			fillBrowsers(b, server, c.others)
			for _, g := range gates {
				if !c.cached {
					g.cache = ""
				}
				g.start(b, rig.Binary(), server)
			}
			var times []time.Duration
			for b.Loop() {
				vic := server.Traveller(b)
				vic.Await(http.StatusForbidden, hosts...)
				form := vic.Open(gates[0].url("/login")).Follow("access").Follow("account-0")
				rest()
				began := time.Now()
				form.Submit("").Refresh()
				vic.Await(http.StatusOK, hosts...)
				times = append(times, time.Since(began))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(milliseconds(median(times)), "median-ms")
			b.ReportMetric(milliseconds(slices.Max(times)), "worst-ms")
		})
	}
}

// A timedGate is a reverse proxy, with one connection to it.
type timedGate struct {
	*st.Conn
	admin string
}

func startTimedGate(b *testing.B, app, source string) timedGate {
	dir, addr, admin := b.TempDir(), testenv.FreeAddr(b), testenv.FreeAddr(b)
	rig.WriteFile(b, filepath.Join(dir, "list.txt"), rig.List)
	rig.Start(b, exec.Command(rig.Binary(), "serve", "--config", rig.WriteFile(b, filepath.Join(dir, "gate.yaml"), fmt.Sprintf(`
listen: %s
admin_listen: %s
site_name: git
upstream: http://%s
client_ip: {trusted_proxies: [127.0.0.1]}
login: {routes: [{path: /login}]}
allowlist:
  %s
  interval: 1h
`, addr, admin, app, source))))
	rig.WaitReady(b, admin)
	return timedGate{st.Dial(b, addr), admin}
}

// time returns how long the app's answer takes to come through.
func (g timedGate) time(b *testing.B, path, client, cookies string) time.Duration {
	request := "GET " + path + " HTTP/1.1\r\nHost: git.test\r\nX-Forwarded-For: " + client + "\r\nCookie: session=abc; theme=dark" + cookies + "\r\n\r\n"
	began := time.Now()
	if got := g.Send(request).Reply().Status; got != http.StatusOK {
		b.Fatalf("%s from %s got %d", path, client, got)
	}
	return time.Since(began)
}

// allocationsPerPage counts those of the whole process, in the round with the
// least other work, such as reports.
func (g timedGate) allocationsPerPage(b *testing.B) float64 {
	const pages = 3000
	count := func() float64 {
		metrics := rig.Send(b, "127.0.0.1", http.MethodGet, "http://"+g.admin+"/metrics", "").Body
		n, err := strconv.ParseFloat(regexp.MustCompile(`\ngo_memstats_mallocs_total (\S+)`).FindStringSubmatch(metrics)[1], 64)
		check(b, err)
		return n
	}
	var rounds []float64
	for range 5 {
		before := count()
		for range pages {
			g.time(b, "/inbox", rig.OffList, "")
		}
		rounds = append(rounds, (count()-before)/pages)
	}
	return slices.Min(rounds)
}

// BenchmarkBrowserRequest times whole requests, in turn, through a gate with
// 100,000 browser grants and one without self-service. The target for
// browser/block is under 2, for with/without 1, and for more-allocs/page 0.
func BenchmarkBrowserRequest(b *testing.B) {
	const browsers = 100_000
	server, app := fleet.Start(b, "{git: [git.test]}", ""), rig.App(b)
	fillBrowsers(b, server, browsers)
	with, without := startTimedGate(b, app, server.Source()), startTimedGate(b, app, "file: list.txt")
	var block, browser, pageWith, pageWithout []time.Duration
	for n := 0; b.Loop(); n++ {
		// Each request follows one to the other gate, so that none finds its gate more awake.
		block = append(block, with.time(b, "/login", rig.OnList, ""))
		without.time(b, "/inbox", rig.OffList, "")
		browser = append(browser, with.time(b, "/login", rig.OffList, "; __Host-logingate-browser="+secretOf(n%browsers)))
		without.time(b, "/inbox", rig.OffList, "")
		pageWith = append(pageWith, with.time(b, "/inbox", rig.OffList, ""))
		pageWithout = append(pageWithout, without.time(b, "/inbox", rig.OffList, ""))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(median(browser))/float64(median(block)), "browser/block")
	b.ReportMetric(float64(median(pageWith))/float64(median(pageWithout)), "with/without")
	b.ReportMetric(with.allocationsPerPage(b)-without.allocationsPerPage(b), "more-allocs/page")
}
