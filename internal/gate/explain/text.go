package explain

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
)

// WriteText writes the answer, or else the summary, and then the warnings.
func (r *Report) WriteText(w io.Writer) error {
	var out strings.Builder
	if r.Answer != nil {
		fmt.Fprintf(&out, "%s\n  %s\n", r.Verdict, strings.Join(r.Why, "\n  "))
	} else {
		r.writeSummary(&out)
	}
	if r.Skipped != nil {
		fmt.Fprintf(&out, "Offline, this skipped: %s.\n", strings.Join(r.Skipped, ", "))
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(&out, "Warning:", warning)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (r *Report) writeSummary(w io.Writer) {
	field := func(label string, lines ...string) {
		for _, line := range lines {
			fmt.Fprintf(w, "  %-7s %s\n", label, words.Printable(line))
			label = ""
		}
	}
	list := func() {
		if r.Skipped != nil {
			return
		}
		if len(r.Parts) == 1 && r.Parts[0].Name == r.Source {
			field("List:", words.Count(r.Blocks, "block")+", from "+r.Source)
			return
		}
		field("List:", words.Count(r.Blocks, "block"))
		var parts []string
		for _, p := range r.Parts {
			parts = append(parts, p.String())
		}
		field("Parts:", parts...)
	}

	fmt.Fprintln(w, "The config is valid.")
	if r.server != "" {
		field("Server:", "https://"+r.server)
	}
	if r.hasSites {
		list()
	}
	for _, s := range r.Sites {
		if r.hasSites {
			fmt.Fprintf(w, "Site %s\n", s.Name)
			field("Hosts:", cmp.Or(strings.Join(s.Hosts, ", "), "all that no other site has"))
		} else if len(s.Hosts) > 0 {
			field("Hosts:", strings.Join(s.Hosts, ", "))
		}
		field("Role:", s.Role)
		field("Mode:", s.Mode)
		if !r.hasSites {
			list()
		} else if s.OwnList {
			field("List:", "its own: only its include, always_allow and the grants that name it")
		}
		if s.Away != "" {
			field("Away:", s.Away)
		}
		if field("Logins:", s.Rules...); len(s.Rules) == 0 {
			field("Logins:", "none")
		}
		if s.Headers != nil {
			field("Needs:", "the headers "+strings.Join(s.Headers, ", "))
		}
	}
}

// String returns the part's name, use, size, age and state. A warning has its error.
func (p Part) String() string {
	var facts []string
	if p.Proxies {
		facts = append(facts, "trusted proxies")
	}
	if len(p.Sites) > 0 {
		facts = append(facts, "for "+strings.Join(p.Sites, " and "))
	}
	facts = append(facts, words.Count(p.Size, "block"))
	if p.ReadAt.IsZero() {
		facts = append(facts, "never read")
	} else {
		facts = append(facts, "read "+words.Age(time.Since(p.ReadAt))+" ago")
	}
	if p.Stale {
		facts = append(facts, "stale")
	}
	if p.Error != "" {
		facts = append(facts, "failing")
	}
	return p.Name + ": " + strings.Join(facts, ", ")
}
