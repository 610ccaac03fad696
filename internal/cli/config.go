package cli

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/gate/config"
)

// keyFlags are the flags that each set a key of the config.
var keyFlags = []struct {
	name, key, usage string
}{
	{"listen", "listen", "the gate listens on `ADDR`, as HOST:PORT or unix:PATH (default " + config.DefaultListen + ", or :443 with --acme)"},
	{"admin-listen", "admin_listen", "health, metrics and the status page are at `ADDR` (default none)"},
	{"upstream", "upstream", "pass requests to `URL`: http://, https://, h2c:// or unix:PATH"},
	{"host", "hosts", "serve the host `NAME` and no others; may be repeated"},
	{"acme", "tls.acme.email", "serve HTTPS with certificates from Let's Encrypt, whose terms this accepts, under the account `EMAIL`"},
	{"mode", "mode", "`MODE` is enforce, or report to let everything through and log what enforce would refuse"},
	{"log-level", "log_level", "log from `LEVEL` up: debug, info, warn or error (default info)"},
	{"login", "login.routes", "count `PATH` and what is below it as a login; may be repeated"},
	{"preset", "login.presets", "guard the logins of the app `NAME`, such as wordpress; may be repeated"},
	{"allow", "allowlist.always_allow", "always let the block `CIDR` log in; may be repeated"},
	{"allowlist-file", "allowlist.file", "follow the list in `FILE`"},
}

// configFlags are shared by every command that reads the gate's config.
type configFlags struct {
	file   string
	values [][]string // for each of keyFlags
}

// addConfigFlags gives cmd --config and the keyFlags: all, or only those named.
func addConfigFlags(cmd *cobra.Command, only ...string) *configFlags {
	f := &configFlags{values: make([][]string, len(keyFlags))}
	cmd.Flags().Func("config", "read the config from `FILE`; the environment and flags override it", func(file string) error {
		if f.file != "" && f.file != file {
			return fmt.Errorf("%s is named too, and only one file is read: merge them", f.file)
		}
		f.file = file
		return nil
	})
	for i, flag := range keyFlags {
		if len(only) == 0 || slices.Contains(only, flag.name) {
			cmd.Flags().StringArrayVar(&f.values[i], flag.name, nil, flag.usage)
		}
	}
	return f
}

func (f *configFlags) input() config.Input {
	in := config.Input{File: f.file, Environ: os.Environ()}
	for i, flag := range keyFlags {
		if values := f.values[i]; len(values) > 0 {
			in.Flags = append(in.Flags, config.Flag{Name: "--" + flag.name, Key: flag.key, Values: values})
		}
	}
	return in
}

// withoutConfig puts the likeliest fix before err, for a command that was given no config.
func withoutConfig(err error) error {
	return fmt.Errorf("no config was named: on the gate's machine, give --config or set LOGINGATE_CONFIG\nOtherwise: %w", err)
}

// load reads the config for a command that serves nothing, and prints its warnings.
func (f *configFlags) load(cmd *cobra.Command) (*config.Config, error) {
	cfg, err := config.Load(f.input())
	if err != nil {
		return nil, err
	}
	printWarnings(cmd, cfg.Warnings)
	return cfg, nil
}
