//go:debug x509usefallbackroots=1

package keeper

import (
	"cmp"
	"context"
	"crypto/x509"
	"fmt"
	"net/http/httptest"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/logingate/logingate/matcher"
)

func TestMain(m *testing.M) {
	// Feeds trust the system's roots, so the stand-ins' certificate takes their place.
	server, roots := httptest.NewTLSServer(nil), x509.NewCertPool()
	roots.AddCert(server.Certificate())
	server.Close()
	x509.SetFallbackRoots(roots)
	goleak.VerifyTestMain(m)
}

const (
	office = "198.51.100.0/24"
	home   = "192.0.2.7/32"
)

// A harness is a keeper, and all that shows what it does.
type harness struct {
	*Keeper
	list     *matcher.Matcher
	t        *testing.T
	registry *prometheus.Registry
	logs     *observer.ObservedLogs
}

// newHarness starts a keeper as package sync does, with no read.
func newHarness(t *testing.T, spec Spec) *harness {
	t.Helper()
	return start(t, Options{List: new(matcher.Matcher)}, spec)
}

func start(t *testing.T, options Options, spec Spec) *harness {
	t.Helper()
	core, logs := observer.New(zap.InfoLevel)
	h := &harness{t: t, registry: prometheus.NewPedanticRegistry(), logs: logs}
	if options.lookup == nil {
		options.lookup = new(zone).lookup
	}
	options.Logger, options.Metrics = cmp.Or(options.Logger, zap.New(core)), h.registry
	var err error
	h.Keeper, err = New(options)
	must(t, err)
	h.list = h.List(DefaultSite)
	h.load(spec)
	return h
}

func (h *harness) load(spec Spec) {
	h.t.Helper()
	plan, err := h.Prepare(h.t.Context(), spec)
	must(h.t, err)
	plan.Commit()
}

// run runs the keeper until the test ends.
func (h *harness) run() *harness {
	done := make(chan struct{})
	go func() {
		defer close(done)
		h.Run(h.t.Context())
	}()
	h.t.Cleanup(func() { <-done })
	return h
}

// inForce describes the list: "none", or its blocks, after "off" if the switch is.
func (h *harness) inForce() string {
	snapshot := h.list.Load()
	if !snapshot.Loaded() {
		return "none"
	}
	if snapshot.SwitchOff() {
		return strings.TrimSpace("off " + blocksOf(snapshot))
	}
	return blocksOf(snapshot)
}

func blocksOf(snapshot *matcher.Snapshot) string {
	var blocks []string
	for b := range snapshot.Blocks() {
		blocks = append(blocks, b.Prefix.String())
	}
	return strings.Join(blocks, " ")
}

func (h *harness) expect(list string) {
	h.t.Helper()
	if got := h.inForce(); got != list {
		h.t.Fatalf("the list is %q, want %q; the log:\n%s", got, list, h.logText())
	}
}

func (h *harness) syncTo(list string) {
	h.t.Helper()
	if err := h.Sync(h.t.Context()); err != nil {
		h.t.Fatal(err)
	}
	h.expect(list)
}

func (h *harness) eventually(what string, holds func() bool) {
	h.t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			h.t.Fatalf("still waiting for %s; the list is %q, and the log:\n%s", what, h.inForce(), h.logText())
		}
	}
}

func (h *harness) awaitList(list string) {
	h.t.Helper()
	h.eventually(list, func() bool { return h.inForce() == list })
}

func (h *harness) logText() string {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	h.lines.Drain(ctx)
	var text strings.Builder
	for _, entry := range h.logs.All() {
		fmt.Fprintln(&text, entry.Message, entry.ContextMap())
	}
	return text.String()
}

func (h *harness) expectLog(parts ...string) {
	h.t.Helper()
	for _, part := range parts {
		if !strings.Contains(h.logText(), part) {
			h.t.Errorf("the log lacks %q:\n%s", part, h.logText())
		}
	}
}

// metric returns a value by its name, its name and part, or its cause of failure.
func (h *harness) metric(name string) float64 {
	h.t.Helper()
	families, err := h.registry.Gather()
	for _, family := range families {
		for _, m := range family.GetMetric() {
			var label string
			if len(m.GetLabel()) == 1 {
				label = m.GetLabel()[0].GetValue()
			}
			if name == family.GetName() || name == label || name == family.GetName()+" "+label {
				return m.GetGauge().GetValue() + m.GetCounter().GetValue()
			}
		}
	}
	h.t.Fatalf("no metric is %s: %v", name, err)
	return 0
}

func (h *harness) expectMetric(name string, want float64) {
	h.t.Helper()
	if got := h.metric(name); got != want {
		h.t.Errorf("%s is %v, want %v", name, got, want)
	}
}

type sourceFunc func(context.Context) (matcher.List, error)

func (f sourceFunc) Fetch(ctx context.Context) (matcher.List, error) { return f(ctx) }

func listOf(cidrs ...string) (list matcher.List) {
	for _, cidr := range cidrs {
		list.Blocks = append(list.Blocks, matcher.Block{Prefix: netip.MustParsePrefix(cidr)})
	}
	return list
}

func constant(list matcher.List, err error) sourceFunc {
	return func(context.Context) (matcher.List, error) { return list, err }
}

func writeFile(t testing.TB, path, text string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o600))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
