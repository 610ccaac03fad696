package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/cli/allowlist"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
)

func newRefusals() *cobra.Command {
	var query protocol.RefusalQuery
	cmd := newReportCommand("refusals", "Print whom the gates refused", &query)
	cmd.Long += `
"logingate grant add --reference REF" lets one of them in.`
	cmd.Example += "\n  logingate refusals --reference 3f9c2a71b0de"
	cmd.Flags().StringVar(&query.Reference, "reference", "", "only the one that showed `REF`, whatever --since says")
	return cmd
}

func newLogins() *cobra.Command {
	return newReportCommand("logins", "Print whom the gates let log in", &protocol.RefusalQuery{Logins: true})
}

func newReportCommand(name, short string, query *protocol.RefusalQuery) *cobra.Command {
	f := clientFlags{needs: allowlist.Reports}
	var since, client string
	cmd := f.command(name, short, 0, 0,
		func(ctx context.Context, m *allowlist.Manager, _ []string) error { return m.Refusals(ctx, *query) })
	cmd.Long = short + `: a row for each client and site, the latest first.
Gates report this to logingate's own server, which keeps it for 30 days.`
	cmd.Example = "  logingate " + name + " --since 1h --site git"
	f.addTo(cmd)
	flags := cmd.Flags()
	flags.StringVar(&since, "since", "7d", "go back a `LENGTH` of time, or to a date")
	flags.StringVar(&query.Site, "site", "", "only those at the site `NAME`")
	flags.StringVar(&client, "client", "", "only those of `ADDR`, an address or a network")
	cmd.PreRunE = func(*cobra.Command, []string) (err error) {
		if flags.Changed("client") {
			if query.Client, err = listfile.ParseBlock(client); err != nil {
				return fmt.Errorf("--client: %w", err)
			}
		}
		if query.Since, err = parseSince(since); query.Reference != "" {
			query.Since = time.Time{}
		}
		return err
	}
	return cmd
}

func parseSince(text string) (time.Time, error) {
	since, err := words.ParseSince(text)
	if err != nil {
		err = fmt.Errorf("--since: %w", err)
	}
	return since, err
}
