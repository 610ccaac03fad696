package main

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/bench/internal/compare"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// These tests prove that each command works, and that no answer is wrong. They
// assert nothing about speed.

func mustPrint(t *testing.T, args []string, want ...string) string {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), args, &out); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	for _, text := range want {
		if !strings.Contains(out.String(), text) {
			t.Errorf("the output lacks %q:\n%s", text, &out)
		}
	}
	return out.String()
}

func TestCompare(t *testing.T) {
	for _, name := range compare.Programs {
		testenv.Program(t, name)
	}
	chart := filepath.Join(t.TempDir(), "chart.svg")
	out := mustPrint(t, []string{"-rounds", "1", "-sizes", "1000", "-chart", chart},
		"| Pages a second, against HAProxy |", "`fast_path: false`, against", "| Median latency", "`POST`s a second", "download, against",
		"over HTTP/2 with TLS, against Caddy |", "| Logins a second", "| Refusals a second", "| Forward auth answers",
		"with the snippet against no gate |", "with the middleware against without |", "| 1,000 | nginx |", "idle connection |", "| MiB at rest |")
	if strings.Contains(out, "not loaded") {
		t.Errorf("a server did not start:\n%s", out)
	}

	text, err := os.ReadFile(chart)
	if err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Spreads []struct{} `xml:"line"`
	}
	if err := xml.Unmarshal(text, &svg); err != nil || len(svg.Spreads) != 4 {
		t.Errorf("the chart has %d bars, want 4: %v", len(svg.Spreads), err)
	}
}

func TestCompareWithARelease(t *testing.T) {
	for _, name := range compare.Programs {
		testenv.Program(t, name)
	}
	mustPrint(t, []string{"-against", "6ce5353", "-only", "pages", "-rounds", "1"}, "rate, against the other commit", "resident memory")
}

func TestSoak(t *testing.T) {
	mustPrint(t, []string{"soak", "-for", "4s"}, "| Swaps of the list", "| Outages of the source", "WebSockets",
		"| Stalls of the log", "| Removals from", "on a used connection", "| The database locked", "| The database removed")
}

func TestOverload(t *testing.T) {
	mustPrint(t, []string{"overload", "-for", "3s"}, "| Slow clients that say nothing", "| Bodies of max_body", "resident memory peaked")
}
