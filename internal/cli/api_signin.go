package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

func newAPILink(place *storePlace) *cobra.Command {
	var hostFlag string
	var person signin.Person
	cmd := &cobra.Command{
		Use:   "link NAME",
		Short: "Print a link that signs someone in to the console",
		Long: `Print a link that signs someone in to the console. NAME is what the audit trail
will call them, and needs no account.

The link works once, for ten minutes, on every replica. Opening it shows a button,
so a chat program's preview does not spend it. While the switch is on, it works
only from an address on the list or in the server's --admin-from. The sign-in
then lasts 12 hours, or until "logingate api signout NAME".`,
		Example: "  logingate api link ann --data data --host api.example:8443",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			person.Name = args[0]
			host, _, err := parseHost(hostFlag)
			switch {
			case hostFlag == "":
				return errors.New("give --host HOST:PORT, the address at which a browser reaches the server")
			case err != nil:
				return err
			case person.ReadOnly && person.Helpdesk:
				return errors.New("--read-only and --helpdesk are two roles: give one")
			}
			if err := store.CheckPerson(person.Name); err != nil {
				return err
			}
			return place.use(cmd, false, func(s *store.Store) error {
				token, err := signin.AddLink(cmd.Context(), s, localActor(), person)
				if err == nil {
					_, err = fmt.Fprintln(cmd.OutOrStdout(), "https://"+host+console.LinkPath(token))
				}
				return err
			})
		},
	}
	cmd.Flags().StringVar(&hostFlag, "host", "", "the `HOST:PORT` at which a browser reaches the server")
	cmd.Flags().BoolVar(&person.Helpdesk, "helpdesk", false, "sign in as the helpdesk, which may grant for up to seven days and revoke")
	cmd.Flags().BoolVar(&person.ReadOnly, "read-only", false, "sign in as a viewer, who sees every page and changes nothing")
	return cmd
}

func newAPISignout(place *storePlace) *cobra.Command {
	return &cobra.Command{
		Use:   "signout NAME",
		Short: "End someone's sign-ins to the console, at once and on every replica",
		Long: `End someone's sign-ins to the console, at once and on every replica, and void
their unused links. NAME is the one given to "logingate api link", or the email
address from the OIDC provider. To keep someone from signing in again through
the provider, also take them out of --oidc-admins and --oidc-viewers.`,
		Example: "  logingate api signout ann@example.com --data data",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return place.use(cmd, false, func(s *store.Store) error {
				ended, err := signin.EndAll(cmd.Context(), s, localActor(), args[0])
				switch {
				case err != nil:
					return err
				case ended.SignIns+ended.Links == 0 && len(ended.Others) == 0:
					return fmt.Errorf("%.80q is not signed in, and nor is anyone else", args[0])
				case ended.SignIns+ended.Links == 0:
					return fmt.Errorf("%.80q is not signed in: the names with a sign-in or a link are %q", args[0], ended.Others)
				}
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "Signed %q out: ended %s and %s.\n",
					args[0], words.Count(ended.SignIns, "sign-in"), words.Count(ended.Links, "unused link"))
				return err
			})
		},
	}
}
