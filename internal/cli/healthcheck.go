package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/daemon"
)

func newHealthcheck() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "healthcheck",
		Short: "Ask a running gate or API server whether it is ready",
		Long: `Ask a running gate or API server whether it is ready, for a container that
has no curl. It finds admin_listen as "serve" does, and needs no other key.
The exit code is 0 if it is ready, and 1 if it is not.`,
		Example: "  logingate healthcheck --admin-listen 127.0.0.1:9090",
		Args:    cobra.NoArgs,
	}
	flags := addConfigFlags(cmd, "admin-listen")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		addr, err := config.AdminListen(flags.input())
		if err != nil {
			return err
		}
		if addr == "" {
			return errors.New("there is no admin listener to ask: set LOGINGATE_ADMIN_LISTEN, or admin_listen in the file that LOGINGATE_CONFIG names")
		}
		if err := daemon.CheckReady(cmd.Context(), addr); err != nil {
			cmd.PrintErrln("logingate:", err)
			return errDenied // Docker reserves the code 2
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "ready")
		return err
	}
	return cmd
}
