package console_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/store"
)

// fillTrail adds n entries, one a minute up to now. Every tenth is Bob's, the
// first ten are Old's, and the rest are a robot's.
func (s *server) fillTrail(n int) {
	s.exec(`
		WITH RECURSIVE numbers (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < $1)
		INSERT INTO audit SELECT (SELECT max(id) FROM audit) + i, strftime('%Y-%m-%dT%H:%M:%fZ', 'now', (i - $1) || ' minutes'),
			CASE WHEN i <= 10 THEN 'local:old' WHEN i % 10 = 0 THEN 'console:Bob' ELSE 'robot' END, '192.0.2.1',
			'grant.add', 'null', '{"id":' || i || ',"entry":"203.0.113.9/32","comment":"entry ' || i || '."}' FROM numbers`, n)
}

func TestTheAuditPageFiltersAndExports(t *testing.T) {
	s := newServer(t, nil)
	vic := s.signedIn("vic", true)
	s.fillTrail(2500)
	vic.get("audit?actor=bob").want(http.StatusOK, "entry 2500.", "entry 2010.", "1 to 50<", "actor=bob&page=2").lacks("robot", "entry 2000.")
	vic.get("audit?actor=console:bob&page=5").want(http.StatusOK, "entry 20.", "201 to 249 of 249").lacks("Next")
	vic.get("audit?actor=bob&since=25m").want(http.StatusOK, "entry 2480.").lacks("entry 2470.")
	vic.get("audit?actor=old&since=1d").want(http.StatusOK, "No entry matches")
	vic.get("audit?actor=%25").want(http.StatusOK, "No entry matches")
	vic.get("audit?since=2999-01-01").want(http.StatusOK, "No entry matches")
	vic.get("audit?since=lately").want(http.StatusBadRequest, "or a date like")

	for query, want := range map[string]int{"actor=ROBOT": 2241, "actor=bob&since=25m": 3, "since=2999-01-01": 0} {
		rows := must(csv.NewReader(vic.get("audit?format=csv&" + query).want(http.StatusOK).Body).ReadAll())
		if len(rows) != 1+want {
			t.Errorf("%s exports %d entries, want %d", query, len(rows)-1, want)
		}
	}
	s.visitor(office).get("audit?format=csv").want(http.StatusUnauthorized)
}

func TestNoCellOfAnExportIsAFormula(t *testing.T) {
	s := newServer(t, nil)
	for _, text := range []string{"=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\u00a0=1", "＝1", "a;=1", `a;"=1`, "a\r\n=1"} {
		must(s.store.AddGrant(t.Context(), store.Actor{Name: text, AdminFrom: true}, store.GrantDraft{Entry: "203.0.113.9", Comment: text}))
	}
	export := s.admin().get("audit?format=csv").Body.String()
	// A cell may begin after any of these, depending on the spreadsheet's language.
	if found := regexp.MustCompile(`[,;\t\r\n][\s\x{a0}"]*[-=+@＝]`).FindAllString(export, -1); found != nil || !strings.Contains(export, ",'=1+1,") {
		t.Errorf("%q could begin formulas in:\n%s", found, export)
	}
}

// A heapMeter throws an export away, and notes the most that is live meanwhile.
type heapMeter struct {
	*httptest.ResponseRecorder
	writes, lines int
	peak          uint64
}

func (m *heapMeter) Write(p []byte) (int, error) {
	if m.writes++; m.writes%100 == 10 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		m.peak = max(m.peak, stats.HeapAlloc)
	}
	m.lines += strings.Count(string(p), "\n")
	return len(p), nil
}

// BenchmarkAudit reports how 100,000 entries compare with 1,000: in the time of
// a filtered page, and in the memory of an export.
func BenchmarkAudit(b *testing.B) {
	sizes := []int{1000, 100_000}
	var viewers []*visitor
	for _, n := range sizes {
		s := newServer(b, nil)
		viewers = append(viewers, s.signedIn("vic", true))
		s.exec(`UPDATE audit SET at = '2000-01-01T00:00:00.000Z'`)
		s.fillTrail(n)
	}
	for _, query := range []string{"actor=bob", "actor=old", "actor=nobody", "since=10m", "since=2001-01-01", "actor=robot&since=10m"} {
		b.Run(query, func(b *testing.B) {
			var took [2]time.Duration
			for b.Loop() {
				for i, v := range viewers {
					began := time.Now()
					v.get("audit?" + query).want(http.StatusOK)
					took[i] += time.Since(began)
				}
			}
			b.ReportMetric(float64(took[1])/float64(took[0]), "times-as-long")
		})
	}
	b.Run("export", func(b *testing.B) {
		for b.Loop() {
			for i, v := range viewers {
				r := httptest.NewRequestWithContext(b.Context(), http.MethodGet, origin+"/console/audit?format=csv", nil)
				r.AddCookie(&http.Cookie{Name: signInCookie, Value: v.cookies[signInCookie]})
				meter := &heapMeter{ResponseRecorder: httptest.NewRecorder()}
				if v.console.Serve(meter, r, v.from); meter.lines < sizes[i] {
					b.Fatalf("the export has %d lines", meter.lines)
				}
				b.ReportMetric(float64(meter.peak)/(1<<20), fmt.Sprintf("MiB-live-of-%d", sizes[i]))
			}
		}
	})
}
