package explain

import (
	"fmt"
	"io"
	"strings"

	"github.com/logingate/logingate/internal/dryrun"
	"github.com/logingate/logingate/internal/words"
)

// A Report is all that "logingate check" says. Its JSON form is kept for good:
// members may be added, and a change of meaning raises Version.
type Report struct {
	Version  int      `json:"version"`
	Mode     string   `json:"mode"` // "enforce" or "report"
	Source   string   `json:"source"`
	Blocks   int      `json:"blocks"`
	Enforced bool     `json:"enforced"` // the switch is on, or ignored
	Rules    []string `json:"rules"`
	Warnings []string `json:"warnings"`
	*Answer           // nil if nothing was asked
}

// Report describes the config and list, which must be the explainer's own.
func (e *Explainer) Report(list *dryrun.List) *Report {
	snapshot := e.list.Load()
	r := &Report{
		Version: 1, Mode: "enforce", Source: list.Source, Blocks: snapshot.Len(), Enforced: snapshot.Enforced(),
		Rules: e.Rules(), Warnings: append(e.Warnings(), list.Warnings...),
	}
	if e.cfg.ReportOnly {
		r.Mode = "report"
	}
	return r
}

// WriteText writes the answer, or else the summary, and then the warnings.
func (r *Report) WriteText(w io.Writer) error {
	var out strings.Builder
	if r.Answer != nil {
		fmt.Fprintf(&out, "%s\n  %s\n", r.Verdict, strings.Join(r.Why, "\n  "))
	} else {
		fmt.Fprintf(&out, "The config is valid.\n  Mode:   %s\n  List:   %s, from %s\n", r.Mode, words.Count(r.Blocks, "block"), words.Printable(r.Source))
		label := "Logins:"
		for _, rule := range r.Rules {
			fmt.Fprintf(&out, "  %-7s %s\n", label, words.Printable(rule))
			label = ""
		}
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(&out, "Warning:", warning)
	}
	_, err := io.WriteString(w, out.String())
	return err
}
