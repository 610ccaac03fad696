package login_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/preset"
	"github.com/logingate/logingate/internal/testing/cases"
)

// page returns a request for a page as a browser sends it, with more header lines.
func page(t testing.TB, more ...string) *http.Request {
	r, err := cases.Request{Method: "GET", Target: "/wiki/projects/roadmap?page=2&sort=name", Header: []string{
		"User-Agent: Mozilla/5.0", "Accept: text/html", "Accept-Language: en", "Accept-Encoding: gzip, br", "Referer: https://app.example/",
		"Cookie: session=abc", "Upgrade-Insecure-Requests: 1", "Sec-Fetch-Dest: document", "Sec-Fetch-Mode: navigate", "Sec-Fetch-Site: same-origin",
		"Priority: u=0, i", "X-Forwarded-For: 203.0.113.9",
	}}.With(more...).Parse()
	if err != nil {
		t.Fatal(err)
	}
	return r
}

var pageSpecs = map[string]login.Spec{
	"one route":    routes(login.Route{Path: "/login"}),
	"every field":  cases.Spec,
	"one preset":   {Presets: []string{"gitea"}},
	"every preset": {Presets: preset.Names(), PresetBase: "/app"},
}

func TestAPlainRequestTakesNoAllocation(t *testing.T) {
	r := page(t, "X-Forwarded-Host: app.example", "X-Original-URL: /wiki/projects/roadmap?page=2&sort=name")
	public, _ := login.CompilePaths("public", []string{"/wiki"})
	for name, spec := range pageSpecs {
		rules := compile(t, spec)
		allocs := testing.AllocsPerRun(10, func() {
			if rules.Match(r, r.URL.Path, login.ReadBody).Rule != "" || !public.Contain(r, r.URL.Path) {
				t.Fatal("the page is refused")
			}
		})
		if allocs != 0 {
			t.Errorf("%s: %v allocations", name, allocs)
		}
	}
}

func BenchmarkPage(b *testing.B) {
	r := page(b)
	for name, spec := range pageSpecs {
		rules := compile(b, spec)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if match := rules.Match(r, r.URL.Path, login.SkipBody); match.Rule != "" {
					b.Fatal(match)
				}
			}
		})
	}
}

// BenchmarkAnyDepth shows that the time under a "**" rule is linear in the
// length of a path that keeps nearly matching. Its ratio is the best time for a
// path ten times as long over the best time for the short one, taken in turns.
func BenchmarkAnyDepth(b *testing.B) {
	rules := compile(b, routes(login.Route{Path: "/**/a/**/a/a/**/a/a/a/login"}))
	for _, kind := range []struct{ name, start string }{{"plain", "/logins"}, {"odd", "/login/%61;x"}} {
		for _, segments := range []int{100, 1000} {
			b.Run(fmt.Sprint(kind.name, "/", segments), func(b *testing.B) {
				short := httptest.NewRequest(http.MethodGet, kind.start+strings.Repeat("/a", segments), nil)
				long := httptest.NewRequest(http.MethodGet, kind.start+strings.Repeat("/a", 10*segments), nil)
				bestShort, bestLong := time.Hour, time.Hour
				for b.Loop() {
					bestShort, bestLong = min(bestShort, timeToPass(b, rules, short)), min(bestLong, timeToPass(b, rules, long))
				}
				b.ReportMetric(float64(bestLong)/float64(bestShort), "ratio")
			})
		}
	}
}

func timeToPass(b *testing.B, rules *login.Rules, r *http.Request) time.Duration {
	start := time.Now()
	path, _ := login.SentPath(r)
	if match := rules.Match(r, path, login.SkipBody); match.Rule != "" {
		b.Fatal(match)
	}
	return time.Since(start)
}
