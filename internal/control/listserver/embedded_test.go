package listserver_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/listserver"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/list/akamai"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// embed starts a server on a new database in dir, and returns the client of its gate.
func embed(t *testing.T, dir string) (*listserver.Embedded, listserver.Settings, *akamai.Client) {
	clients, err := clientip.New(nil, false, "")
	st.Must(t, err)
	settings := listserver.Settings{Host: "access.example", Clients: clients}
	e := listserver.Embed(database.Config{Dir: dir, OnCreate: store.StartSwitchedOn}, settings, zap.NewNop(), func() {})
	t.Cleanup(e.Close)
	return e, settings, akamai.NewLocal(e)
}

func TestOnlyItsOwnGateNeedsNoCredentialsAndThatOnlyReads(t *testing.T) {
	e, _, gate := embed(t, t.TempDir())
	if state, err := gate.State(t.Context()); err != nil || !state.SwitchOn {
		t.Errorf("a new list is %+v, %v", state, err)
	}
	if _, err := gate.Create(t.Context(), akamai.BlockWrite{CIDR: "192.0.2.1", Enabled: new(true)}); err == nil || !strings.Contains(err.Error(), "read-only") {
		t.Errorf("the gate's write got %v", err)
	}
	for scheme, want := range map[string]int{"https": http.StatusUnauthorized, "http": http.StatusForbidden} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, scheme+"://access.example"+akamai.V3.BasePath(), nil)
		r.RemoteAddr = "127.0.0.1:1"
		if e.ServeHTTP(w, r); w.Code != want {
			t.Errorf("%s: got %d, want %d", scheme, w.Code, want)
		}
	}
}

func TestDatabaseOpensOnceItsFaultIsFixed(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, database.FileName)
	st.Must(t, os.WriteFile(path, []byte(strings.Repeat("no database\n", 100)), 0o600))
	e, settings, gate := embed(t, dir)
	if _, err := gate.State(t.Context()); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v, want an error that names the file", err)
	}

	var reloading sync.WaitGroup
	defer reloading.Wait()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	reloading.Go(func() {
		for ctx.Err() == nil {
			e.Apply(settings)
			_, _ = gate.State(ctx) // which may meet either side of the change
		}
	})
	st.Must(t, os.Remove(path))
	st.Eventually(t, "the list is read", func() bool {
		_, err := gate.State(t.Context())
		return err == nil
	})
}
