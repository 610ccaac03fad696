package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// otherNames are what people type for a command, out of habit from other tools.
var otherNames = map[string][]string{
	"add":    {"create", "new", "allow"},
	"list":   {"ls", "show"},
	"get":    {"show", "view"},
	"set":    {"edit", "update", "modify"},
	"remove": {"rm", "del", "delete", "revoke"},
	"revoke": {"rm", "del", "delete", "remove"},
	"enable": {"on"}, "disable": {"off"},
	"serve": {"run", "start"},
	"check": {"validate", "test"},
	"grant": {"allow"}, "refusals": {"denials"}, "client": {"clients"},
}

// suggestSpellings makes parent's commands, at any depth, answer a wrong
// argument with the right spelling.
func suggestSpellings(parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		suggestSpellings(cmd)
		cmd.SuggestFor = otherNames[cmd.Name()]
		if check := cmd.Args; check != nil {
			cmd.Args = func(cmd *cobra.Command, args []string) error { return explainArgs(cmd, args, check(cmd, args)) }
		}
	}
}

func explainArgs(cmd *cobra.Command, args []string, err error) error {
	if err == nil || len(args) == 0 {
		return err
	}
	if cmd.HasSubCommands() {
		if guess, ok := suggestion(cmd, args[0]); ok {
			return fmt.Errorf("%w: did you mean %q?", err, cmd.CommandPath()+" "+guess)
		}
	} else if cmd.Flags().Lookup("config") != nil && slices.Contains([]string{".yaml", ".yml", ".json", ".conf"}, filepath.Ext(args[0])) {
		return fmt.Errorf("a config file is named with a flag: write %q", cmd.CommandPath()+" --config "+args[0])
	}
	return seeHelp(cmd, err)
}

// explainFlag answers an unknown flag with the nearest one.
func explainFlag(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return seeHelp(cmd, err)
	}
	if args := cmd.Flags().Args(); cmd.HasSubCommands() && len(args) > 0 { // the flag is that of a misspelt command
		return explainArgs(cmd, args, cobra.NoArgs(cmd, args))
	}
	typed := unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" { // as in -config
		typed, _, _ = strings.Cut(letters, "=")
	}
	flags := new(cobra.Command) // cobra compares spellings only for commands
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		flags.AddCommand(&cobra.Command{Use: f.Name, Run: func(*cobra.Command, []string) {}})
	})
	if guess, ok := suggestion(flags, strings.ReplaceAll(typed, "_", "-")); ok {
		return fmt.Errorf("%w: did you mean --%s?", err, guess)
	}
	return seeHelp(cmd, err)
}

// suggestion returns the subcommand of cmd that is nearest to typed.
func suggestion(cmd *cobra.Command, typed string) (string, bool) {
	for cmd.SuggestionsMinimumDistance = 0; cmd.SuggestionsMinimumDistance <= 2; cmd.SuggestionsMinimumDistance++ {
		if guesses := cmd.SuggestionsFor(typed); len(guesses) > 0 {
			return guesses[0], true
		}
	}
	return "", false
}

func seeHelp(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see %q", err, cmd.CommandPath()+" --help")
}
