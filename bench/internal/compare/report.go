package compare

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
)

// A Report is what one run measured.
type Report struct {
	against     string
	machine     string
	loadLimit   time.Duration
	comparisons []*comparison
}

// Markdown returns the ratios, and then each server's own figures.
func (r *Report) Markdown() string {
	var ratioRows, speedRows, listRows, idleRows, restRows strings.Builder
	for _, c := range r.comparisons {
		for _, ratio := range slices.Concat(ratios, c.releaseRatios()) {
			if figures := ratio.in(c); len(figures) > 0 {
				fmt.Fprintf(&ratioRows, "| %s | %s |\n", ratio.title, figures)
			}
		}
		title := c.title
		for _, e := range c.entrants {
			switch {
			case c.load == restLoad:
				fmt.Fprintf(&restRows, "| %s | %.0f |\n", e, e.loadMiB)
			case c.load.idle:
				fmt.Fprintf(&idleRows, "| %s | %.1f |\n", e.name, e.idleKiB)
			case c.load == loginLoad:
				listRows.WriteString(r.listRow(e))
			default:
				fmt.Fprintf(&speedRows, "| %s | %s | %s | %s | %s | %.1f |\n", title, e.name,
					words.Number(int(e.rates.median())), milliseconds(e.medians), milliseconds(e.p99s), e.costs.median())
				title = ""
			}
		}
	}
	about := "Measured on " + r.machine + ".\n"
	if r.against != "" {
		about += "The other commit is " + r.against + ".\n"
	}
	return about +
		table("| Ratio | Median (quartiles) |\n|---|---|", &ratioRows) +
		table("| Work | Server | Requests/s | Median ms | p99 ms | CPU µs |\n|---|---|--:|--:|--:|--:|", &speedRows) +
		table("| Blocks | Server | Logins/s | CPU µs | MiB under load | MiB to load | Load ms |\n|--:|---|--:|--:|--:|--:|--:|", &listRows) +
		table("| Server | KiB for an idle connection |\n|---|--:|", &idleRows) +
		table("| Server | MiB at rest |\n|---|--:|", &restRows)
}

func table(head string, rows *strings.Builder) string {
	if rows.Len() == 0 {
		return ""
	}
	return "\n" + head + "\n" + rows.String()
}

func milliseconds(s series) string {
	if s.median() == 0 {
		return ""
	}
	return fmt.Sprintf("%.3f", s.median())
}

func (r *Report) listRow(e *entrant) string {
	if len(e.rates) == 0 {
		return fmt.Sprintf("| %s | %s | not loaded within %s | | | | |\n", words.Number(e.blocks), e.name, r.loadLimit)
	}
	return fmt.Sprintf("| %s | %s | %s | %.1f | %.0f | %.0f | %s |\n", words.Number(e.blocks), e.name,
		words.Number(int(e.rates.median())), e.costs.median(), e.loadMiB, e.startMiB, words.Number(int(e.starts.median()*1000)))
}
