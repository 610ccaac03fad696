package cli

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/access"
	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/listserver"
	"github.com/logingate/logingate/internal/control/provider"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/control/webhook"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/daemon"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

// This file joins a config's section server to the list's server, since the
// packages of the gate and of the server do not import each other.

// serverSettings checks what package config cannot, and reads the secrets. A
// start, a reload and "check" all come here. Offline it reads none, and the
// settings must not be applied.
func serverSettings(cfg *config.Config, clients *clientip.Resolver, offline bool, log *zap.Logger) (listserver.Settings, error) {
	s := listserver.Settings{Host: cfg.Server.Host, Clients: clients, AdminFrom: cfg.Server.AdminFrom}
	var problems []error
	if cfg.Server.Database != "" && !offline { // its options may name a password's file
		problems = append(problems, cfg.At("server.database", database.CheckURL(cfg.Server.Database)))
	}
	var err error
	if cfg.HasOIDC() {
		o := cfg.Server.OIDC
		s.Provider, err = provider.New(provider.Settings{
			Issuer: o.Issuer, ClientID: o.ClientID, SecretFile: o.SecretFile, Admins: o.Admins, Helpdesk: o.Helpdesk, Viewers: o.Viewers,
			Scopes: o.Scopes, GroupsClaim: o.GroupsClaim, Offline: offline,
		}, log)
		if len(o.Admins)+len(o.Helpdesk)+len(o.Viewers)+len(cfg.Server.SelfService) == 0 {
			problems = append(problems, cfg.At("server.oidc.admins", errors.New("no one could sign in through the provider: name groups or email addresses")))
		}
		problems = append(problems, cfg.Locate("server", err))
	}
	s.SelfService, err = selfServiceSettings(cfg)
	problems = append(problems, err)
	hooks := make([]webhook.Settings, len(cfg.Server.Webhooks))
	for i, hook := range cfg.Server.Webhooks {
		hooks[i] = webhook.Settings(hook)
	}
	s.Webhooks, err = webhook.Compile(hooks, offline)
	return s, errors.Join(append(problems, cfg.Locate("server", err))...)
}

func selfServiceSettings(cfg *config.Config) (access.Settings, error) {
	s := access.Settings{
		Origin: "https://" + cfg.Server.Host, SecondFactor: cfg.Server.SecondFactor, Contact: cfg.Server.Contact, Sites: map[string]access.Site{},
	}
	for name, site := range cfg.KnownSites() {
		s.Sites[name] = access.Site(site)
	}
	var problems []error
	for i, r := range cfg.Server.SelfService {
		who, err := provider.ParsePeople(r.Who)
		problems = append(problems, cfg.At(fmt.Sprintf("server.self_service[%d].who", i), err))
		s.Rules = append(s.Rules, access.Rule{Who: who, Sites: r.Sites, For: r.For, NetworkFor: r.NetworkFor, Approve: r.Approve})
	}
	return s, errors.Join(problems...)
}

// serverPlace returns where the database of cfg's server is. A new one starts
// with the switch on, so that a lost volume never opens the gate.
func serverPlace(cfg *config.Config) database.Config {
	return database.Config{Dir: cfg.DataDir, OwnerOf: cfg.FileOfGatesUser(), URL: cfg.Server.Database, Create: true, OnCreate: store.StartSwitchedOn}
}

// An ownServer is the server of a config, as the running gate sees it.
type ownServer struct {
	*listserver.Embedded
	log *zap.Logger
}

func startServer(cfg *config.Config, clients *clientip.Resolver, log *zap.Logger) (daemon.Server, error) {
	settings, err := serverSettings(cfg, clients, false, log)
	if err != nil {
		return nil, err
	}
	hint := func() {
		log.Warn("the list has no block yet: run this command for a link to the console, and open that from server.admin_from",
			zap.String("command", "logingate api link admin"+configFlag(cfg)), zap.Stringers("admin_from", cfg.Server.AdminFrom),
			zap.String("or", "logingate allowlist add CIDR"+configFlag(cfg)))
	}
	place := serverPlace(cfg)
	place.OwnerOf = "" // this process is the gate, so the folder is its own
	return ownServer{listserver.Embed(place, settings, log, hint), log}, nil
}

