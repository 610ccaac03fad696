package api_test

import (
	"database/sql"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// open connects to the site's database, with the drivers that the store links.
func (s site) open(b *testing.B) *sql.DB {
	driver, place := "pgx", s.database
	if place == "" {
		driver, place = "sqlite", filepath.Join(s.dir, database.FileName)
	}
	db, err := sql.Open(driver, place)
	check(b, err)
	return db
}

// fill makes a list of that many blocks, loopback's first address among them,
// with the switch on. It writes them in one statement, which the API cannot.
func fill(b *testing.B, s site, blocks int) site {
	s.edgerc(b, "filler", "localhost")
	db := s.open(b)
	defer db.Close()
	_, err := db.ExecContext(b.Context(), fmt.Sprintf(`
		WITH RECURSIVE ids (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM ids WHERE n < %[1]d),
		networks AS (SELECT n, CASE n WHEN 1 THEN '127.0.0.1' ELSE '10.' || (n / 65536) || '.' || (n / 256 %% 256) || '.' || (n %% 256) END || '/32' AS network FROM ids)
		INSERT INTO blocks SELECT n, network, network, TRUE, NULL, %[2]s, 'filler', %[2]s, 'filler' FROM networks;
		UPDATE account SET switch_on = TRUE, block_count = %[1]d, last_block_id = %[1]d`, blocks, `'2026-01-01T00:00:00.000Z'`))
	check(b, err)
	return s
}

// twentyGates starts them, and returns a client that may write. On PostgreSQL,
// half of them follow another replica than the one that takes the writes.
func twentyGates(b *testing.B, s site) (admin *akamai.Client, gates []gate) {
	app, replicas := rig.App(b), []string{testenv.FreeAddr(b)}
	if s.database != "" {
		replicas = append(replicas, testenv.FreeAddr(b))
	}
	var credentials []string // first, since a new client makes every gate read the list
	for _, addr := range replicas {
		s.serve(b, addr)
		credentials = append(credentials, s.edgerc(b, "gates of "+addr, addr, "--read-only"))
	}
	admin = s.client(b, s.edgerc(b, "admin", replicas[0]))
	for i := range 20 {
		gates = append(gates, s.gate(b, credentials[i%len(replicas)], app, interval.String()))
	}
	await(b, rig.OnList, http.StatusForbidden, gates...)
	return admin, gates
}

// interval is how often a gate polls by default.
const interval = 30 * time.Second

// rest lets gates settle: they leave a quarter of a second between two reads.
func rest() { time.Sleep(time.Second) }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func median(times []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(times))[len(times)/2]
}

// BenchmarkRevocation times how long after an acknowledged removal, from a list
// of 1,000 blocks, the last of 20 gates refuses the address.
// The target for worst/interval is at most 1/60, or 0.0167.
func BenchmarkRevocation(b *testing.B) {
	onBoth(b, func(b *testing.B, newSite func() site) {
		admin, gates := twentyGates(b, fill(b, newSite(), 1000))
		var times []time.Duration
		for b.Loop() {
			id := add(b, admin, rig.OnList)
			await(b, rig.OnList, http.StatusOK, gates...)
			check(b, admin.Delete(b.Context(), id))
			acknowledged := time.Now()
			await(b, rig.OnList, http.StatusForbidden, gates...)
			times = append(times, time.Since(acknowledged))
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(milliseconds(median(times)), "median-ms")
		b.ReportMetric(milliseconds(slices.Max(times)), "worst-ms")
		b.ReportMetric(float64(slices.Max(times))/float64(interval), "worst/interval")
	})
}

// BenchmarkGrant times, in turn, how long after a block and after a grant is
// acknowledged the last of 20 gates admits its address. The target for
// grant/block is at most 1, within the 25 ms at which the gates are asked.
func BenchmarkGrant(b *testing.B) {
	onBoth(b, func(b *testing.B, newSite func() site) {
		for _, blocks := range []int{1000, 100_000} {
			s := fill(b, newSite(), blocks)
			b.Run(fmt.Sprint(blocks), func(b *testing.B) {
				admin, gates := twentyGates(b, s)
				var times [2][]time.Duration
				for n := 0; b.Loop(); n++ {
					for i, write := range []func(addr string){
						func(addr string) { add(b, admin, addr) },
						func(addr string) { grant(b, admin, addr) },
					} {
						rest()
						addr := fmt.Sprintf("127.%d.%d.%d", 1+i, n/250, 1+n%250)
						write(addr)
						acknowledged := time.Now()
						await(b, addr, http.StatusOK, gates...)
						times[i] = append(times[i], time.Since(acknowledged))
					}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(milliseconds(median(times[0])), "block-ms")
				b.ReportMetric(milliseconds(median(times[1])), "grant-ms")
				b.ReportMetric(float64(median(times[1]))/float64(median(times[0])), "grant/block")
			})
		}
	})
}

// BenchmarkWrite times signed writes over HTTPS, under every lock-out rule, to
// lists of 1,000 and 10,000 blocks in turn. The target for 10k/1k is at most 3.
func BenchmarkWrite(b *testing.B) {
	onBoth(b, func(b *testing.B, newSite func() site) {
		var clients [2]*akamai.Client
		for i, blocks := range []int{1000, 10_000} {
			s, addr := fill(b, newSite(), blocks), testenv.FreeAddr(b)
			rig.Start(b, s.command("serve", "--listen", addr)).WaitFor(b, "serving the API")
			clients[i] = s.client(b, s.edgerc(b, "admin", addr))
		}
		var times [2][]time.Duration
		for n := 0; b.Loop(); n++ {
			for i, c := range clients {
				began := time.Now()
				id := add(b, c, fmt.Sprint("198.51.100.", n%256))
				_, err := c.Update(b.Context(), id, enabled(fmt.Sprint("203.0.113.", n%256)))
				check(b, err)
				check(b, c.Delete(b.Context(), id))
				times[i] = append(times[i], time.Since(began)/3)
			}
		}
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(milliseconds(median(times[0])), "1k-ms/write")
		b.ReportMetric(milliseconds(median(times[1])), "10k-ms/write")
		b.ReportMetric(float64(median(times[1]))/float64(median(times[0])), "10k/1k")
	})
}
