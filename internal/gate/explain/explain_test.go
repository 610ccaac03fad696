package explain_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"unicode"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/apiserver/apitest"
	"github.com/logingate/logingate/internal/gate/config/configtest"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/matcher"
)

func list(blocks ...string) matcher.List {
	l := matcher.List{Blocks: []matcher.Block{}}
	for _, b := range blocks {
		l.Blocks = append(l.Blocks, matcher.Block{Prefix: netip.MustParsePrefix(b), Comment: "site\x1b[2J"})
	}
	return l
}

const (
	proxies = "client_ip: {trusted_proxies: [10.0.0.0/8, unix]}\n"
	rules   = `login:
  basic_auth: true
  routes: [{path: /login}, {path: /sso, host: sso.example}, {path: /token, params: {grant_type: password}}]
`
	usual = proxies + rules
)

func explainer(t testing.TB, l matcher.List, config string) explain.Explainer {
	t.Helper()
	cfg := configtest.Load(t, config)
	return explain.Explainer{Config: cfg, Lists: configtest.Lists(t, cfg, configtest.Source{List: l})}
}

func told(a *explain.Answer, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	return fmt.Sprintf("%s: %s %s", a.Reason, a.Verdict, strings.Join(a.Why, " "))
}

const stranger = "203.0.113.9"

func TestExplain(t *testing.T) {
	type q = explain.Question
	chain := []string{"x-forwarded-for: 198.51.100.7, 10.0.0.2"}
	e := explainer(t, list("198.51.100.0/24", "10.1.0.0/16"), usual)
	for _, test := range []struct {
		question     q
		reason, want string
	}{
		{q{Client: " [::ffff:198.51.100.7]:443 ", URL: "/login"}, "listed", `198.51.100.7 is in the block 198.51.100.0/24 (site\x1b[2J)`},
		{q{Client: "10.1.2.3", URL: "/login"}, "listed", "10.1.0.0/16"}, // though it is a trusted proxy's
		{q{Client: stranger}, "not_listed", "Denied with 403. 203.0.113.9 is off the list"},
		{q{Client: stranger, URL: "/login", Headers: chain}, "not_listed", "X-Forwarded-For was not read"},
		{q{Client: stranger, URL: "/x/..//LOGIN?password=secret"}, "not_listed", "POST /x/..//LOGIN is a login"},
		{q{Client: stranger, URL: "//app/inbox"}, "not_login", "POST //app/inbox is not"},
		{q{Client: stranger, URL: "HTTPS://SSO.example:8443/sso#top"}, "not_listed", "POST /sso is a login"},
		{q{Client: stranger, URL: "https://www.example/sso"}, "not_login", "It passes from any address."},
		{q{Client: stranger, URL: "/sso", Headers: []string{"Host: www.example"}}, "not_login", ""},
		{q{Client: stranger, URL: "https://u:secret@www.example?a"}, "not_listed", "POST / is a login"},
		{q{Client: stranger, URL: "/token"}, "not_login", "No body was tried."},
		{q{Client: stranger, URL: "/token?grant_type=password"}, "not_listed", ""},
		{q{Client: "198.51.100.7", URL: "/a%zz"}, "bad_request", "Denied with 400."},
		{q{Peer: "10.0.0.1", Headers: chain}, "listed", "is a trusted proxy, and X-Forwarded-For names the client 198.51.100.7."},
		{q{Peer: "unix", Headers: chain}, "listed", "The peer on the Unix socket is a trusted proxy"},
		{q{Peer: stranger, Headers: chain}, "not_listed", "X-Forwarded-For is ignored"},
		{q{Peer: "10.1.2.3"}, "unknown_client", "sent no client address"},
		{q{URL: "/login"}, "", "It depends on the client"},
		{q{}, "error", "give an address, a path or both"},
		{q{Client: "198.51.100.0/24"}, "error", "is not an address"},
		{q{Peer: "proxy"}, "error", "is not an address"},
		{q{URL: "login"}, "error", "must start with /"},
		{q{URL: "ftp://u:secret@a/login"}, "error", "must start with /"},
		{q{URL: "/", Method: "G T"}, "error", "is not a method"},
		{q{URL: "/", Headers: []string{"Authorization secret"}}, "error", "header 1 is malformed"},
	} {
		got := told(e.Explain(test.question))
		if !strings.HasPrefix(got, test.reason+":") || !strings.Contains(got, test.want) || strings.Contains(got, "secret") {
			t.Errorf("%+v:\n got %s\nwant %s: … %s", test.question, got, test.reason, test.want)
		}
	}
}

