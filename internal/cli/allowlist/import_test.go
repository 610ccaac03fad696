package allowlist

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/apiserver/apitest"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A fault answers a write in the real server's place. It may ask that first.
type fault func(w http.ResponseWriter, r *http.Request, server http.Handler)

func throttled(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	w.Header().Set("Retry-After", "1")
	w.WriteHeader(http.StatusTooManyRequests)
}

func answerLost(_ http.ResponseWriter, r *http.Request, server http.Handler) {
	server.ServeHTTP(httptest.NewRecorder(), r)
	panic(http.ErrAbortHandler)
}

func status(code int) fault {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { w.WriteHeader(code) }
}

// A flakyAPI is the real server, whose list holds 203.0.113.9, behind a front
// that gives the nth write the nth fault.
type flakyAPI struct {
	*Manager
	file    string
	mu      sync.Mutex
	methods []string
}

const imported = "192.0.2.1\n192.0.2.2\n"

func newFlakyAPI(t *testing.T, faults ...fault) *flakyAPI {
	server := apitest.Start(t, apiserver.Config{})
	api := &flakyAPI{file: filepath.Join(t.TempDir(), "list")}
	faults = append([]fault{nil}, faults...)
	front := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var next fault
		api.mu.Lock()
		api.methods = append(api.methods, r.Method)
		if r.Method != http.MethodGet && len(faults) > 0 {
			next, faults = faults[0], faults[1:]
		}
		api.mu.Unlock()
		if next != nil {
			next(w, r, server.HTTP.Config.Handler)
			return
		}
		server.HTTP.Config.Handler.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)

	must(t, os.WriteFile(api.file, []byte(imported), 0o600))
	must(t, os.WriteFile(server.Edgerc, []byte(apiserver.Edgerc("default", front.Listener.Addr().String(), server.Writer)), 0o600))
	client, err := akamai.New(akamai.Config{Edgerc: server.Edgerc, CAFile: server.CAFile})
	must(t, err)
	api.Manager = &Manager{Client: client, Out: io.Discard, Notes: io.Discard}
	must(t, api.Add(t.Context(), "203.0.113.9", "", true))
	api.takeMethods()
	return api
}

func (api *flakyAPI) takeMethods() string {
	api.mu.Lock()
	defer api.mu.Unlock()
	methods := strings.Join(api.methods, " ")
	api.methods = nil
	return methods
}

