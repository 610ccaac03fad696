package cli

import (
	"errors"
	"fmt"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/daemon"
)

func newServe() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the gate, as a reverse proxy or for a front proxy",
		Long: `Run the gate, as a reverse proxy or for a front proxy.

Flags override LOGINGATE_ variables, which override the config file.
With "sites" in that file, one gate guards several apps. With "server", it is
also the list's server, with its console.

  SIGHUP   reads the config again, and keeps the old one if the new one is wrong
  SIGUSR2  starts the binary anew and hands it the listeners, cutting no one off
  SIGTERM  finishes what is under way, for up to 20 s, and stops`,
		Example: `  logingate serve --upstream http://127.0.0.1:3000 --login /login --allow 198.51.100.0/24
  logingate serve --config gate.yaml
  logingate serve --config gate.yaml --mode report`,
		Args: cobra.NoArgs,
	}
	flags := addConfigFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		in := flags.input()
		in.Serving = true
		logs := openLog(cmd)
		defer logs.Close()
		return daemon.Serve(cmd.Context(), in, logs, startServer)
	}
	return cmd
}

// openLog returns the log of a command that serves. A reader that stalls or
// exits costs lines, and never holds up or ends the process.
func openLog(cmd *cobra.Command) *observe.Queue {
	signal.Ignore(syscall.SIGPIPE)
	return observe.NewQueue(cmd.ErrOrStderr())
}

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
