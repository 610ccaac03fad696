// Package denial compiles the section denial of a config. It is apart from
// package decide so that the library does not link html/template.
package denial

import (
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/netip"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/logingate/logingate/internal/base/setting"
	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/decide"
)

const (
	maxText     = 1000 // bytes of a message or a contact, which a snippet repeats
	maxTemplate = 1 << 20
)

// A Spec is the section denial. Every field is optional.
type Spec struct {
	Message      string
	Contact      string
	TemplateFile string
}

// Compile checks spec, and reads its template. Its error joins a
// [setting.Error] for each problem.
func Compile(spec Spec) (decide.Denial, error) {
	d := decide.Denial{Message: strings.Join(strings.Fields(spec.Message), " ")}
	var messageErr, contactErr, pageErr error
	if len(d.Message) > maxText {
		messageErr = fmt.Errorf("it is over the limit of %d bytes: shorten it, or write a page in denial.template_file", maxText)
	}
	if spec.Contact != "" {
		d.Contact, contactErr = parseContact(spec.Contact)
	}
	if spec.TemplateFile != "" {
		d.Page, pageErr = readPage(spec.TemplateFile, d)
	}
	return d, errors.Join(setting.Wrap("denial.message", messageErr), setting.Wrap("denial.contact", contactErr),
		setting.Wrap("denial.template_file", pageErr))
}

// parseContact admits only links that a browser will not run.
func parseContact(s string) (string, error) {
	u, err := url.Parse(s)
	switch {
	case err != nil, len(s) > maxText:
	case u.Scheme == "mailto" && strings.Contains(u.Opaque, "@") && !strings.Contains(u.Opaque, " ") && u.Fragment == "",
		(u.Scheme == "https" || u.Scheme == "http") && u.Host != "" && u.User == nil:
		return u.String(), nil
	case u.Scheme == "" && strings.Contains(s, "@"):
		return "", fmt.Errorf("%.64q is not a link: write mailto: before it", s)
	}
	return "", errors.New("it is not a link that a visitor can follow: write one like mailto:it@example.com or https://help.example")
}

// readPage tries the template on every kind of refusal, so that a mistake stops
// the start and not a visitor's page.
func readPage(path string, d decide.Denial) (func(io.Writer, decide.Notice) error, error) {
	text, err := textfile.Read(path, maxTemplate)
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(text) == "" {
		return nil, fmt.Errorf("%s is empty: write a page in it, or remove this key", path)
	}
	page, err := template.New(filepath.Base(path)).Parse(text)
	if err != nil {
		return nil, err
	}
	for _, reason := range decide.Refusals() {
		sample := decide.Decision{Reason: reason, Client: netip.MustParseAddr("203.0.113.9"), Reference: "0f7cd8642eed"}
		if err := page.Execute(io.Discard, d.Notice(sample)); err != nil {
			return nil, fmt.Errorf("%w: the fields are .Title, .Message, .Status, .Reason, .Client, .Reference, .Contact and .Access", err)
		}
	}
	return func(w io.Writer, n decide.Notice) error { return page.Execute(w, n) }, nil
}
