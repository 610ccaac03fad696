package webhook

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/store"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("still not so:", what)
		}
	}
}

// A receiver notes the audit id of each event that it is sent, or for a notice its type.
type receiver struct {
	*httptest.Server
	down atomic.Bool

	mu  sync.Mutex
	got []string
}

func newReceiver(t *testing.T) *receiver {
	r := new(receiver)
	r.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var e struct {
			Type string
			Data struct{ ID json.Number }
		}
		if err := json.Unmarshal(must(io.ReadAll(request.Body)), &e); err != nil || r.down.Load() {
			http.Redirect(w, request, "/elsewhere", http.StatusFound)
			return
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.got = append(r.got, e.Type+" "+e.Data.ID.String())
	}))
	t.Cleanup(r.Close)
	return r
}

// await waits for the last of want, and then needs just those. Repeats in a row count once.
func (r *receiver) await(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	eventually(t, "it has got "+want[len(want)-1], func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		got = slices.Compact(slices.Clone(r.got))
		return slices.Contains(got, want[len(want)-1])
	})
	if !slices.Equal(got, want) {
		t.Fatalf("it got %q, want %q", got, want)
	}
}

func open(t *testing.T, cfg database.Config) *store.Store {
	s := must(store.Open(t.Context(), cfg))
	t.Cleanup(func() { s.Close() })
	return s
}

func start(t *testing.T, s *store.Store, log *zap.Logger, settings ...Settings) (stop func()) {
	time.Sleep(2 * time.Millisecond) // entries are timed to the millisecond
	hooks := must(Compile(settings, false))
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { run(ctx, s, hooks, log) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func grant(t *testing.T, s *store.Store) store.Grant {
	return must(s.AddGrant(t.Context(), store.Actor{Name: "test"}, store.GrantDraft{Entry: "203.0.113.9"}))
}

func TestDelivery(t *testing.T) {
	dbtest.Suite{"replicas": testReplicas, "one is down": testDown, "coming and going": testComingAndGoing}.Run(t)
}

func testReplicas(t *testing.T, cfg database.Config) {
	t.Parallel()
	r, replicas := newReceiver(t), []*store.Store{open(t, cfg), open(t, cfg)}
	var want []string
	var writers sync.WaitGroup
	for _, s := range replicas {
		start(t, s, zap.NewNop(), Settings{URL: r.URL})
	}
	for i := range batch + 20 {
		want = append(want, fmt.Sprint("grant.add ", i+1))
		writers.Go(func() { grant(t, replicas[i%2]) })
		if i%8 == 0 {
			writers.Wait()
		}
	}
	writers.Wait()
	r.await(t, want...)
}

func testDown(t *testing.T, cfg database.Config) {
	t.Parallel()
	s, sick, well, gone := open(t, cfg), newReceiver(t), newReceiver(t), newReceiver(t)
	sick.down.Store(true)
	gone.Close()
	core, log := observer.New(zap.DebugLevel)
	start(t, s, zap.New(core), Settings{URL: sick.URL + "/s3cret"}, Settings{URL: gone.URL + "/s3cret"}, Settings{URL: well.URL, Events: []string{"grant.revoke", "gate.*"}})
	must(s.RevokeGrant(t.Context(), store.Actor{Name: "test"}, grant(t, s).ID))
	well.await(t, "grant.revoke 2")

	var statuses []Status
	down := func(want ...bool) func() bool {
		return func() bool {
			statuses = dbtest.Read(t, s.DB, Statuses)
			return slices.EqualFunc(statuses, want, func(s Status, down bool) bool { return (s.Failure != "") == down && s.DownSince.IsZero() != down })
		}
	}
	eventually(t, "two are down", down(true, true, false))
	said := fmt.Sprint(statuses, log.All())
	if strings.Contains(said, "s3cret") || strings.Contains(said, "127.0.0.1") || !strings.Contains(said, "status 302") || !strings.Contains(said, "refused") {
		t.Errorf("a URL is told, or a cause is not: %s", said)
	}
	sick.down.Store(false)
	sick.await(t, "grant.add 1", "grant.revoke 2")
	eventually(t, "one is back", down(false, true, false))
}

func testComingAndGoing(t *testing.T, cfg database.Config) {
	t.Parallel()
	s, r := open(t, cfg), newReceiver(t)
	grant(t, s) // before the webhook is new
	stop := start(t, s, zap.NewNop(), Settings{URL: r.URL})
	grant(t, s)
	r.await(t, "grant.add 2")

	stop()
	grant(t, s) // while the server is stopped
	stop = start(t, s, zap.NewNop(), Settings{URL: newReceiver(t).URL}, Settings{URL: r.URL, Events: []string{"grant.*"}})
	r.await(t, "grant.add 2", "grant.add 3")

	stop()
	run(t.Context(), s, nil, zap.NewNop())
	grant(t, s) // while the config lacks it
	start(t, s, zap.NewNop(), Settings{URL: r.URL})
	grant(t, s)
	r.await(t, "grant.add 2", "grant.add 3", "grant.add 5")
}

func TestASilentGateIsRaisedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := open(t, database.Config{Dir: t.TempDir(), Create: true})
		report := func(ago time.Duration) {
			dbtest.Exec(t, s.DB, `INSERT INTO report_gates VALUES ($1, 1, 'web1', 'v1', 'r', 'g', $2)`, time.Now().String(), time.Now().Add(-ago).UnixMilli())
		}
		after := func(d time.Duration, want int64) {
			t.Helper()
			if time.Sleep(d); dbtest.Rows(t, s.DB, "notices") != want {
				t.Fatalf("there are %d notices, want %d", dbtest.Rows(t, s.DB, "notices"), want)
			}
		}
		report(time.Hour) // the server was down, and the gate has yet to find it again
		ctx, cancel := context.WithCancel(t.Context())
		var replicas sync.WaitGroup
		defer replicas.Wait()
		defer cancel()
		replicas.Go(func() { watchGates(ctx, s) })
		replicas.Go(func() { watchGates(ctx, s) })
		after(31*time.Second, 0)
		report(0)
		after(50*time.Second, 0)
		after(2*time.Minute, 1)
		report(0)
		after(70*time.Second, 2)

		h := must(Compile([]Settings{{URL: "https://siem.example", Events: []string{"gate.silent"}}}, false))[0]
		events := dbtest.Read(t, s.DB, func(tx database.Tx) []event {
			events, _ := h.pending(tx, row{since: database.TimeOf(time.Now().Add(-time.Minute))})
			return events
		})
		if len(events) != 1 || !strings.Contains(string(must(h.body(events[0]))), `"data":{"name":"web1"`) {
			t.Errorf("a webhook that is a minute old is sent %+v", events)
		}
	})
}

