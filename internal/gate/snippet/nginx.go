package snippet

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/forwardauth"
)

type nginxPage struct {
	common
	Location    string // of the auth request
	PathHeaders string // the variable of each, joined
	Client      string // the client header's value
	Denials     nginxDenials
	Offers      nginxDenials // the denials with a link to self-service
	OwnPages    string
}

// Nginx returns config to include in an nginx server block.
func Nginx(gate Gate) (string, error) {
	c, err := prepare(gate, "unix:", nginxTests)
	if err != nil {
		return "", err
	}
	page := nginxPage{
		common: c, Location: "/.logingate", Denials: renderDenials(gate.Denial, ""),
		Offers: renderDenials(gate.Denial, accessPlaceholder), OwnPages: ownPages,
		Client: gate.clientValue("$proxy_add_x_forwarded_for", "$remote_addr", "$remote_port"),
	}
	page.show("X-Original-URL", page.Client, nginxVariable)
	if strings.HasPrefix(c.Address, "unix:") {
		page.Address += ":" // which parts it from the path
	}
	if gate.SelfService {
		page.Marks = append(page.Marks, header{forwardauth.PageHeader, "$logingate_page"})
	}
	if page.Denials.HaveDollar {
		page.Location += "$"
	}
	for _, name := range login.PathHeaders() {
		page.PathHeaders += nginxVariable(name)
	}
	return fill("nginx.tmpl", page)
}

func nginxVariable(header string) string {
	return "$http_" + strings.NewReplacer("-", "_", ".", "_").Replace(strings.ToLower(header))
}

func nginxTests(a ask) []string {
	switch {
	case a.Scheme != "":
		return nginxBoth(a.Target, "$http_authorization", a.Scheme)
	case a.Body:
		return nginxBoth(a.Target, "$request_method$content_type$content_length$http_transfer_encoding", `^(?!(?-i:GET|HEAD)$)`)
	case a.Implied, strings.EqualFold(a.Header, "Authorization"): // nginx refuses a second Authorization
		return nginxBoth(a.Target, nginxVariable(a.Header), ".")
	case a.Header != "":
		return append(nginxBoth(a.Target, nginxVariable(a.Header), "."),
			append([]string{"# Before 1.23, an empty line of " + a.Header + " can hide a second one from nginx."},
				nginxBoth(a.Target, "$nginx_version", `^1\.(?:1?\d|2[0-2])\.`)...)...)
	}
	return []string{nginxIf("$request_uri", cmp.Or(a.Target, "^/"))}
}

// nginxBoth asks if the request's target matches target, and value matches
// pattern. nginx has no "and", so the two are joined and matched as one.
func nginxBoth(target, value, pattern string) []string {
	if target == "" && strings.Count(value, "$") == 1 {
		return []string{nginxIf(value, pattern)}
	}
	pattern, anchored := strings.CutPrefix(pattern, "^")
	if !anchored {
		pattern = ".*" + pattern
	}
	joined := `^\S* ` + pattern
	if target != "" {
		joined = "^(?=" + strings.ReplaceAll(target[1:], "|$)", "| )") + ")" + joined[1:]
	}
	return []string{fmt.Sprintf(`set $logingate_text "$request_uri %s";`, value), nginxIf("$logingate_text", joined)}
}

func nginxIf(variable, pattern string) string {
	return fmt.Sprintf(`if (%s ~* "%s") { break; }`, variable, pattern)
}
