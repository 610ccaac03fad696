package cli

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/gate/config"
)

func newAPI() *cobra.Command {
	var place storePlace
	cmd := newGroup("api", "Run an allowlist API of your own, in place of Akamai's",
		newAPIClient(&place), newAPIAudit(&place), newAPILink(&place), newAPISignout(&place))
	for _, sub := range cmd.Commands() {
		sub.PersistentFlags().StringVar(&place.configFile, "config", "", "a gate's config `FILE`, whose server stands in for --data, --database and --host (default: $LOGINGATE_CONFIG)")
		sub.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error { return place.readConfig(cmd) }
	}
	cmd.AddCommand(newAPIServe(&place))
	cmd.PersistentFlags().StringVar(&place.Dir, "data", "", "the server's `DIR`, for its SQLite file and its certificate")
	cmd.PersistentFlags().StringVar(&place.URL, "database", "", "a postgres:// `URL` to use in place of SQLite; PGPASSWORD may hold the password")
	return cmd
}

// A storePlace holds the flags by which an api command finds the database.
type storePlace struct {
	database.Config
	configFile string
}

var errNoPlace = errors.New("say where the list is kept: give --data DIR, or --database URL for PostgreSQL")

// readConfig takes the place, and the command's --host if it has one, from a
// config's server. Flags that name a place set aside LOGINGATE_CONFIG.
func (p *storePlace) readConfig(cmd *cobra.Command) error {
	switch named := cmd.Flags().Changed("data") || cmd.Flags().Changed("database"); {
	case named && p.configFile != "":
		return errors.New("--config says where the list is kept: leave out --data and --database")
	case named:
		return nil
	}
	cfg, err := config.ServerPlace(config.Input{File: p.configFile, Environ: os.Environ()})
	switch {
	case err != nil:
		return err
	case !cfg.HasServer() && cfg.File() != "":
		return fmt.Errorf("%s has no server, so it does not say where the list is kept: give --data DIR, or --database URL for PostgreSQL", cfg.File())
	case !cfg.HasServer():
		return withoutConfig(errNoPlace)
	}
	p.Config = serverPlace(cfg)
	if host := cmd.Flags().Lookup("host"); host != nil && !host.Changed {
		return host.Value.Set(cfg.Server.Host)
	}
	return nil
}

// use runs f on the store. If there is none, it makes one only if create is set
// or a config names it.
func (p *storePlace) use(cmd *cobra.Command, create bool, f func(*store.Store) error) error {
	switch {
	case p.URL == "" && cmd.Flags().Changed("database"): // as an unset variable leaves it
		return errors.New("--database is empty: give a URL, or leave the flag out to use SQLite")
	case p.Dir == "" && p.URL == "":
		return errNoPlace
	case strings.Contains(p.Dir, "://"):
		return errors.New("--data takes a folder: give a URL with --database")
	}
	place := p.Config
	place.Create = place.Create || create
	return useStore(cmd, place, f)
}

var hostName = regexp.MustCompile(`^(\*\.)?[a-z0-9_-]+(\.[a-z0-9_-]+)*$`)

// parseHost reads the value of --host. It returns the host as an .edgerc holds
// it, and its name or address alone.
func parseHost(text string) (host, name string, err error) {
	host = strings.TrimSuffix(strings.TrimPrefix(strings.ToLower(text), "https://"), "/")
	name, port, err := net.SplitHostPort(host)
	if err != nil {
		name, port = strings.Trim(host, "[]"), "443"
	}
	addr, _ := netip.ParseAddr(name)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || addr.Zone() != "" || (!addr.IsValid() && !hostName.MatchString(name)) {
		return "", "", fmt.Errorf("--host %.80q is not where clients reach the server: write one like api.example:8443 or 192.0.2.1:8443", text)
	}
	if addr.Is6() {
		host = net.JoinHostPort(name, port)
	}
	return host, name, nil
}