func (api *flakyAPI) expect(t *testing.T, methods, list string) {
	t.Helper()
	if got := api.takeMethods(); got != methods {
		t.Errorf("the calls were %s, want %s", got, methods)
	}
	var got strings.Builder
	must(t, (&Manager{Client: api.Client, Out: &got}).Export(t.Context(), "-", ""))
	api.takeMethods()
	if got.String() != list {
		t.Errorf("the list is %q, want %q", got.String(), list)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestImportWaitsOutARateLimit(t *testing.T) {
	t.Parallel()
	api, began := newFlakyAPI(t, nil, throttled), time.Now()
	must(t, api.Import(t.Context(), api.file, true, true))
	if waited := time.Since(began); waited < time.Second {
		t.Errorf("waited only %s", waited)
	}
	api.expect(t, "GET POST POST POST DELETE", imported)
}

func TestImportLooksBeforeItRepeatsAWrite(t *testing.T) {
	t.Parallel()
	api := newFlakyAPI(t, answerLost, status(http.StatusBadGateway), nil, answerLost)
	must(t, api.Import(t.Context(), api.file, true, true))
	api.expect(t, "GET POST GET POST GET POST DELETE GET", imported)
}

func TestImportRemovesNothingAfterAFailedAddition(t *testing.T) {
	t.Parallel()
	api := newFlakyAPI(t, nil, status(http.StatusBadRequest))
	if err := api.Import(t.Context(), api.file, true, true); err == nil || !strings.Contains(err.Error(), "1 of 3 steps") {
		t.Errorf("got %v", err)
	}
	api.expect(t, "GET POST POST", "203.0.113.9\n192.0.2.1\n")
}

func TestSecondImportFinishesAnInterruptedOne(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	api := newFlakyAPI(t, func(_ http.ResponseWriter, r *http.Request, server http.Handler) {
		server.ServeHTTP(httptest.NewRecorder(), r)
		interrupt()
		<-r.Context().Done()
	})
	if err := api.Import(ctx, api.file, true, true); err == nil || !strings.Contains(err.Error(), "run it again") {
		t.Errorf("got %v", err)
	}
	must(t, api.Import(t.Context(), api.file, true, true))
	api.expect(t, "GET POST GET POST DELETE", imported)
}

func TestOneWriteIsNeverRepeated(t *testing.T) {
	t.Parallel()
	api := newFlakyAPI(t, answerLost)
	if err := api.Add(t.Context(), "192.0.2.1", "", true); err == nil || !strings.Contains(err.Error(), "may have been made") {
		t.Errorf("got %v", err)
	}
	api.expect(t, "POST", "203.0.113.9\n192.0.2.1\n")
}

func TestPlan(t *testing.T) {
	list := []akamai.Block{{ID: 1, CIDR: "198.51.100.7/24", Enabled: new(true), Comments: new("office")}}
	for file, want := range map[string]string{
		"198.51.100.0/24":                                   "",
		"198.51.100.0/24 # HQ":                              "comment  198.51.100.7/24 # HQ\n",
		"ip,comment\n198.51.100.0/24,":                      "comment  198.51.100.7/24\n",
		"#disabled 198.51.100.0/24":                         "disable  198.51.100.7/24 (disabled) # office\n",
		"#disabled 198.51.100.0/24\n198.51.100.0/24":        "",
		"192.0.2.7 # a\n::ffff:192.0.2.7 # b\n192.0.2.7/32": "add      192.0.2.7 # a\n",
	} {
		var entries []listfile.Entry
		must(t, listfile.Scan(listfile.Source, "file", file, func(e listfile.Entry) { entries = append(entries, e) }))
		if got, _, _ := strings.Cut(newPlan(list, entries, false).String(), "Plan:"); got != want {
			t.Errorf("%q: got %q, want %q", file, got, want)
		}
	}
}

func TestImportSaysWhenItGuessesACodePage(t *testing.T) {
	for comment, warns := range map[string]bool{"café": false, "caf\xe9": true} {
		path := filepath.Join(t.TempDir(), "list")
		must(t, os.WriteFile(path, []byte("192.0.2.7 # "+comment), 0o600))
		var notes strings.Builder
		entries, err := (&Manager{Notes: &notes}).readEntries(path)
		must(t, err)
		if *entries[0].Comment != "café" || strings.Contains(notes.String(), "Windows-1252") != warns {
			t.Errorf("%q: got %q, and the note %q", comment, *entries[0].Comment, notes.String())
		}
	}
}

func TestSetUndoesNoOtherChange(t *testing.T) {
	t.Parallel()
	var api *flakyAPI
	api = newFlakyAPI(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		time.Sleep(2 * time.Millisecond) // dates are in milliseconds
		if err := api.Set(t.Context(), "1", Edit{Enabled: new(false)}); err != nil {
			t.Error(err)
		}
		server.ServeHTTP(w, r)
	})
	if err := api.Set(t.Context(), "1", Edit{Comment: new("Shop")}); err == nil || !strings.Contains(err.Error(), "Someone has changed this block") {
		t.Errorf("got %v", err)
	}
	if b, err := api.Client.Get(t.Context(), 1); err != nil || b.IsEnabled() || b.Comments != nil {
		t.Errorf("got %+v, %v", b, err)
	}
}

func TestRevokingAGrantTellsOfHerOthers(t *testing.T) {
	t.Parallel()
	api := newFlakyAPI(t)
	for _, entry := range []string{"192.0.2.1", "192.0.2.2"} {
		_, err := api.Client.AddGrant(t.Context(), protocol.GrantWrite{Entry: entry, Person: "ann"})
		must(t, err)
	}
	for i, id := range []string{"1", "2"} {
		var notes strings.Builder
		api.Notes = &notes
		must(t, api.RevokeGrant(t.Context(), id))
		if says := strings.Contains(notes.String(), `"ann" still has`); says != (i == 0) {
			t.Errorf("revoking grant %s says %q", id, &notes)
		}
	}
}
