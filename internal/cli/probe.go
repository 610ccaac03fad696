package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/probe"
)

func newProbe() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "probe URL",
		Short: "Check from off the list that your site's logins are refused",
		Long: `Run probe from a network that is off the list, against a site of your own. It
sends each rule's login through every proxy in front: in a few spellings, and
with forged headers that name a listed address. It says which a gate refused,
which got through, and the likely cause.

It sends no real credential, and at most 300 requests, to the URL's origin alone.
It reads the list as check does. It cannot find a login that no rule names.

It exits with 0 if a gate refused them all, with 1 if any got through, and with 2
if it cannot tell.`,
		Example: `  logingate probe https://app.example --config logingate.yaml
  logingate probe http://192.0.2.10 --config logingate.yaml --site wiki`,
	}
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New(`give your site's URL, as in "logingate probe https://app.example --config logingate.yaml"`)
		}
		return nil
	}
	flags := addConfigFlags(cmd)
	site := cmd.Flags().String("site", "", "probe the site `NAME`; by default the URL's host picks it")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := flags.load(cmd)
		if err != nil {
			return err
		}
		run := func(cfg *config.Config) error { return runProbe(cmd, cfg, *site, args[0]) }
		if ran, err := useStoredList(cmd, cfg, run); ran {
			return err
		}
		return run(cfg) // away from the server's database; the report says that it had no list
	}
	return cmd
}

func runProbe(cmd *cobra.Command, cfg *config.Config, site, url string) error {
	report, err := probe.Run(cmd.Context(), cfg, site, url)
	if err != nil {
		return err
	}
	switch err := report.WriteText(cmd.OutOrStdout()); {
	case err != nil || report.Guarded():
		return err
	case report.GotThrough():
		return errDenied
	}
	return errors.New("cannot tell whether the site is guarded")
}
