package cli

import (
	"cmp"
	"context"
	"errors"
	"net"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/listserver"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/control/webhook"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/list/akamai"
)

// This file joins a config's section server to the list's server, since the
// packages of the gate and of the server do not import each other.

// serverSettings checks what package config cannot, and reads the secrets. A
// start, a reload and "check" all come here. Offline it reads none, and the
// settings must not be applied.
func serverSettings(cfg *config.Config, clients *clientip.Resolver, offline bool, log *zap.Logger) (listserver.Settings, error) {
	s := listserver.Settings{Host: cfg.Server.Host, Clients: clients, AdminFrom: cfg.Server.AdminFrom, SiteHosts: siteHosts(cfg)}
	var problems []error
	if cfg.Server.Database != "" {
		problems = append(problems, cfg.At("server.database", database.CheckURL(cfg.Server.Database)))
	}
	var err error
	if cfg.HasOIDC() {
		o := cfg.Server.OIDC
		s.Provider, err = provider.New(provider.Settings{
			Issuer: o.Issuer, ClientID: o.ClientID, SecretFile: o.SecretFile, Admins: o.Admins, Helpdesk: o.Helpdesk, Viewers: o.Viewers,
			Scopes: o.Scopes, GroupsClaim: o.GroupsClaim, Offline: offline,
		}, log)
		if len(o.Admins)+len(o.Helpdesk)+len(o.Viewers) == 0 {
			problems = append(problems, cfg.At("server.oidc.admins", errors.New("no one could sign in through the provider: name groups or email addresses")))
		}
		problems = append(problems, cfg.Placed(err))
	}
	hooks := make([]webhook.Settings, len(cfg.Server.Webhooks))
	for i, hook := range cfg.Server.Webhooks {
		hooks[i] = webhook.Settings(hook)
	}
	s.Webhooks, err = webhook.Compile(hooks, offline)
	return s, errors.Join(append(problems, cfg.Placed(err))...)
}

// siteHosts returns the exact hosts of each site, with the port of server.host.
func siteHosts(cfg *config.Config) map[string][]string {
	_, port, _ := net.SplitHostPort(cfg.Server.Host) // which may have none
	sites := map[string][]string{}
	for _, site := range cfg.Sites {
		sites[site.Name] = nil
		for _, host := range site.Hosts {
			if !strings.HasPrefix(host, "*") {
				sites[site.Name] = append(sites[site.Name], strings.TrimSuffix(net.JoinHostPort(host, cmp.Or(port, "443")), ":443"))
			}
		}
	}
	return sites
}

// serverPlace returns where the database of cfg's server is. A new one starts
// with the switch on, so that a lost volume never opens the gate.
func serverPlace(cfg *config.Config) database.Config {
	return database.Config{Dir: cfg.DataDir, URL: cfg.Server.Database, Create: true, OnCreate: store.StartSwitchedOn}
}

// useStore runs f on the store at place, and says so if that had to be made.
func useStore(cmd *cobra.Command, place database.Config, f func(*store.Store) error) error {
	s, err := store.Open(cmd.Context(), place)
	if err != nil {
		return err
	}
	if s.IsNew() && place.OnCreate != "" {
		cmd.PrintErrf("Made a new database in %s, with the switch on. If the gate has one already, set data_dir.\n", place)
	}
	return errors.Join(f(s), s.Close())
}

// useLocalAPI runs f with a client that calls the API on the database itself,
// as the user of this command and with the rights of admin_from.
func useLocalAPI(cmd *cobra.Command, place database.Config, f func(context.Context, *akamai.Client) error) error {
	return useStore(cmd, place, func(s *store.Store) error {
		server, err := listserver.New(s, listserver.Settings{}, zap.NewNop())
		if err != nil {
			return err
		}
		return f(cmd.Context(), akamai.NewLocal(server.Local(store.Actor{Name: localActor(), AdminFrom: true})))
	})
}