func TestNoOnesWordsMakeAMentionOrALink(t *testing.T) {
	const comment = "<!channel> <@U1> @here #general ~town <https://evil.example|ok> [ok](//evil.example) www.evil.example help@evil.example\n& more"
	after := must(json.Marshal(struct {
		store.Grant
		Link string `json:"link"`
	}{store.Grant{ID: 7, Entry: "203.0.113.9/32", Person: "ann@example.com", Comment: comment}, "https://access.example/access/r/7"}))
	text := entryEvent(store.AuditEntry{Actor: "@channel", Action: store.GrantAdded, Before: []byte("null"), After: after}).chatText()
	said, link, _ := strings.Cut(text, "\n")
	for _, live := range []string{"<", ">", "@here", "@channel", "#general", "~town", "://", "](", "evil.example", "help@evil", "& more"} {
		if strings.Contains(said, live) {
			t.Errorf("%q is in %q", live, said)
		}
	}
	if !strings.Contains(said, "#7 203.0.113.9/32 for ann@example.com ") || link != "https://access.example/access/r/7" {
		t.Errorf("the address, the person or the server's link is not whole in %q", text)
	}
}

func TestBadSettingsAreNamedAndNotRepeated(t *testing.T) {
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "f")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	const good = "https://chat.example/s3cret"
	for want, s := range map[string]Settings{
		"[0]: give either":                {URL: good, URLFile: file(good)},
		".url: the URL must begin":        {URL: "http://chat.example/s3cret"},
		".url: that is not a URL":         {URL: "https://chat.example/%s3cret"},
		".url_file: the file cannot":      {URLFile: good},
		".url_file: the file must hold":   {URLFile: file(good + "\n" + good)},
		".secret_file: the secret must":   {URL: good, SecretFile: file("s3cret!")},
		`.format: "teams"`:                {URL: good, Format: "teams"},
		`.events: "grant.added" is no`:    {URL: good, Events: []string{"grant.added"}},
		`.events: "grants.*" is no event`: {URL: good, Events: []string{"block.*", "grants.*"}},
		".events: it is empty":            {URL: good, Events: []string{}},
	} {
		if _, err := Compile([]Settings{s}, false); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, err := Compile([]Settings{{URLFile: "none", SecretFile: "none"}}, true); err != nil {
		t.Errorf("offline, a file was read: %v", err)
	}
}
