package cli

import (
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/cli/replay"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
)

// progressInterval is how long a replay runs between words about its progress.
const progressInterval = 2 * time.Second

func newReplay() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay [ACCESS_LOG...]",
		Short: "Say which past logins this config would have refused",
		Long: `replay holds the logins in access logs against the config and its list, as if
the gate enforced and the switch were on. It groups refusals by network, prints
blocks that would admit them, and names the blocks that no login used.

It reads nginx's and Apache's common and combined formats, Caddy's JSON and
logingate's own log, plain or gzip. With no file, or -, it reads standard input.`,
		Example: `  logingate replay --config logingate.yaml /var/log/nginx/access.log*
  journalctl -u logingate | logingate replay --config logingate.yaml`,
	}
	flags := addConfigFlags(cmd)
	site := cmd.Flags().String("site", "", "replay for the site `NAME` alone; needed if the log names neither sites nor hosts")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")

	cmd.RunE = func(cmd *cobra.Command, logs []string) error {
		if len(logs) == 0 {
			if info, err := os.Stdin.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
				return errors.New("there is no log to read: name one, or pipe it in")
			}
			logs = []string{"-"}
		}
		cfg, err := flags.load(cmd)
		if err != nil {
			return err
		}
		return useList(cmd, cfg, func(cfg *config.Config) error { return replayLogs(cmd, cfg, logs, *site, *asJSON) })
	}
	return cmd
}

func replayLogs(cmd *cobra.Command, cfg *config.Config, logs []string, site string, asJSON bool) error {
	gate, warnings, err := explain.Read(cmd.Context(), cfg)
	if err != nil {
		return err
	}
	printWarnings(cmd, warnings)
	r, err := replay.New(cfg, gate.Lists, site)
	if err != nil {
		return err
	}
	due := time.Now().Add(progressInterval)
	r.Progress = func(name string, lines int) {
		if time.Now().After(due) {
			cmd.PrintErrf("read %s, now in %s\n", words.Count(lines, "line"), name)
			due = time.Now().Add(progressInterval)
		}
	}
	for _, name := range logs {
		if err := replayFile(cmd, r, name); err != nil {
			return err
		}
	}
	report, err := r.Report()
	if err != nil {
		return err
	}
	return printReport(cmd, report, asJSON)
}

func replayFile(cmd *cobra.Command, r *replay.Replay, name string) error {
	if name == "-" {
		return r.Read(cmd.Context(), "standard input", cmd.InOrStdin())
	}
	log, err := os.Open(name)
	if err != nil {
		return err
	}
	defer log.Close()
	return r.Read(cmd.Context(), name, log)
}
