package cli

import (
	"encoding/json"
	"io"

	"github.com/spf13/cobra"
)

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
