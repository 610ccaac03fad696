package cli

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/store"
)

func newAPI() *cobra.Command {
	var place storePlace
	cmd := newGroup("api", "Run an allowlist API of your own, in place of Akamai's",
		newAPIServe(&place), newAPIClient(&place), newAPIAudit(&place), newAPILink(&place), newAPISignout(&place))
	cmd.PersistentFlags().StringVar(&place.dir, "data", "", "the server's `DIR`, for its SQLite file and its certificate")
	cmd.PersistentFlags().StringVar(&place.url, "database", "", "a postgres:// `URL` to use in place of SQLite; PGPASSWORD may hold the password")
	return cmd
}

// A storePlace holds the flags that every api command has.
type storePlace struct{ dir, url string }

// use runs f on the store. If there is none, it makes one only if create is set.
func (p *storePlace) use(cmd *cobra.Command, create bool, f func(*store.Store) error) error {
	switch {
	case p.url == "" && cmd.Flags().Changed("database"): // as an unset variable leaves it
		return errors.New("--database is empty: give a URL, or leave the flag out to use SQLite")
	case p.dir == "" && p.url == "":
		return errors.New("say where the list is kept: give --data DIR, or --database URL for PostgreSQL")
	case strings.Contains(p.dir, "://"):
		return errors.New("--data takes a folder: give a URL with --database")
	}
	s, err := store.Open(cmd.Context(), database.Config{Dir: p.dir, URL: p.url, Create: create})
	if err != nil {
		return err
	}
	return errors.Join(f(s), s.Close())
}

// String names the place. It leaves out the URL, which may hold a password.
func (p *storePlace) String() string {
	if p.url != "" {
		return "PostgreSQL"
	}
	path, _ := filepath.Abs(filepath.Join(p.dir, database.FileName)) // Open has done the same
	return path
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
