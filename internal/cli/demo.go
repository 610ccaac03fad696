package cli

import (
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/cli/demo"
)

func newDemo() *cobra.Command {
	var addr string
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "See the gate at work, with no config, account or network",
		Long: `demo runs a real gate in front of two tiny apps on loopback, with its server
and a stand-in provider. It prints what to try in a browser or with curl: be
refused at a café, let yourself in with no administrator, and be revoked.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			log := observe.NewLogger(cmd.ErrOrStderr()).WithOptions(zap.IncreaseLevel(zap.WarnLevel))
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP) // clean up when the terminal closes, too
			defer stop()
			return demo.Run(ctx, addr, cmd.OutOrStdout(), log, startServer)
		},
	}
	cmd.Flags().StringVar(&addr, "listen", "", "listen on the loopback `ADDR` (default "+demo.UsualAddr+", or any free port if that is taken)")
	return cmd
}