func TestItSaysWhyARequestIsNoLogin(t *testing.T) {
	e := explainer(t, list("198.51.100.0/24"), cases.SpecYAML)
	for url, want := range map[string]string{
		"/inbox":                    "no route covers its path",
		"/login/help":               "the rule /login yields to the except /login/help",
		"/user/session":             "the rule POST /user/session is for another method",
		"https://www.example/admin": "the rule sso.example/admin is for another host",
		"/wiki":                     "the rule /wiki with u=* needs a field",
	} {
		if got := told(e.Explain(explain.Question{Client: stranger, Method: "GET", URL: url})); !strings.Contains(got, "is not a login: "+want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestUnderForwardAuth(t *testing.T) {
	e := explainer(t, list("198.51.100.0/24"), usual+"forward_auth: nginx")
	for want, question := range map[string]explain.Question{
		"Denied with 403. POST /token counts as a login": {Client: stranger, URL: "/token"},
		"not_login: Allowed.":                            {Client: stranger, URL: "/token", Method: "GET"},
		"bad_request: Denied with 403. POST /a b":        {Client: stranger, URL: "/a b"},
		"Denied with 403. Under forward_auth, only":      {Peer: "198.51.100.7", URL: "/inbox"},
	} {
		if got := told(e.Explain(question)); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWithTheSwitchOffItSaysWhatIsToCome(t *testing.T) {
	l := list("198.51.100.0/24")
	l.SwitchOff = true
	for client, want := range map[string]string{stranger: "no block will admit", "198.51.100.7": "198.51.100.0/24 will admit"} {
		if got := told(explainer(t, l, usual).Explain(explain.Question{Client: client})); !strings.Contains(got, "Allowed.") || !strings.Contains(got, want) {
			t.Errorf("%s: %s", client, got)
		}
	}
}

func TestTheSiteIsFoundAndNamed(t *testing.T) {
	const sites = `sites:
  git: {hosts: [git.example], login: {routes: [{path: /user/login}]}, include: [192.0.2.0/24]}
  wiki: {hosts: [wiki.example], login: {routes: [{path: /login}]}}
`
	type q = explain.Question
	e := explainer(t, list("198.51.100.0/24"), sites)
	for want, question := range map[string]q{
		"listed: Allowed. The site is git.":              {Client: "192.0.2.7", URL: "https://GIT.example./user/login"},
		"not_listed: Denied with 403. The site is wiki.": {Client: "192.0.2.7", URL: "/login", Site: "wiki"},
		"not_login: Allowed. The site is git.":           {Client: stranger, URL: "https://git.example/login"},
		"Denied with 421. No site has the host":          {Client: stranger, URL: "https://other.example/"},
		"choose one with --site: git, wiki":              {Client: stranger, URL: "/login"},
		"did you mean wiki?":                             {Client: stranger, Site: "wikki"},
		"give the site or the host, not both":            {Client: stranger, URL: "https://git.example/", Site: "wiki"},
	} {
		if got := told(e.Explain(question)); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	office := list("198.51.100.0/24")
	for _, test := range []struct {
		list   matcher.List
		config string
		want   string
	}{
		{list("172.16.0.0/12", "100.64.0.0/10", "fc00::/7"), usual, ""},
		{list("0.0.0.0/0"), usual, "admits everyone"},
		{list("0.0.0.0/1", "128.0.0.0/1"), usual, "with 0.0.0.0/1, 128.0.0.0/1."},
		{list("2000::/3"), usual, "admits everyone"},
		{list("192.0.0.0/4"), usual, "192.0.0.0/4 is very wide"},
		{office, "allowlist: {file: unused}\nsites: {admin: {own_list: true, login: {routes: [{path: /login}]}}}", "admin has own_list and no include"},
		{list("10.1.0.0/16"), usual, "10.1.0.0/16 overlaps the trusted proxy 10.0.0.0/8"},
		{list("192.0.2.0/24"), rules + "client_ip: {trusted_proxies: [192.0.2.7]}", "overlaps the trusted proxy 192.0.2.7/32"},
		{office, usual + "allowlist: {always_allow: [10.0.0.1]}", "overlaps the trusted proxy"},
		{list("127.0.0.0/8"), usual, "holds loopback"},
		{list("::1/128"), usual, "holds loopback"},
		{list(), usual, "no one may log in"},
		{matcher.List{SwitchOff: true, Blocks: []matcher.Block{}}, usual, "The switch is off"},
		{list("198.51.100.0/24"), rules + "client_ip: {trusted_proxies: ['::/0']}", "trusted_proxies covers everyone"},
		{office, usual + "  except: [/login]", "swallows"},
		{office, usual + "  except: [/login/help]", ""},
		{office, usual + "forward_auth: caddy", "shows no body"},
	} {
		got := explainer(t, test.list, test.config).Warnings()
		if len(got) != min(len(test.want), 1) || !strings.Contains(strings.Join(got, ""), test.want) {
			t.Errorf("got %q, want %q", got, test.want)
		}
	}
}

func TestValidateAgainstARealServerWhoseSwitchIsOff(t *testing.T) {
	api := apitest.Start(t, apiserver.Config{})
	cfg := configtest.Load(t, fmt.Sprintf("%supstream: http://127.0.0.1:3000\nallowlist: {akamai: {edgerc: %q, ca_file: %q}}", rules, api.Edgerc, api.CAFile))
	report, err := explain.Validate(t.Context(), cfg, "")
	if err != nil || report.Enforced || len(report.Warnings) != 1 || !strings.Contains(report.Warnings[0], "switch is off") {
		t.Errorf("got %+v, %v", report, err)
	}
	api.Stop()
	if _, err := explain.Validate(t.Context(), cfg, ""); err == nil {
		t.Error("a source that is down is valid")
	}
}

func FuzzExplain(f *testing.F) {
	f.Add(stranger, "", "POST", "https://u:p@a.example/login?a#b", "Host: a")
	f.Add("", "unix", "", "/\x1b[2J", "X-Forwarded-For: 198.51.100.7")
	e := explainer(f, list("198.51.100.0/24"), usual)
	f.Fuzz(func(t *testing.T, client, peer, method, url, header string) {
		got := told(e.Explain(explain.Question{Client: client, Peer: peer, Method: method, URL: url, Headers: []string{header}}))
		if strings.ContainsFunc(got, unicode.IsControl) {
			t.Errorf("the answer holds a control character: %q", got)
		}
	})
}
