package report

import (
	"net/http"

	"github.com/logingate/logingate/internal/decide"
)

// Hook returns the [decide.Hooks.OnDecision] of one site. What report mode
// would have refused was let through, so it is no refusal. A mere doubt is no
// login, or a block would seem to be needed for every upload from it.
func (r *Reporter) Hook(site string) func(*http.Request, decide.Decision) {
	return func(_ *http.Request, d decide.Decision) {
		switch {
		case d.Outcome == decide.Denied:
			r.Refusal(site, d.Client, d.Reference, d.Reason)
		case d.Login && d.Doubt == "":
			r.Login(site, d.Client)
		}
	}
}
