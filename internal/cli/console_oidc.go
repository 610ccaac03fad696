package cli

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/provider"
)

// consoleFlags are the flags of "api serve" that concern the console.
type consoleFlags struct {
	settings provider.Settings
	provider *provider.Provider // set by check; nil without OIDC
}

func addConsoleFlags(cmd *cobra.Command) *consoleFlags {
	f, flags := &consoleFlags{settings: provider.Settings{FromFlags: true}}, cmd.Flags()
	flags.StringVar(&f.settings.Issuer, "oidc-issuer", "", "the `URL` of an OIDC provider for the console; it sends people back to /console/callback")
	flags.StringVar(&f.settings.ClientID, "oidc-client-id", "", "the console's client `ID` at that provider")
	flags.StringVar(&f.settings.SecretFile, "oidc-secret-file", "", "a `FILE` with that client's secret")
	flags.StringArrayVar(&f.settings.Admins, "oidc-admins", nil, "a `GROUP` or verified email address that may change the list in the console (repeatable)")
	flags.StringArrayVar(&f.settings.Viewers, "oidc-viewers", nil, "a `GROUP` or verified email address that may only look (repeatable)")
	return f
}

// check reads the secret, and reports every bad flag at once.
func (f *consoleFlags) check(log *zap.Logger) (err error) {
	s := f.settings
	people := strings.Join(slices.Concat(s.Admins, s.Viewers), "")
	if s.Issuer+s.ClientID+s.SecretFile+people == "" {
		return nil
	}
	if f.provider, err = provider.New(s, log); people == "" {
		err = errors.Join(err, errors.New("no one could sign in through the provider: name groups or email addresses in --oidc-admins or --oidc-viewers"))
	}
	return err
}
