// Package listserver assembles the list's server from the API, the console and self-service.
// "logingate api serve" runs a [Server] on a database that it has opened, and
// "logingate serve" an [Embedded] one, which outlasts its database.
package listserver

import (
	"cmp"
	"context"
	"net/http"
	"net/netip"
	"sync"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/control/webhook"
	"github.com/logingate/logingate/internal/decide/clientip"
)

// Settings are all that a reload can change. They have been checked, and the
// files that they name have been read, so applying them cannot fail.
type Settings struct {
	// Host is the HOST or HOST:PORT of the server's own URLs. If it is empty, as
	// under "api serve", each request's Host stands in.
	Host string

	Clients     *clientip.Resolver // finds a caller's address and scheme
	AdminFrom   []netip.Prefix
	Provider    *provider.Provider // nil without OIDC
	Webhooks    []webhook.Hook
	SelfService access.Settings
}

// A Server is the API and the console on one open store. It must be served over
// HTTPS, and its Run must run beside it.
type Server struct {
	*apiserver.Server
	store *store.Store
	log   *zap.Logger

	webhooks *webhook.Runner
}

// New returns the server of s.
func New(s *store.Store, settings Settings, log *zap.Logger) (*Server, error) {
	api, err := apiserver.New(apiserver.Config{Store: s, Logger: log})
	if err != nil {
		return nil, err
	}
	server := &Server{Server: api, store: s, log: log, webhooks: webhook.NewRunner(s, log)}
	server.Apply(settings)
	return server, nil
}

// Run follows the store's changes and delivers webhooks, until ctx ends.
func (s *Server) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { s.webhooks.Run(ctx) })
	s.Server.Run(ctx)
	running.Wait()
}

// Apply puts settings in force for the requests that begin from now on.
func (s *Server) Apply(settings Settings) {
	if settings.Host != "" { // "api serve" has no webhooks, and leaves other replicas' alone
		s.webhooks.Set(settings.Webhooks)
	}
	selfService := access.New(settings.SelfService, s.store, settings.Provider, s.log)
	admin := console.New(s.store, settings.Provider, s.log)
	admin.HasConfig = settings.Host != ""
	pages := map[string]apiserver.Page{"/console/": settings.at(admin.Serve)}
	if len(settings.SelfService.Sites) > 0 {
		admin.SelfService, pages[access.Root] = selfService, settings.at(selfService.Serve)
	}
	s.SetCallers(apiserver.Callers{Clients: settings.Clients, AdminFrom: settings.AdminFrom, Pages: pages, SelfService: selfService})
}

// at shows page each request as one for Host, from which pages build their URLs.
func (s Settings) at(page apiserver.Page) apiserver.Page {
	return func(w http.ResponseWriter, r *http.Request, from store.Actor) {
		r = r.WithContext(r.Context())
		r.Host = cmp.Or(s.Host, r.Host)
		page(w, r, from)
	}
}
