package report

import (
	"context"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

var (
	visitor   = netip.MustParseAddr("203.0.113.9")
	ownServer = protocol.Revision{Blocks: "b", Grants: "g"}
)

// A server is a stand-in that notes each report as one line.
type server struct {
	client *akamai.Client

	mu      sync.Mutex
	lines   []string
	problem akamai.Problem // the answer, if it has a status
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var report protocol.Report
	if err := json.NewDecoder(r.Body).Decode(&report); err != nil {
		panic(err)
	}
	var rows []string
	for _, c := range report.Counts {
		rows = append(rows, fmt.Sprint(c.Site, " ", c.Client, " ", c.N))
	}
	for _, ref := range report.References {
		rows = append(rows, fmt.Sprint(ref.Site, " ", ref.Client, " ", ref.Reference, strings.TrimRight(" "+ref.Reason, " ")))
	}
	rows = append(rows, report.Sites...)
	slices.Sort(rows)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lines = append(s.lines, fmt.Sprint(report.Sequence, " ", report.Blocks, " ", strings.Join(rows, ", ")))
	if s.problem.HTTPStatus == 0 {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(s.problem.HTTPStatus)
	_ = json.NewEncoder(w).Encode(s.problem)
}

func (s *server) answer(status int, kind string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.problem = akamai.Problem{HTTPStatus: status, Type: kind, Title: "no"}
}

// got checks the reports that have come since it was last called.
func (s *server) got(t *testing.T, want ...string) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Equal(s.lines, want) {
		t.Errorf("the server got %q, want %q", s.lines, want)
	}
	s.lines = nil
}

// start returns a reporter whose gate holds the list at *revision.
func start(t *testing.T, revision *protocol.Revision) (*Reporter, *server, *observer.ObservedLogs) {
	s := new(server)
	listener := httptest.NewTLSServer(s)
	t.Cleanup(listener.Close)
	write := func(text string) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	var err error
	if s.client, err = akamai.New(akamai.Config{
		Edgerc: write("[default]\nclient_token=a\naccess_token=b\nclient_secret=c\nhost=" + listener.Listener.Addr().String()),
		CAFile: write(string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: listener.Certificate().Raw}))),
	}); err != nil {
		t.Fatal(err)
	}
	core, logs := observer.New(zap.InfoLevel)
	return New(Config{Name: "gate", Logger: zap.New(core), Server: func() (*akamai.Client, protocol.Revision) { return s.client, *revision }}), s, logs
}

func TestDecisionsAreReported(t *testing.T) {
	r, s, _ := start(t, new(ownServer))
	for _, d := range []decide.Decision{
		{Outcome: decide.Allowed, Login: true, Client: visitor},
		{Outcome: decide.WouldDeny, Login: true, Client: visitor, Reference: "unseen"},
		{Outcome: decide.WouldDeny, Reason: decide.NoPass, Client: visitor, Reference: "unseen"},
		{Outcome: decide.Denied, Login: true, Client: netip.MustParseAddr("fe80::1%eth0"), Reference: "aaa"},
		{Outcome: decide.Denied, Reason: decide.NoPass, Reference: "bbb"},
	} {
		r.Record("git", d)
	}
	r.send(t.Context())
	s.got(t, "1 b git 203.0.113.9 2, git fe80::1 aaa, git unknown bbb no_pass")
}

func TestIdleGateReportsOnlyNewsAndSignsOfLife(t *testing.T) {
	revision := ownServer
	r, s, _ := start(t, &revision)
	r.send(t.Context())
	r.send(t.Context())
	s.got(t, "1 b ")
	revision.Blocks = "c"
	r.send(t.Context())
	s.got(t, "2 c ")
	r.sentAt = r.sentAt.Add(-idleInterval)
	r.send(t.Context())
	s.got(t, "3 c ")
}

func TestSitesAndUnusualReasonsAreReported(t *testing.T) {
	r, s, _ := start(t, new(ownServer))
	sites := []string{"git"}
	r.config.Sites = func() []string { return sites }
	r.send(t.Context())
	sites = append(sites, "wiki")
	r.send(t.Context())
	r.Refusal("git", visitor, "aaa", decide.NoList)
	r.send(t.Context())
	s.got(t, "1 b git", "2 b wiki", "3 b git 203.0.113.9 aaa no_list")
}

func TestNothingIsSentToAkamaiOrAReleasedServer(t *testing.T) {
	for _, revision := range []protocol.Revision{{}, {Blocks: "b"}} {
		r, s, _ := start(t, &revision)
		for range 3 {
			r.Refusal("git", visitor, "aaa", decide.NotListed)
			r.send(t.Context())
		}
		s.got(t)
		if held := r.queue.len(); held > 1 {
			t.Errorf("%d rows are held for a server that takes none", held)
		}
		revision = ownServer // it was upgraded
		r.send(t.Context())
		r.Login("git", visitor)
		r.send(t.Context())
		s.got(t, "1 b git 203.0.113.9 aaa", "2 b git 203.0.113.9 1")
	}
}

func TestReportIsRepeatedUntilAcknowledged(t *testing.T) {
	r, s, logs := start(t, new(ownServer))
	s.answer(http.StatusServiceUnavailable, "")
	for _, reference := range []string{"aaa", "bbb"} {
		if r.Refusal("git", visitor, reference, decide.NotListed); r.send(t.Context()) {
			t.Error("a failure passed for success")
		}
	}
	s.answer(0, "")
	r.send(t.Context())
	const first = "1 b git 203.0.113.9 aaa"
	s.got(t, first, first, first, "2 b git 203.0.113.9 bbb")
	if all := logs.All(); len(all) != 2 || all[0].Level != zap.WarnLevel || all[1].Level != zap.InfoLevel {
		t.Errorf("the log is %v", all)
	}
}

func TestInvalidReportHoldsBackNoOther(t *testing.T) {
	r, s, _ := start(t, new(ownServer))
	s.answer(http.StatusBadRequest, protocol.TypeInvalid)
	for _, reference := range []string{"aaa", "bbb"} {
		r.Refusal("git", visitor, reference, decide.NotListed)
		r.send(t.Context())
	}
	s.got(t, "1 b git 203.0.113.9 aaa", "2 b git 203.0.113.9 bbb")
}

func TestStoppingGateSendsWhatIsLeft(t *testing.T) {
	r, s, _ := start(t, new(ownServer))
	r.send(t.Context()) // so that the connection is open
	r.Login("git", visitor)
	ctx, cancel := context.WithDeadline(t.Context(), time.Now())
	defer cancel()
	r.Run(ctx)
	s.got(t, "1 b ", "2 b git 203.0.113.9 1")
}
