package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/store"
)

func newAPIAudit(place *storePlace) *cobra.Command {
	var asJSON, asCSV bool
	var since string
	var filter store.AuditFilter
	cmd := &cobra.Command{
		Use:     "audit",
		Short:   "Print every change: who, from where, when, before and after",
		Example: "  logingate api audit --data data --since 90d --csv > changes.csv",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			write := writeAuditTable
			switch {
			case asJSON && asCSV:
				return errors.New("--json and --csv are two formats: give one")
			case asJSON:
				write = writeAuditJSON
			case asCSV:
				write = store.WriteAuditCSV
			}
			if cmd.Flags().Changed("since") {
				if filter.Since, err = parseSince(since); err != nil {
					return err
				}
			}
			return place.use(cmd, false, func(s *store.Store) error {
				out := bufio.NewWriter(cmd.OutOrStdout())
				return errors.Join(write(out, s.Audit(cmd.Context(), filter)), out.Flush())
			})
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&asJSON, "json", false, "print a JSON array, with an entry on each line")
	flags.BoolVar(&asCSV, "csv", false, "print CSV, in which no cell is a formula")
	flags.StringVar(&since, "since", "", "go back a `LENGTH` of time, or to a date")
	flags.Var((*personFlag)(&filter.Actor), "actor", "only the changes by `NAME`, with or without its console: or local:")
	return cmd
}

// writeAuditJSON leaves the array open after an error, so that a part of the
// trail cannot pass for the whole.
func writeAuditJSON(w io.Writer, entries iter.Seq2[store.AuditEntry, error]) error {
	fmt.Fprint(w, "[")
	separator := "\n"
	for e, err := range entries {
		if err != nil {
			return err
		}
		line, err := json.Marshal(e)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s%s", separator, line)
		separator = ",\n"
	}
	_, err := fmt.Fprint(w, "\n]\n")
	return err
}

func writeAuditTable(w io.Writer, entries iter.Seq2[store.AuditEntry, error]) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "TIME\tWHO\tFROM\tACTION\tCHANGE")
	rows := 0
	for e, err := range entries {
		if rows++; err == nil && rows%store.AuditBatch == 0 {
			err = table.Flush() // or it would hold the whole trail
		}
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", e.Time, words.Printable(e.Actor), cmp.Or(e.Address, "-"), e.Action, words.Printable(e.Change()))
	}
	return table.Flush()
}
