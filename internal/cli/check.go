package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
)

func newCheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [URL]",
		Short: "Validate the config, or explain a decision",
		Long: `Alone, check validates the config, reads each part of the list, and warns of
what is legal but unwise. Under forward auth it names the headers that the front
proxy must send. With an address or a URL it says which rule and which block
decide. The URL may be a path. Nothing is sent to the gate or the upstream.

It exits with 0 if the request is let through or the config is valid, with 1 if
the request is denied, and with 2 on an error.`,
		Example: `  logingate check --config logingate.yaml
  logingate check --config logingate.yaml --offline --strict
  logingate check --config logingate.yaml --ip 203.0.113.9 /login
  logingate check --config logingate.yaml --site wiki --ip 203.0.113.9
  logingate check --config logingate.yaml --peer 10.0.0.1 -H 'X-Forwarded-For: 203.0.113.9' /login`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := addConfigFlags(cmd)
	var q explain.Question
	cmd.Flags().StringVar(&q.Site, "site", "", "ask about the site `NAME`; by default the URL's host picks it")
	cmd.Flags().StringVar(&q.Client, "ip", "", "take `ADDR` as the client, whatever proxies stand between")
	cmd.Flags().StringVar(&q.Peer, "peer", "", "find the client as the gate would, from the socket's `ADDR` (or unix) and the headers")
	cmd.Flags().StringVar(&q.Method, "method", "POST", "the request's `METHOD`")
	cmd.Flags().StringArrayVarP(&q.Headers, "header", "H", nil, "add the header `'NAME: VALUE'`; may be repeated")
	offline := cmd.Flags().Bool("offline", false, "read no secret, list or network, as for a config in git, and say what was skipped")
	strict := cmd.Flags().Bool("strict", false, "take any warning for an error")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) > 0 {
			q.URL = args[0]
		}
		if q.Client != "" && q.Peer != "" {
			return errors.New("--ip names the client and --peer has the gate find it: give one")
		}
		// An unset variable in a script must not turn a question into "valid".
		for _, name := range []string{"ip", "peer"} {
			if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
				return errors.New("--" + name + " is empty: give an address, such as 203.0.113.9")
			}
		}
		in := flags.input()
		in.Checking, in.Offline = true, *offline
		asks := len(args) > 0 || q.Client != "" || q.Peer != "" || len(q.Headers) > 0
		if asks && in.Offline {
			return errors.New("--offline reads no list, so it cannot explain a decision: leave it out")
		}
		report, err := check(cmd, in, q, asks)
		if err != nil {
			return err
		}
		if err := printReport(cmd, report, *asJSON); err != nil {
			return err
		}
		if *strict && len(report.Warnings) > 0 {
			return fmt.Errorf("--strict fails on %s", words.Count(len(report.Warnings), "warning"))
		}
		if report.Answer != nil && report.Outcome == decide.Denied {
			return errDenied
		}
		return nil
	}
	return cmd
}

// check answers q if it asks anything, and otherwise validates the config.
func check(cmd *cobra.Command, in config.Input, q explain.Question, asks bool) (report *explain.Report, err error) {
	cfg, err := config.Load(in)
	if err != nil {
		return nil, err
	}
	if cfg.HasServer() && !asks {
		if _, err := serverSettings(cfg, cfg.Clients, in.Offline, zap.NewNop()); err != nil {
			return nil, err
		}
	}
	if in.Offline {
		return explain.ValidateOffline(cfg, q.Site)
	}
	err = useList(cmd, cfg, func(cfg *config.Config) (err error) {
		if asks {
			report, err = explain.Ask(cmd.Context(), cfg, q)
		} else {
			report, err = explain.Validate(cmd.Context(), cfg, q.Site)
		}
		return err
	})
	return report, err
}