// configFlag returns the flag that names cfg's file from any folder, as a shell reads it.
func configFlag(cfg *config.Config) string {
	if cfg.File() == "" {
		return ""
	}
	path, _ := filepath.Abs(cfg.File()) // it has been read
	if !plainPath.MatchString(path) {
		path = "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	}
	return " --config " + path
}

var plainPath = regexp.MustCompile(`^[\w./-]+$`)

func (s ownServer) Source() reader.Source { return reader.OwnServer(akamai.NewLocal(s.Embedded)) }

func (s ownServer) Prepare(cfg *config.Config, clients *clientip.Resolver) (commit func(), err error) {
	settings, err := serverSettings(cfg, clients, false, s.log)
	return func() { s.Apply(settings) }, err
}

// useStoredList runs f with a cfg whose list can be read, also if that is its
// server's. It makes no database. If it cannot open one, it does not run f.
func useStoredList(cmd *cobra.Command, cfg *config.Config, f func(*config.Config) error) (ran bool, err error) {
	if !cfg.HasServer() {
		return true, f(cfg)
	}
	place := serverPlace(cfg)
	place.Create = false
	err = useLocalClient(cmd, cfg, place, func(s *store.Store, client *akamai.Client) error {
		// A running gate remembers the grants that have expired. A command must look them up.
		grants, err := s.PastGrants(cmd.Context())
		if err != nil {
			return err
		}
		var past []compose.Entry
		for _, g := range grants {
			block, _ := netip.ParsePrefix(g.Entry) // none, for a name or a browser
			past = append(past, compose.Entry{Block: block, Expires: g.Expires.Time, Sites: g.Sites, Comment: g.Comment})
		}
		ran = true
		return f(cfg.WithServerList(reader.OwnServer(client, past...)))
	})
	return ran, err
}

// useList is [useStoredList], but where there is no database the list is as a
// first start makes it.
func useList(cmd *cobra.Command, cfg *config.Config, f func(*config.Config) error) error {
	ran, err := useStoredList(cmd, cfg, f)
	switch {
	case ran:
		return err
	case errors.Is(err, database.ErrMissing):
		return f(cfg.WithServerList(newList{serverPlace(cfg)}))
	}
	return cfg.At("server", err)
}

// A newList is the list of a database that has not been made yet.
type newList struct{ place database.Config }

func (l newList) String() string { return "a new database in " + l.place.String() }

func (newList) Fetch(context.Context) (matcher.List, error) {
	return matcher.List{Blocks: []matcher.Block{}}, nil
}

// useStore runs f on the store at place, and says so if that had to be made.
func useStore(cmd *cobra.Command, place database.Config, f func(*store.Store) error) error {
	s, err := store.Open(cmd.Context(), place)
	if err != nil {
		return err
	}
	if s.IsNew() && place.OnCreate != "" {
		cmd.PrintErrf("Made a new database in %s, with the switch on. If the gate has one already, set data_dir.\n", place)
		if os.Geteuid() == 0 && place.URL == "" {
			cmd.PrintErrln("Unless the gate runs as root or as that folder's owner, give the folder to its user with chown -R.")
		}
	}
	return errors.Join(f(s), s.Close())
}

// useLocalClient runs f with a client that calls the API on the database at place
// itself, as the user of this command and with the rights of admin_from.
func useLocalClient(cmd *cobra.Command, cfg *config.Config, place database.Config, f func(*store.Store, *akamai.Client) error) error {
	return useStore(cmd, place, func(s *store.Store) error {
		selfService, _ := selfServiceSettings(cfg) // a command must work while a rule is being edited
		server, err := listserver.New(s, listserver.Settings{SelfService: selfService}, zap.NewNop())
		if err != nil {
			return err
		}
		return f(s, akamai.NewLocal(server.Local(store.Actor{Name: localActor(), AdminFrom: true})))
	})
}

// localActor names the user of this command in the audit trail.
func localActor() string {
	if u, err := user.Current(); err == nil {
		return "local:" + u.Username
	}
	return "local"
}
