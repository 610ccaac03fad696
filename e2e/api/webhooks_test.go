package api_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/testing/testenv"
)

const hookSecret = "whsec_c2lnbmluZy1rZXktb2YtdGhlLXRlc3QtMDEyMzQ1Njc="

type delivery struct {
	Headers map[string]string
	Body    string
	entry   int
}

// An inbox stands in for a receiver of webhooks.
type inbox struct {
	*httptest.Server

	mu     sync.Mutex
	got    []delivery
	hangAt int // an audit entry, whose next delivery is never answered
}

func newInbox(t testing.TB) *inbox {
	in := new(inbox)
	in.Server = httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return // the sender was killed
		}
		var event struct{ Data struct{ ID int } }
		_ = json.Unmarshal(body, &event)
		d := delivery{map[string]string{}, string(body), event.Data.ID}
		for name := range r.Header {
			d.Headers[strings.ToLower(name)] = r.Header.Get(name)
		}
		in.mu.Lock()
		in.got = append(in.got, d)
		hang := in.hangAt != 0 && d.entry == in.hangAt
		if hang {
			in.hangAt = 0
		}
		in.mu.Unlock()
		if hang {
			<-r.Context().Done()
		}
	}))
	t.Cleanup(in.Close)
	return in
}

func (in *inbox) all() []delivery {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.got)
}

func (in *inbox) hang(entry int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.hangAt = entry
}

func (in *inbox) await(t testing.TB, text string) {
	t.Helper()
	rig.Eventually(t, "a webhook has "+text, func() bool {
		return slices.ContainsFunc(in.all(), func(d delivery) bool { return strings.Contains(d.Body, text) })
	})
}

// A replica is "logingate serve" as a server alone.
type replica struct {
	*rig.Process
	config, admin, head string
}

func (s site) replica(t testing.TB, webhooks string) replica {
	dir := t.TempDir()
	rig.WriteFile(t, filepath.Join(dir, "hook.key"), hookSecret+"\n")
	r := replica{config: filepath.Join(dir, "logingate.yaml"), admin: testenv.FreeAddr(t)}
	r.head = fmt.Sprintf("listen: %s\nadmin_listen: %s\ndata_dir: %s\nclient_ip: {trusted_proxies: [127.0.0.1]}\nserver:\n  host: access.example\n",
		testenv.FreeAddr(t), r.admin, s.dir)
	if s.database != "" {
		r.head += fmt.Sprintf("  database: %q\n", s.database)
	}
	r.Process = rig.Logingate(t, "serve", "--config", rig.WriteFile(t, r.config, r.head+"  webhooks: "+webhooks+"\n"))
	r.WaitFor(t, "the database is open")
	return r
}

