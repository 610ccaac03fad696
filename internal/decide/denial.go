package decide

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/url"
	"strings"
)

// A Denial answers refused requests. It shows the client's address and the
// reference, and nothing of the list. The zero Denial is ready for use.
type Denial struct {
	// Message takes the place of the advice to connect to an approved network.
	Message string

	// Contact is a mailto: or web address at which a visitor can ask for help.
	Contact string

	// Page writes the page for a browser. If it is nil or fails, the built-in
	// page is sent.
	Page func(io.Writer, Notice) error
}

// A Notice is what a refused visitor is told. Its JSON is problem details
// (RFC 9457), and its fields are those of a denial.template_file.
type Notice struct {
	Title     string `json:"title"`
	Status    int    `json:"status"`
	Message   string `json:"detail"`
	Reason    Reason `json:"reason"`
	Client    string `json:"client"`
	Reference string `json:"reference"`
	Contact   string `json:"contact,omitempty"` // a mailto link carries the address and the reference
	Access    string `json:"access,omitempty"`  // the URL at which the visitor can let herself in
}

// Write answers r, which was refused by d.
func (dn Denial) Write(w http.ResponseWriter, r *http.Request, d Decision) {
	dn.Send(w, r, dn.Notice(d))
}

// Send answers r with n: as a page for a browser, plain text for Git, and JSON
// for any other client.
func (dn Denial) Send(w http.ResponseWriter, r *http.Request, n Notice) {
	h := w.Header()
	// For a front proxy that shows a page of its own.
	h["X-Logingate-Client"] = []string{n.Client}
	h["X-Logingate-Reference"] = []string{n.Reference}
	if n.Access != "" {
		h["X-Logingate-Access"] = []string{n.Access}
	}
	if n.Status == http.StatusServiceUnavailable {
		h.Set("Retry-After", "30")
	}

	// An error in writing means that the visitor has gone.
	switch agent := r.UserAgent(); {
	case strings.HasPrefix(agent, "git/"), strings.HasPrefix(agent, "JGit/"):
		// Git shows a refusal's body only if it is plain text.
		h.Set("Content-Type", "text/plain; charset=utf-8")
		w.WriteHeader(n.Status)
		_, _ = io.WriteString(w, dn.summary(n)+"\n")
	case strings.Contains(r.Header.Get("Accept"), "text/html"):
		h.Set("Content-Type", "text/html; charset=utf-8")
		dn.writePage(w, n)
	default:
		// Many clients show only a member that their own server sends: MinIO's
		// page shows message, and Vault's command errors.
		summary := dn.summary(n)
		h["Content-Type"] = []string{"application/problem+json"}
		w.WriteHeader(n.Status)
		_ = json.NewEncoder(w).Encode(struct {
			Notice
			Summary string    `json:"message"`
			Errors  [1]string `json:"errors"`
		}{n, summary, [1]string{summary}})
	}
}

// Notice returns what the visitor whom d refuses is told.
func (dn Denial) Notice(d Decision) Notice {
	n := Notice{Status: d.Reason.Status(), Reason: d.Reason, Client: ClientText(d.Client), Reference: d.Reference, Contact: dn.Contact}
	switch d.Reason {
	case NoList, StaleList:
		n.Title, n.Message = "Signing in is paused", "The service cannot check your network just now. Try again in a minute."
	case BadRequest:
		n.Title, n.Message = "This address is not valid", "The request's target is malformed. Check the link that you followed."
	case UnknownClient:
		n.Title, n.Message = "Your network could not be established", "Signing in is limited to approved networks, and the service could not tell which one you are on."
	case NoPass:
		n.Title, n.Message = "Start from an approved network", "Connect to one, such as your office's or your VPN, and reload this page. After that it works from anywhere for a while."
	default:
		n.Title, n.Message = "You cannot sign in from this network", "Connect to an approved one, such as your office's or your VPN, and try again."
	}
	if dn.Message != "" && n.Status == http.StatusForbidden { // another network would not help with the rest
		n.Message = dn.Message
	}
	if d.Doubt != "" {
		n.Message += " This request counts as signing in because it could not be told apart from it: " + d.Doubt + "."
	}
	if strings.HasPrefix(dn.Contact, "mailto:") {
		n.Contact = mailLink(dn.Contact, n)
	}
	return n
}

// mailLink adds the address and the reference to a mailto link, whose own
// subject and body stay.
func mailLink(link string, n Notice) string {
	to, query, _ := strings.Cut(link, "?")
	fields, _ := url.ParseQuery(strings.ReplaceAll(query, "+", "%2B")) // in a mailto link, + is no space
	if !fields.Has("subject") {
		fields.Set("subject", "I cannot sign in: reference "+n.Reference)
	}
	fields.Set("body", strings.TrimSpace(fields.Get("body")+"\r\n\r\nAddress: "+n.Client+"\r\nReference: "+n.Reference))
	return to + "?" + strings.ReplaceAll(fields.Encode(), "+", "%20")
}

// ContactName returns the contact as a visitor would type it.
func (dn Denial) ContactName() string {
	if to, ok := strings.CutPrefix(dn.Contact, "mailto:"); ok {
		to, _, _ = strings.Cut(to, "?")
		return to
	}
	return dn.Contact
}

// summary returns all of n as one line of text.
func (dn Denial) summary(n Notice) string {
	text := n.Title + ". " + n.Message
	if n.Access != "" {
		text += " Or let yourself in at " + n.Access
	}
	text += " (Your address: " + n.Client + ", reference: " + n.Reference
	if dn.Contact != "" {
		text += ", contact: " + dn.ContactName()
	}
	return text + ")"
}

// denialPage has a "{}" for each value of writePage. It is filled in by hand
// because html/template would make a flood of refusals cost several times more.
//
//go:embed denial.html
var denialPage string

var denialParts = strings.Split(denialPage, "{}")

const accessLink = `<p>Or prove who you are with your work account, and sign in from here.</p>` +
	`<p><a id="access" href="%s" style="display: inline-block; padding: .6rem 1.2rem; border-radius: .4rem; ` +
	`background: #2456c9; color: #fff; text-decoration: none">Let me in from here</a></p>`

func (dn Denial) writePage(w http.ResponseWriter, n Notice) {
	if dn.Page != nil {
		var page bytes.Buffer
		if dn.Page(&page, n) == nil {
			w.WriteHeader(n.Status)
			_, _ = w.Write(page.Bytes())
			return
		}
	}
	text := html.EscapeString
	contact := "your administrator"
	if n.Contact != "" {
		contact = fmt.Sprintf(`<a id="contact" href="%s">%s</a>`, text(n.Contact), text(dn.ContactName()))
	}
	access := ""
	if n.Access != "" {
		access = fmt.Sprintf(accessLink, text(n.Access))
	}
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	w.WriteHeader(n.Status)
	for i, value := range []string{text(n.Title), text(n.Title), text(n.Message), access, contact, text(n.Client), text(n.Client), text(n.Reference), ""} {
		_, _ = io.WriteString(w, denialParts[i])
		_, _ = io.WriteString(w, value)
	}
}
