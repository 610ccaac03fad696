package cli

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/decide/pass"
)

func newPass() *cobra.Command {
	return newGroup("pass", "Make keys for the pass, the cookie that closes every path to strangers", &cobra.Command{
		Use:   "keygen [FILE]",
		Short: "Make a key file for pass.key_file",
		Long: `Make a key file for pass.key_file, that only its owner can read.
With no FILE, print one key, to add to a key file or to a secret store.`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				_, err := fmt.Fprint(cmd.OutOrStdout(), pass.NewKeyLine())
				return err
			}
			err := pass.CreateKeyFile(args[0])
			if errors.Is(err, fs.ErrExist) {
				return fmt.Errorf(`%s exists, and replacing it would void every pass: to rotate, add the line that "logingate pass keygen" prints`, args[0])
			} else if err != nil {
				return err
			}
			cmd.PrintErrf("Wrote %s. Name it in pass.key_file, and give every replica the same file.\n", args[0])
			return nil
		},
	})
}
