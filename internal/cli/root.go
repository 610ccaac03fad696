// Package cli is the logingate command line: a file for each command or group
// of commands, which reads flags and calls the package that does the work.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/buildinfo"
)

// The exit codes of every command.
const (
	exitOK     = 0
	exitDenied = 1
	exitError  = 2
)

// errDenied ends a command that has printed a refusal as its answer.
var errDenied = errors.New("denied")

// Main runs the command that os.Args names, and returns its exit code.
// The first SIGINT or SIGTERM cancels the command's context; a second one
// ends the process.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)

	switch err := newRoot().ExecuteContext(ctx); {
	case err == nil:
		return exitOK
	case errors.Is(err, errDenied):
		return exitDenied
	default:
		fmt.Fprintln(os.Stderr, "logingate:", err)
		return exitError
	}
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "logingate",
		Short: "Decide who may log in, by network address",
		Long: `logingate refuses logins from addresses that are off a list, and leaves
whoever is logged in alone. To see it work, run "logingate demo".`,
		Version:       versionLine(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(explainFlag)
	root.AddCommand(
		newAPI(),
		newAllowlist(),
		newCheck(),
		newDemo(),
		newGrant(),
		newRefusals(),
		newLogins(),
		newReplay(),
		newPass(),
		newProbe(),
		newServe(),
		newHealthcheck(),
		newSnippet(),
		newVersion(),
	)
	suggestSpellings(root)
	return root
}

// newGroup returns a command that only holds others.
func newGroup(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	cmd.AddCommand(commands...)
	return cmd
}

func versionLine() string {
	return fmt.Sprintf("logingate %s %s %s/%s", buildinfo.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func newVersion() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the version",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), versionLine())
			return err
		},
	}
}

// A report is a command's answer, which has a form for people and a JSON form.
type report interface {
	WriteText(io.Writer) error
}

func printReport(cmd *cobra.Command, r report, asJSON bool) error {
	if !asJSON {
		return r.WriteText(cmd.OutOrStdout())
	}
	out := json.NewEncoder(cmd.OutOrStdout())
	out.SetIndent("", "  ")
	return out.Encode(r)
}

func printWarnings(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		cmd.PrintErrln("warning:", warning)
	}
}