func TestNoEventIsLostOrReorderedByAKill(t *testing.T) {
	node := testenv.Program(t, "node")
	if _, err := os.Stat("node/node_modules/standardwebhooks"); err != nil {
		testenv.Missing(t, "npm's standardwebhooks")
	}
	onBoth(t, func(t *testing.T, newSite func() site) {
		t.Parallel()
		s, in := newSite(), newInbox(t)
		webhooks := fmt.Sprintf("[{url: %s, secret_file: hook.key}]", in.URL)
		// Four connections write at once, so that an id out of the order of commits would show.
		write := func() {
			var writers sync.WaitGroup
			for range 4 {
				writers.Go(func() {
					list, err := store.Open(t.Context(), database.Config{Dir: s.dir, URL: s.database})
					for i := 0; err == nil && i < 10; i++ {
						_, err = list.AddGrant(t.Context(), store.Actor{Name: "test", AdminFrom: true}, store.GrantDraft{Entry: "203.0.113.9", Comment: "<é>"})
					}
					if err != nil {
						t.Error(err)
						return
					}
					list.Close()
				})
			}
			writers.Wait()
		}
		entry := func(id int) string { return fmt.Sprintf(`"data":{"id":%d,`, id) }

		first := s.replica(t, webhooks)
		in.hang(20)
		write()
		in.await(t, entry(20))
		second := s.replica(t, webhooks)
		in.hang(60)
		first.Signal(syscall.SIGKILL) // in the middle of a delivery; the second takes over
		write()
		in.await(t, entry(60))
		second.Signal(syscall.SIGKILL)
		write() // while no server runs
		s.replica(t, webhooks)
		s.replica(t, webhooks)
		write()
		in.await(t, entry(160))

		var firsts []delivery
		for _, d := range in.all() {
			switch {
			case d.entry == len(firsts)+1:
				firsts = append(firsts, d)
			case d.entry > len(firsts):
				t.Fatalf("entry %d came after entry %d", d.entry, len(firsts))
			case d.Body != firsts[d.entry-1].Body || d.Headers["webhook-id"] != firsts[d.entry-1].Headers["webhook-id"]:
				t.Errorf("%v was sent again as %v", firsts[d.entry-1], d)
			}
		}
		all := in.all()
		if t.Logf("%d deliveries of %d events", len(all), len(firsts)); len(all) < len(firsts)+2 {
			t.Error("the two deliveries that were cut off were not made again")
		}

		verify := func(deliveries []delivery) (string, error) {
			input, _ := json.Marshal(deliveries)
			cmd := exec.Command(node, "node/verify.js", hookSecret)
			cmd.Stdin = bytes.NewReader(input)
			out, err := cmd.CombinedOutput()
			return strings.TrimSpace(string(out)), err
		}
		if out, err := verify(all); err != nil || out != strconv.Itoa(len(all)) {
			t.Errorf("standardwebhooks said %v:\n%s", err, out)
		}
		if _, err := verify([]delivery{{Headers: all[0].Headers, Body: all[1].Body}}); err == nil {
			t.Error("standardwebhooks took one event's signature for another's")
		}
	})
}

func TestAReloadChangesTheWebhooks(t *testing.T) {
	chat, gone := newInbox(t), newInbox(t)
	gone.Close()
	r := site{dir: t.TempDir()}.replica(t, fmt.Sprintf("[{url: %s/s3cret, secret_file: hook.key}]", gone.URL))
	metrics := func() string { return rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+r.admin+"/metrics", "").Body }
	grant := func(entry string) {
		rig.Run(t, exec.Command(rig.Binary(), "grant", "add", entry, "--config", r.config))
	}

	grant("203.0.113.1")
	r.WaitFor(t, "a webhook is down")
	rig.Eventually(t, "the metric says so", func() bool { return strings.Contains(metrics(), `logingate_webhook_up{webhook="0"} 0`) })

	rig.WriteFile(t, filepath.Join(filepath.Dir(r.config), "chat.url"), chat.URL+"/s3cret\n")
	rig.WriteFile(t, r.config, r.head+`  webhooks: [{url_file: chat.url, format: slack, events: ["grant.*"]}]`)
	r.Signal(syscall.SIGHUP)
	rig.Eventually(t, "the new webhook has replaced it", func() bool { return strings.Contains(metrics(), `logingate_webhook_up{webhook="0"} 1`) })
	grant("203.0.113.2")
	chat.await(t, "203.0.113.2")
	if got := chat.all(); len(got) != 1 || !strings.HasPrefix(got[0].Body, `{"text":"Added a grant, by local:`) {
		t.Errorf("the chat got %v", got)
	}
	if log := r.Output(); strings.Contains(log, "s3cret") || strings.Contains(log, hookSecret) {
		t.Errorf("the log holds a secret:\n%s", log)
	}
}

// BenchmarkGrantToChat reports the longest time from the start of "grant add" to the chat's message.
func BenchmarkGrantToChat(b *testing.B) {
	onBoth(b, func(b *testing.B, newSite func() site) {
		chat := newInbox(b)
		r := newSite().replica(b, fmt.Sprintf("[{url: %s, format: slack}]", chat.URL))
		var worst time.Duration
		for i := 0; b.Loop(); i++ {
			began, comment := time.Now(), fmt.Sprintf("number %d!", i)
			rig.Run(b, exec.Command(rig.Binary(), "grant", "add", "203.0.113.9", "--comment", comment, "--config", r.config))
			chat.await(b, comment)
			worst = max(worst, time.Since(began))
		}
		b.ReportMetric(float64(worst.Milliseconds()), "worst-ms")
	})
}
