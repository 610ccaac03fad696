package cli

import (
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/cli/allowlist"
)

func newAllowlist() *cobra.Command {
	var f clientFlags
	cmd := newGroup("allowlist", "Manage the list at Akamai or on logingate's own server",
		f.command("list", "Print every network on the list", 0, 0,
			func(ctx context.Context, m *allowlist.Manager, _ []string) error { return m.List(ctx) }),
		f.command("get BLOCK", "Print one block, and what you may do to it", 1, 1,
			func(ctx context.Context, m *allowlist.Manager, args []string) error { return m.Get(ctx, args[0]) }),
		f.command("enable", "Turn the switch on, so that only enabled blocks may log in", 0, 0,
			func(ctx context.Context, m *allowlist.Manager, _ []string) error { return m.Enable(ctx) }),
		f.command("disable", "Turn the switch off, so that every address may log in", 0, 0,
			func(ctx context.Context, m *allowlist.Manager, _ []string) error { return m.Disable(ctx) }),
		f.command("status", "Print whether the switch is on", 0, 0,
			func(ctx context.Context, m *allowlist.Manager, _ []string) error { return m.Status(ctx) }),
		f.command("validate CIDR", "Ask the server whether CIDR is a block; exit 1 if not", 1, 1,
			func(ctx context.Context, m *allowlist.Manager, args []string) error {
				valid, err := m.Validate(ctx, args[0])
				if err == nil && !valid {
					return errDenied
				}
				return err
			}),
		newAllowlistAdd(&f), newAllowlistSet(&f), newAllowlistRemove(&f), newAllowlistImport(&f), newAllowlistExport(&f),
	)
	cmd.Long = `Manage the list at Akamai or on logingate's own server. A block is a network
that may log in, and the switch says whether the list is enforced. Where a
command takes a BLOCK that is on the list, give its id or its network.`
	f.addTo(cmd)
	return cmd
}

func newAllowlistAdd(f *clientFlags) *cobra.Command {
	var comment string
	var disabled bool
	cmd := f.command("add CIDR", "Add a network or a single address to the list, so that it may log in", 1, 1, func(ctx context.Context, m *allowlist.Manager, args []string) error {
		return m.Add(ctx, args[0], comment, !disabled)
	})
	cmd.Long = `Add a network or a single address to the list, so that it may log in. It stays
until it is removed. To let someone in for a time, at one site, or by a dns:
name, use "logingate grant add".`
	cmd.Example = `  logingate allowlist add 198.51.100.0/24 --comment office`
	cmd.Flags().StringVar(&comment, "comment", "", "`TEXT` to keep with the block")
	cmd.Flags().BoolVar(&disabled, "disabled", false, "add it disabled, so that it admits no one yet")
	return cmd
}

func newAllowlistSet(f *clientFlags) *cobra.Command {
	var cidr, comment string
	var enabled, disabled bool
	var cmd *cobra.Command
	cmd = f.command("set BLOCK", "Change what the flags name of a block, and nothing else", 1, 1, func(ctx context.Context, m *allowlist.Manager, args []string) error {
		var edit allowlist.Edit
		given := cmd.Flags().Changed
		if given("cidr") {
			edit.CIDR = &cidr
		}
		if given("comment") {
			edit.Comment = &comment
		}
		if given("enabled") {
			edit.Enabled = &enabled
		} else if given("disabled") {
			edit.Enabled = new(!disabled)
		}
		return m.Set(ctx, args[0], edit)
	})
	cmd.Example = `  logingate allowlist set 198.51.100.0/24 --disabled
  logingate allowlist set 7 --cidr 192.0.2.44`
	flags := cmd.Flags()
	flags.StringVar(&cidr, "cidr", "", "the block's new `NETWORK` or address")
	flags.StringVar(&comment, "comment", "", "its new comment; an empty `TEXT` removes it")
	flags.BoolVar(&enabled, "enabled", false, "enable it")
	flags.BoolVar(&disabled, "disabled", false, "disable it")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		switch {
		case !slices.ContainsFunc([]string{"cidr", "comment", "enabled", "disabled"}, flags.Changed):
			return errors.New("there is nothing to change: give --cidr, --comment, --enabled or --disabled")
		case flags.Changed("enabled") && flags.Changed("disabled"):
			return errors.New("--enabled and --disabled contradict each other: give one")
		}
		return nil
	}
	return cmd
}

func newAllowlistRemove(f *clientFlags) *cobra.Command {
	var dryRun bool
	cmd := f.command("remove BLOCK", "Take a block off the list, and say whom that locks out", 1, 1, func(ctx context.Context, m *allowlist.Manager, args []string) error {
		if dryRun {
			return m.PlanRemoval(ctx, args[0])
		}
		return m.Remove(ctx, args[0])
	})
	cmd.Long = `Take BLOCK, an id or a network, off the list. Whoever is logged in stays so.
It says how many of the last 30 days' logins would have been refused without the
block, and from which addresses, as far as the gates have reported them.`
	cmd.Example = `  logingate allowlist remove 198.51.100.0/24 --dry-run`
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only say whom it would lock out")
	return cmd
}

func newAllowlistImport(f *clientFlags) *cobra.Command {
	var prune, apply bool
	cmd := f.command("import FILE", "Bring the list into line with a file", 1, 1, func(ctx context.Context, m *allowlist.Manager, args []string) error {
		return m.Import(ctx, args[0], prune, apply)
	})
	cmd.Long = `Show the plan that brings the list into line with FILE, which is text, CSV or
JSON; "-" is standard input. Nothing changes without --apply. Additions go
first. After an interruption, run it again to finish. Entries that expire, and
dns: names, are left out: "logingate grant add" takes those.`
	cmd.Flags().BoolVar(&apply, "apply", false, "carry the plan out")
	cmd.Flags().BoolVar(&prune, "prune", false, "also remove the blocks that FILE lacks")
	return cmd
}

func newAllowlistExport(f *clientFlags) *cobra.Command {
	var format string
	cmd := f.command("export [FILE]", "Write the list in a form that import reads back", 0, 1, func(ctx context.Context, m *allowlist.Manager, args []string) error {
		if len(args) == 0 {
			return m.Export(ctx, "-", format)
		}
		return m.Export(ctx, args[0], format)
	})
	cmd.Flags().StringVar(&format, "format", "", "`FORM` to write: text, csv or json (default: by FILE's extension, or else text)")
	return cmd
}
