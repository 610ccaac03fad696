package middleware

import (
	_ "embed"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"strings"
)

// Deny is the default denial, for use under [Gate.Handler]. A browser gets a
// small page, and any other client gets problem details (RFC 9457). Both show
// the client's address and the reference, and nothing of the list. The headers
// X-Logingate-Client and X-Logingate-Reference repeat them, for a front proxy
// that shows a page of its own.
func Deny(w http.ResponseWriter, r *http.Request) {
	d, _ := FromContext(r.Context())
	p := newProblem(d)
	h := w.Header()
	h["X-Logingate-Client"] = []string{p.Client}
	h["X-Logingate-Reference"] = []string{p.Reference}
	if p.Status == http.StatusServiceUnavailable {
		h.Set("Retry-After", "30")
	}
	// An error in writing means that the visitor has gone.
	if !strings.Contains(r.Header.Get("Accept"), "text/html") {
		h["Content-Type"] = []string{"application/problem+json"}
		w.WriteHeader(p.Status)
		_ = json.NewEncoder(w).Encode(&p)
		return
	}
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	w.WriteHeader(p.Status)
	p.writePage(w)
}

// A problem is what a refused visitor is told.
type problem struct {
	Title     string `json:"title"`
	Status    int    `json:"status"`
	Detail    string `json:"detail"`
	Reason    Reason `json:"reason"`
	Client    string `json:"client"`
	Reference string `json:"reference"`
}

func newProblem(d Decision) problem {
	p := problem{Status: d.Reason.Status(), Reason: d.Reason, Client: addrText(d.Client), Reference: d.Reference}
	switch d.Reason {
	case NoList, StaleList:
		p.Title, p.Detail = "Signing in is paused", "The service cannot check your network just now. Try again in a minute."
	case BadRequest:
		p.Title, p.Detail = "This address is not valid", "The request's target is malformed. Check the link that you followed."
	case UnknownClient:
		p.Title, p.Detail = "Your network could not be established", "Signing in is limited to approved networks, and the service could not tell which one you are on."
	case NoPass:
		p.Title, p.Detail = "Start from an approved network", "Connect to one, such as your office's or your VPN, and reload this page. After that it works from anywhere for a while."
	default:
		p.Title, p.Detail = "You cannot sign in from this network", "Connect to an approved one, such as your office's or your VPN, and try again."
	}
	if d.Doubt != "" {
		p.Detail += " This request counts as signing in because it could not be told apart from it: " + d.Doubt + "."
	}
	return p
}

// denialPage has a "{}" for each value of writePage. It is filled in by hand
// because html/template would make a flood of refusals cost several times more.
//
//go:embed denial.html
var denialPage string

var denialParts = strings.Split(denialPage, "{}")

func (p problem) writePage(w io.Writer) {
	for i, value := range []string{p.Title, p.Title, p.Detail, p.Client, p.Reference, ""} {
		_, _ = io.WriteString(w, denialParts[i])
		_, _ = io.WriteString(w, html.EscapeString(value))
	}
}
