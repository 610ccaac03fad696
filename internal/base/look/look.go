// Package look holds what the status page and the console have in common: one
// style sheet, a chart, and the headers that keep a page to itself. Its pages
// run no script and load nothing.
package look

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"net/http"
	"time"

	"github.com/logingate/logingate/internal/base/words"
)

var (
	//go:embed look.css
	style string
	//go:embed look.html
	markup string

	styleSum = sha256.Sum256([]byte(style))
	policy   = "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleSum[:]) +
		"'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

// New returns a template to parse pages into. They can use the templates
// "head" (given the title), "logo" and "chart" (given a [Chart]), and the
// functions text, count, number, length, age, ago and utc.
func New() *template.Template {
	return template.Must(template.New("look").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(style) },
		"text":   words.Printable,
		"count":  words.Count,
		"number": words.Number,
		"length": func(seconds int64) string { return words.Length(time.Duration(seconds) * time.Second) },
		"ago":    ago,
		"age":    func(t time.Time) string { return words.Age(time.Since(t)) },
		"utc":    func(t time.Time, layout string) string { return t.UTC().Format(layout) },
	}).Parse(markup))
}

func ago(t time.Time) string {
	if since := time.Since(t); since >= 5*time.Second {
		return words.Age(since) + " ago"
	}
	return "just now"
}

// Protect sets the headers that keep a reply out of caches, frames and other
// origins' reach, and allow it no style but the shared sheet.
func Protect(h http.Header) {
	h.Set("Cache-Control", "no-store")
	h.Set("Content-Security-Policy", policy)
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Referrer-Policy", "same-origin") // under no-referrer, a form's Origin is "null"
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
}

// Render sends a whole page, or nothing and the template's error.
func Render(w http.ResponseWriter, status int, page *template.Template, data any) error {
	var body bytes.Buffer
	if err := page.Execute(&body, data); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // an error means that the reader has gone
	return nil
}

// SetCookie sets a cookie that no script can read, or with no lifetime removes it.
// Begin its name with "__Host-", so that no other host of the domain can set it.
// SameSite is Lax, since Strict would withhold it on the way back from another site.
func SetCookie(w http.ResponseWriter, name, value string, lifetime time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: name, Value: value, Path: "/", MaxAge: cmp.Or(int(lifetime.Seconds()), -1),
		Secure: true, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

// Cookie returns the value of a cookie, or "".
func Cookie(r *http.Request, name string) string {
	cookie, err := r.Cookie(name)
	if err != nil {
		return ""
	}
	return cookie.Value
}
