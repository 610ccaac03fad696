package apiserver

import (
	_ "embed"
	"net/http"
	"strings"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/store"
)

const (
	openAPIPath = "/openapi.json"
	consolePath = "/console/"
)

//go:embed openapi.json
var openAPI []byte

// page returns the handler of a request that needs no signature, or nil. The
// metrics tell whether the switch is on, so they are not for everyone.
func (s *Server) page(r *http.Request, from store.Actor) http.Handler {
	pages := s.callers.Load().Pages
	for folder, page := range pages {
		if strings.HasPrefix(r.URL.Path+"/", folder) {
			return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { page(w, r, from) })
		}
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return nil
	}
	switch path := r.URL.Path; {
	case path == "/" && pages[consolePath] != nil:
		return http.RedirectHandler(consolePath, http.StatusSeeOther)
	case path == openAPIPath:
		return reply{http.StatusOK, "application/json", openAPI}
	case path == "/healthz" || path == "/readyz" || (path == "/metrics" && from.Addr.IsLoopback()):
		return s.Admin()
	}
	return nil
}

// Admin serves /healthz, /readyz and /metrics to anyone, for a listener of their own.
func (s *Server) Admin() http.Handler {
	ok := reply{http.StatusOK, "text/plain; charset=utf-8", []byte("ok\n")}
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", ok)
	mux.Handle("GET /metrics", s.metrics.handler)
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if err := s.store.Ready(r.Context()); err != nil {
			s.warn.Warn("not ready", zap.Error(err))
			Unavailable(w, r)
			return
		}
		ok.ServeHTTP(w, r)
	})
	return mux
}

// Unavailable answers as a server does that cannot use its database.
func Unavailable(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Retry-After", "1")
	unavailable.reply().ServeHTTP(w, r)
}
