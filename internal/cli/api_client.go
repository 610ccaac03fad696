package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"text/tabwriter"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/store"
)

func newAPIClient(place *storePlace) *cobra.Command {
	return newGroup("client", "Manage the credentials that may call the API",
		newAPIClientAdd(place), newAPIClientList(place), newAPIClientRevoke(place))
}

const maxClientName = 64

var sectionName = regexp.MustCompile(`^[A-Za-z0-9._-]+$`)

func newAPIClientAdd(place *storePlace) *cobra.Command {
	var hostFlag, section string
	var readOnly bool
	cmd := &cobra.Command{
		Use:   "add NAME",
		Short: "Create credentials, and print them as an .edgerc section",
		Long: `Create credentials, and print them as an .edgerc section. No command prints them
again. They work at once, whether or not the server is running.`,
		Example: "  logingate api client add gates --data data --host api.example:8443 --read-only > gates.edgerc",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name := args[0]
			host, _, err := parseHost(hostFlag)
			switch {
			case hostFlag == "":
				return errors.New("give --host HOST:PORT, the address at which this client will reach the server")
			case err != nil:
				return err
			case !sectionName.MatchString(section):
				return fmt.Errorf("--section %.64q cannot head an .edgerc section: use letters, digits, dots, dashes and underscores", section)
			case name == "" || name != strings.TrimSpace(words.Printable(name)) || utf8.RuneCountInString(name) > maxClientName:
				return fmt.Errorf("%.80q cannot be a client's name: use 1 to %d printable characters, with no space at either end", name, maxClientName)
			}
			return place.use(cmd, true, func(s *store.Store) error {
				if s.IsNew() && !place.Create { // useStore has said so of a config's database
					cmd.PrintErrf("Made a new database in %s. If you have one already, check --data or --database.\n", place)
				}
				client, err := s.AddClient(cmd.Context(), localActor(), name, readOnly)
				if errors.Is(err, store.ErrNameTaken) {
					return fmt.Errorf("a client named %q exists: choose another name, or revoke that one first", name)
				} else if err != nil {
					return err
				}
				if _, err := fmt.Fprint(cmd.OutOrStdout(), apiserver.Edgerc(section, host, client)); err != nil {
					return fmt.Errorf("%q was added, but its credentials are lost, so revoke it: %w", name, err)
				}
				return nil
			})
		},
	}
	cmd.Flags().StringVar(&hostFlag, "host", "", "the `HOST:PORT` at which the client reaches the server")
	cmd.Flags().StringVar(&section, "section", "default", "the `NAME` of the .edgerc section")
	cmd.Flags().BoolVar(&readOnly, "read-only", false, "let the client read the list and not change it, which is all that a gate needs")
	return cmd
}

func newAPIClientList(place *storePlace) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the clients, without their secrets",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return place.use(cmd, false, func(s *store.Store) error {
				clients, err := s.Clients(cmd.Context())
				if err != nil {
					return err
				}
				if asJSON {
					return json.NewEncoder(cmd.OutOrStdout()).Encode(clients)
				}
				table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
				fmt.Fprintln(table, "NAME\tACCESS\tCLIENT TOKEN\tCREATED\tREVOKED")
				for _, c := range clients {
					fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", words.Printable(c.Name), c.Access(), c.ClientToken, c.CreatedDate, cmp.Or(c.RevokedDate, "-"))
				}
				return table.Flush()
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func newAPIClientRevoke(place *storePlace) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke NAME",
		Short: "Void a client's credentials, at once and on every replica",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return place.use(cmd, false, func(s *store.Store) error {
				err := s.RevokeClient(cmd.Context(), localActor(), args[0])
				if errors.Is(err, store.ErrNoClient) {
					return fmt.Errorf(`no active client is named %.80q: see "logingate api client list"`, args[0])
				} else if err != nil {
					return err
				}
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "Revoked %q. A gate that used it keeps its last list, and gets no more changes.\n", args[0])
				return err
			})
		},
	}
}
