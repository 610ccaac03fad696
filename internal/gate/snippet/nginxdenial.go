package snippet

import (
	"net/http"
	"net/netip"
	"regexp"
	"strings"

	"github.com/logingate/logingate/internal/decide"
)

// nginxDenials are the gate's own denial in each of its forms, as nginx strings.
type nginxDenials struct {
	Text, HTML, JSON nginxDenial
	HaveDollar       bool
}

// An nginxDenial comes in pieces, since nginx reads no string of over 4 KiB.
// Each piece but the first begins with the variable that holds those before it.
type nginxDenial struct {
	Type, Policy string
	Start        []string
	End          string
}

const maxPiece = 2000

// A denial is written for this refusal, whose values then give way to variables.
var placeholder = decide.Decision{
	Client: netip.MustParseAddr("198.18.254.253"), Reference: "LOGINGATE_REFERENCE", Reason: "LOGINGATE_REASON",
}

const (
	accessPlaceholder = "LOGINGATE_ACCESS"
	dollar            = "${logingate_dollar}"
)

var nginxEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "$", dollar,
	placeholder.Client.String(), "${logingate_client}",
	accessPlaceholder, "${logingate_access}",
	placeholder.Reference, "${logingate_reference}",
	string(placeholder.Reason), "${logingate_reason}")

// nginxUnit matches the smallest parts into which an escaped string may be cut.
var nginxUnit = regexp.MustCompile(`(?s)\$\{\w+\}|\\?.`)

func renderDenials(denial decide.Denial, access string) nginxDenials {
	denial.Page = nil // a template's output may depend on the values
	notice := denial.Notice(placeholder)
	notice.Access = access
	var all nginxDenials
	render := func(header http.Header) nginxDenial {
		w := &recorder{header: http.Header{}}
		denial.Send(w, &http.Request{Header: header}, notice)
		all.HaveDollar = all.HaveDollar || strings.Contains(w.String(), "$")

		d := nginxDenial{Type: w.header.Get("Content-Type"), Policy: w.header.Get("Content-Security-Policy")}
		for _, unit := range nginxUnit.FindAllString(nginxEscaper.Replace(w.String()), -1) {
			if len(d.End) > maxPiece {
				d.Start, d.End = append(d.Start, d.End), "${logingate_text}"
			}
			d.End += unit
		}
		if line, ok := strings.CutSuffix(d.End, "\n"); ok {
			d.End = line + `\n`
		}
		return d
	}
	all.Text = render(http.Header{"User-Agent": {"git/2"}})
	all.HTML = render(http.Header{"Accept": {"text/html"}})
	all.JSON = render(nil)
	return all
}

// A recorder is a ResponseWriter that keeps the header and the body.
type recorder struct {
	strings.Builder
	header http.Header
}

func (r *recorder) Header() http.Header { return r.header }
func (r *recorder) WriteHeader(int)     {}
