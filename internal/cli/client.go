package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/cli/allowlist"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/list/akamai"
)

// clientFlags are the flags of every command that calls the API.
type clientFlags struct {
	config string
	api    akamai.Config
	json   bool

	needs allowlist.Feature // of the server
}

// addTo gives the flags to cmd and its subcommands.
func (f *clientFlags) addTo(cmd *cobra.Command) {
	flags := cmd.PersistentFlags()
	flags.StringVar(&f.config, "config", "", "a gate's config `FILE`, whose server or allowlist.akamai stands in for the flags that are left out (default: $LOGINGATE_CONFIG)")
	flags.StringVar(&f.api.Edgerc, "edgerc", "", "`FILE` with the credentials (default: the AKAMAI_* variables, or else ~/.edgerc)")
	flags.StringVar(&f.api.Section, "section", "", "`NAME` of the section in that file (default \""+akamai.DefaultSection+"\")")
	flags.StringVar(&f.api.CAFile, "ca-file", "", "`FILE` with the certificates to trust, in place of the system's")
	flags.StringVar(&f.api.APIVersion, "api-version", "", "`VERSION` of the API: v3 or v2 (default \""+string(akamai.V3)+"\")")
	flags.BoolVar(&f.json, "json", false, "print JSON")
}

// use calls run with a client: of the config's own server if it has one and no
// flag names credentials, and otherwise of the API that they name.
func (f *clientFlags) use(cmd *cobra.Command, run func(*akamai.Client) error) error {
	var nothingNamed bool
	if f.api.Edgerc == "" && f.api.Section == "" {
		cfg, err := config.ServerPlace(config.Input{File: f.config, Environ: os.Environ()})
		if err != nil {
			return err
		}
		if cfg.HasServer() {
			return useLocalClient(cmd, cfg, serverPlace(cfg), func(_ *store.Store, client *akamai.Client) error { return run(client) })
		}
		nothingNamed = cfg.File() == ""
	}
	client, err := f.client()
	if nothingNamed && errors.Is(err, akamai.ErrNoCredentials) {
		return withoutConfig(err)
	} else if err != nil {
		return err
	}
	return run(client)
}

// client takes each setting from its flag, or else from the LOGINGATE_*
// variables and the config file, as a gate does.
func (f *clientFlags) client() (*akamai.Client, error) {
	gate, found, err := config.API(config.Input{File: f.config, Environ: os.Environ()})
	switch {
	case err != nil && (f.config != "" || f.api.Edgerc == ""): // else the flags need no config
		return nil, err
	case !found && f.config != "" && f.api.Edgerc == "":
		return nil, fmt.Errorf("%s has no allowlist.akamai, so its gate follows no API: name another config, or give --edgerc", f.config)
	}
	if f.api.Edgerc != "" && gate.Edgerc != "" && f.api.Edgerc != gate.Edgerc {
		gate.Section = "" // it is a section of the gate's file
	}
	return akamai.New(akamai.Config{
		Edgerc:     cmp.Or(f.api.Edgerc, gate.Edgerc),
		Section:    cmp.Or(f.api.Section, gate.Section),
		CAFile:     cmp.Or(f.api.CAFile, gate.CAFile),
		APIVersion: cmp.Or(f.api.APIVersion, gate.APIVersion),
	})
}

// A clientFunc does the work of a command that calls the API.
type clientFunc func(ctx context.Context, m *allowlist.Manager, args []string) error

// command returns such a command, which takes from least to most arguments.
func (f *clientFlags) command(use, short string, least, most int, run clientFunc) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Args: func(cmd *cobra.Command, args []string) error {
			switch name := cmd.Name(); {
			case len(args) > 0 && (name == "enable" || name == "disable"):
				return fmt.Errorf(`%s turns the switch for the whole list; for one block, run "logingate allowlist set BLOCK --%[1]sd"`, name)
			case len(args) < least || len(args) > most:
				return fmt.Errorf("wrong number of arguments: write %q", cmd.UseLine())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			return f.use(cmd, func(client *akamai.Client) error {
				m := &allowlist.Manager{Client: client, Out: cmd.OutOrStdout(), JSON: f.json, Notes: cmd.ErrOrStderr()}
				return m.With(cmd.Context(), f.needs, func() error { return run(cmd.Context(), m, args) })
			})
		},
	}
}
