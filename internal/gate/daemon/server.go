package daemon

import (
	"context"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/list/reader"
)

// A Server is the list's server within the gate's process. Package cli supplies
// it, since the gate does not import the server. No method but Close waits for
// its database on behalf of a site.
type Server interface {
	// ServeHTTP answers the requests for server.host.
	http.Handler

	// Source is the list of the gate's own sites.
	Source() reader.Source

	// Prepare checks the section server of a reloaded config. commit applies it.
	Prepare(cfg *config.Config, clients *clientip.Resolver) (commit func(), err error)

	Collect(chan<- prometheus.Metric)

	// Drain is called when the gate stops accepting, and Close after its last request.
	Drain()
	Close()
}

// StartServer starts the server of a config that has one. clients finds its callers.
type StartServer func(cfg *config.Config, clients *clientip.Resolver, log *zap.Logger) (Server, error)

// addServer gives next its server, if its config has one: last's, or else a new one.
func (d *Daemon) addServer(next, last *generation) (err error) {
	switch {
	case !next.cfg.HasServer():
	case last.server != nil:
		next.server, next.databaseConfig = last.server, last.databaseConfig
		next.commitServer, err = next.server.Prepare(next.cfg, next.clients)
	default:
		next.server, err = d.startServer(next.cfg, next.clients, d.log)
	}
	return err
}

// movedDatabase names the key by which n's config has another database than the
// one that its server uses, or returns "".
func (n *generation) movedDatabase() string {
	switch started, cfg := n.databaseConfig, n.cfg; {
	case started.Server.Database != cfg.Server.Database:
		return "server.database"
	case started.Server.Database == "" && started.DataDir != cfg.DataDir:
		return "data_dir"
	}
	return ""
}

// firstReadTimeout is how long a start waits for its own server's database.
const firstReadTimeout = 2 * time.Second

// awaitOwnList gives a database that works the moment that it needs, so that
// the first login is not refused. A gate with a server is ready without it.
func (d *Daemon) awaitOwnList(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, firstReadTimeout)
	defer cancel()
	for d.startConfig.HasServer() && !d.List().Loaded() && d.lists.Source().Err == nil {
		if !wait.Sleep(ctx, 5*time.Millisecond) {
			return
		}
	}
}
