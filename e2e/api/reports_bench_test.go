package api_test

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/gate/report"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/internal/testing/testenv"
	"github.com/logingate/logingate/matcher"
)

// metric sums up the samples whose name and labels match pattern.
func metric(b *testing.B, admin, pattern string) (sum float64) {
	page := rig.Send(b, "127.0.0.1", http.MethodGet, "http://"+admin+"/metrics", "").Body
	for _, m := range regexp.MustCompile(`(?m)^`+pattern+` (\S+)$`).FindAllStringSubmatch(page, -1) {
		value, err := strconv.ParseFloat(m[1], 64)
		check(b, err)
		sum += value
	}
	return sum
}

// simulatedGate runs the parts of a gate that speak to the server, with
// connections of their own, and returns its list. It sees a login and a refusal
// about every five seconds.
func simulatedGate(b *testing.B, api akamai.Config, n int, running *sync.WaitGroup) *matcher.Matcher {
	ctx := b.Context()
	source, err := reader.API(api)
	check(b, err)
	lists, err := keeper.New(keeper.Options{})
	check(b, err)
	plan, err := lists.Prepare(ctx, keeper.Spec{Source: source})
	check(b, err)
	plan.Commit()
	reporter := report.New(report.Config{Name: fmt.Sprint("gate ", n), Server: lists.Server})
	running.Go(func() { lists.Run(ctx) })
	running.Go(func() { reporter.Run(ctx) })
	running.Go(func() {
		for i := 0; wait.Sleep(ctx, rand.N(10*time.Second)); i++ {
			reporter.Login("git", netip.AddrFrom4([4]byte{10, 0, 0, byte(n)}))
			reporter.Refusal("git", netip.AddrFrom4([4]byte{11, byte(n >> 8), byte(n), byte(i)}), fmt.Sprint(n, "-", i), decide.NotListed)
		}
	})
	check(b, lists.Wait(ctx))
	return lists.List(keeper.DefaultSite)
}

// BenchmarkThousandGates times how long after an acknowledged removal, from a
// list of 10 or 100 blocks, the last of 1,000 reporting gates has dropped the
// block. The target for worst-ms is at most 1,000. The gates share the machine
// with the server, so it also gives the processor time that each side used.
func BenchmarkThousandGates(b *testing.B) {
	onBoth(b, func(b *testing.B, newSite func() site) {
		for _, blocks := range []int{10, 100} {
			s := fill(b, newSite(), blocks)
			b.Run(fmt.Sprint(blocks), func(b *testing.B) { thousandGates(b, s) })
		}
	})
}

func thousandGates(b *testing.B, s site) {
	addr, metrics := testenv.FreeAddr(b), testenv.FreeAddr(b)
	s.serve(b, addr, "--admin-listen", metrics)
	admin := s.client(b, s.edgerc(b, "admin", addr))
	api := akamai.Config{Edgerc: s.edgerc(b, "gates", addr, "--read-only"), CAFile: s.caFile()}
	var running sync.WaitGroup
	b.Cleanup(running.Wait)
	var lists []*matcher.Matcher
	for n := range 1000 {
		lists = append(lists, simulatedGate(b, api, n, &running))
	}
	awaitAll := func(listed bool) {
		rig.Eventually(b, "every gate has the change", func() bool {
			return !slices.ContainsFunc(lists, func(m *matcher.Matcher) bool {
				_, found := m.Load().Lookup(netip.MustParseAddr(rig.OnList))
				return found != listed
			})
		})
	}
	cpu := func() (server, gates time.Duration) {
		var own syscall.Rusage
		check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &own))
		return time.Duration(1e9 * metric(b, metrics, "process_cpu_seconds_total")), time.Duration(own.Utime.Nano() + own.Stime.Nano())
	}
	const reports = `logingate_api_requests_total\{code="204",operation="report"\}`
	began, reported := time.Now(), metric(b, metrics, reports)

	var times, serverCPU, gatesCPU []time.Duration
	for b.Loop() {
		id := add(b, admin, rig.OnList)
		awaitAll(true)
		time.Sleep(3 * time.Second) // each gate reports its new revision
		serverBefore, gatesBefore := cpu()
		check(b, admin.Delete(b.Context(), id))
		acknowledged := time.Now()
		awaitAll(false)
		times = append(times, time.Since(acknowledged))
		server, gates := cpu()
		serverCPU, gatesCPU = append(serverCPU, server-serverBefore), append(gatesCPU, gates-gatesBefore)
		rest()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(milliseconds(median(times)), "median-ms")
	b.ReportMetric(milliseconds(slices.Max(times)), "worst-ms")
	b.ReportMetric(milliseconds(median(serverCPU)), "server-cpu-ms")
	b.ReportMetric(milliseconds(median(gatesCPU)), "gates-cpu-ms")
	b.ReportMetric((metric(b, metrics, reports)-reported)/time.Since(began).Seconds(), "reports/s")
	b.ReportMetric(metric(b, metrics, "process_resident_memory_bytes")/(1<<20), "server-MiB")
}

