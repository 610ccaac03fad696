// Package apitest runs a real API server within a test, on loopback.
package apitest

import (
	"context"
	"encoding/pem"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
)

// A Server is a running API server, and the files that a client needs.
type Server struct {
	// HTTP is the listener. Its Client trusts the certificate.
	HTTP *httptest.Server

	API   *apiserver.Server
	Store *store.Store

	// Edgerc is the path of a file with two sections: "default" for Writer, and
	// "reader" for Reader, who is read-only.
	Edgerc         string
	Writer, Reader store.APIClient

	// CAFile is the path of the server's certificate.
	CAFile string

	// Stop answers the long polls and closes the listener. The test's end does so too.
	Stop func()
}

// Start serves cfg.Store or, if that is nil, a new SQLite store.
func Start(t testing.TB, cfg apiserver.Config) *Server {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var err error
	dir := t.TempDir()
	if cfg.Store == nil {
		cfg.Store, err = store.Open(t.Context(), database.Config{Dir: dir, Create: true})
		must(err)
		t.Cleanup(func() { must(cfg.Store.Close()) })
	}
	s := &Server{Store: cfg.Store, Edgerc: filepath.Join(dir, "edgerc"), CAFile: filepath.Join(dir, "tls.crt")}
	s.Writer, err = s.Store.AddClient(t.Context(), "test", "writer", false)
	must(err)
	s.Reader, err = s.Store.AddClient(t.Context(), "test", "reader", true)
	must(err)

	s.API, err = apiserver.New(cfg)
	must(err)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.API.Run(ctx) })
	s.HTTP = httptest.NewTLSServer(s.API)
	s.Stop = func() {
		cancel()
		running.Wait()
		s.HTTP.Close()
	}
	t.Cleanup(s.Stop)

	host := s.HTTP.Listener.Addr().String()
	must(os.WriteFile(s.Edgerc, []byte(apiserver.Edgerc("default", host, s.Writer)+apiserver.Edgerc("reader", host, s.Reader)), 0o600))
	must(os.WriteFile(s.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.HTTP.Certificate().Raw}), 0o600))
	return s
}