const floodClients = 100_000

// flood has each of its clients refused once. They lie in 25,600 different /16s,
// so that no network gives them away.
func flood(b *testing.B, g gate) {
	conn, err := net.Dial("tcp", g.addr)
	check(b, err)
	defer conn.Close()
	go func() {
		w := bufio.NewWriter(conn)
		for i := range floodClients {
			fmt.Fprintf(w, "POST /login HTTP/1.1\r\nHost: app\r\nContent-Length: 0\r\nX-Forwarded-For: %d.%d.%d.1\r\n\r\n", 11+i%100, i/100%256, i/25_600)
		}
		_ = w.Flush() // the reader fails too
	}()
	replies := bufio.NewReader(conn)
	for range floodClients {
		resp, err := http.ReadResponse(replies, nil)
		check(b, err)
		// Closing a body reads the rest of it.
		if err := resp.Body.Close(); err != nil || resp.StatusCode != http.StatusForbidden {
			b.Fatalf("got %s, %v", resp.Status, err)
		}
	}
}

// BenchmarkFlood has one gate refuse a million logins from 100,000 addresses,
// and gives the gate's memory and the database's size after half and after all.
// It fails unless the total is exact, and the references of visitors who were
// refused before, during and after the flood are found.
func BenchmarkFlood(b *testing.B) {
	onBoth(b, func(b *testing.B, newSite func() site) {
		for b.Loop() {
			s, addr, metrics := fill(b, newSite(), 1), testenv.FreeAddr(b), testenv.FreeAddr(b)
			s.serve(b, addr)
			edgerc := s.edgerc(b, "gate", addr, "--read-only")
			g := s.gate(b, edgerc, rig.App(b), "30s", "admin_listen: "+metrics, "client_ip: {trusted_proxies: [127.0.0.1]}")
			rig.WaitReady(b, metrics)
			client, visitors := s.client(b, edgerc), map[string]string{}
			visit := func() {
				from := fmt.Sprint("127.0.1.", 1+len(visitors))
				visitors[rig.Send(b, from, http.MethodPost, "http://"+g.addr+"/login", "").Header.Get("X-Logingate-Reference")] = from
			}
			var sent int64
			for _, stage := range []string{"half", "all"} {
				var memory float64
				for range 5 {
					visit()
					flood(b, g)
					sent += floodClients + 1
					memory = max(memory, metric(b, metrics, "process_resident_memory_bytes"))
				}
				visit()
				sent++
				awaitRefusals(b, s, sent)
				b.ReportMetric(memory/(1<<20), stage+"-gate-MiB")
				rows, bytes := databaseSize(b, s)
				b.ReportMetric(rows, stage+"-rows")
				b.ReportMetric(bytes/(1<<20), stage+"-database-MiB")
			}
			for reference, from := range visitors {
				if rows, err := client.Refusals(b.Context(), protocol.RefusalQuery{Reference: reference}); len(rows) != 1 || rows[0].Client != from {
					b.Errorf("the reference of %s gave %v, %v", from, rows, err)
				}
			}
		}
		b.ReportMetric(0, "ns/op")
	})
}

// awaitRefusals waits until the database holds exactly that many.
func awaitRefusals(b *testing.B, s site, want int64) {
	db := s.open(b)
	defer db.Close()
	for got, last := int64(0), int64(0); got != want; last = got {
		rig.Eventually(b, fmt.Sprintf("more than %d of %d refusals are stored", last, want), func() bool {
			time.Sleep(time.Second)
			check(b, db.QueryRowContext(b.Context(), `
				SELECT (SELECT count(*) FROM report_references) + (SELECT coalesce(sum(n), 0) FROM report_counts WHERE refused)`).Scan(&got))
			return got > last
		})
	}
}

// databaseSize counts the rows of reports too, since PostgreSQL's files also hold
// the deleted ones until it vacuums.
func databaseSize(b *testing.B, s site) (rows, bytes float64) {
	db, query := s.open(b), `SELECT pg_database_size(current_database())`
	defer db.Close()
	if s.database == "" {
		query = `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`
	}
	check(b, db.QueryRowContext(b.Context(), query).Scan(&bytes))
	check(b, db.QueryRowContext(b.Context(), `SELECT (SELECT count(*) FROM report_references) + (SELECT count(*) FROM report_counts)`).Scan(&rows))
	return rows, bytes
}
