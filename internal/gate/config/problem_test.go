package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/gate/config"
)

const guarded = "login: {routes: [/login]}\n"

// Each line of want starts a line of the error, with "…" for any text.
var mistakes = []struct{ name, file, variable, want string }{
	{"all together", "lisen: :80\nmode: enforcing\nlogin:\n  routes:\n    - path: login\n    - {path: /a, method: POST}\n  presets: [wordpres]\nallowlist:\n  always_allow:\n    - 198.51.100.0/24\n    - 198.51.100.300\n  interval: 30\n", "",
		`c.yaml:1: lisen: unknown key: did you mean listen?
c.yaml:2: mode: "enforcing" is not known: choose from enforce, report
c.yaml:5: login.routes[0]: …/
c.yaml:6: login.routes[1].method: unknown key: did you mean methods?
c.yaml:7: login.presets[0]: …wordpress
c.yaml:11: allowlist.always_allow: "198.51.100.300"
c.yaml:12: allowlist.interval: "30" …30s`},
	{"wrong section", guarded + "trusted_proxies: [192.0.2.1]", "", "c.yaml:2: trusted_proxies: unknown key: did you mean client_ip.trusted_proxies?"},
	{"far key", guarded + "allowlist: {refresh: 1s}", "", "c.yaml:2: allowlist.refresh: unknown key: the nearest is allowlist."},
	{"key twice", guarded + "mode: report\nmode: enforce", "", "c.yaml:3: mode: it is already set at …c.yaml:2"},
	{"section twice", guarded + "login: {except: [/login]}", "", "c.yaml:2: login: it is already set"},
	{"two documents", guarded + "---\nmode: report", "", "c.yaml:3: a second document"},
	{"tab", "login:\n\troutes: [/login]", "", "c.yaml:2: …spaces, not tabs"},
	{"no-break space", "listen: :1\nmode:\u00A0report\n" + guarded, "", "c.yaml:2: …no-break spaces"},
	{"open bracket", "login:\n  routes: [/login\n", "", "c.yaml:2: this is not YAML"},
	{"bare star", "login:\n  routes:\n    - path: /a\n      params:\n        u: *\n", "", "c.yaml:5: …quote"},
	{"empty file", "", "", "c.yaml: login: there is no rule"},
	{"list for a value", guarded + "listen: [a, b]", "", "c.yaml:2: listen: expected one value"},
	{"value for a section", guarded + "tls: true", "", "c.yaml:2: tls: expected keys here"},
	{"param with no value", "login: {routes: [{path: /a, params: {u: }}]}", "", "c.yaml:1: login.routes[0].params.u: it is empty"},
	{"bare port", guarded + "listen: 8080", "", "c.yaml:2: listen: …127.0.0.1:8080"},
	{"admin in public", guarded + "admin_listen: 127.0.0.1:8080", "", "c.yaml:2: admin_listen: it is the same as listen"},
	{"admin on every address", guarded + "admin_listen: :8080", "", "c.yaml:2: admin_listen: it is the same as listen"},
	{"admin by name", guarded + "admin_listen: localhost:8080", "", "c.yaml:2: admin_listen: it is the same as listen"},
	{"own list at the top", guarded + "own_list: true", "", "c.yaml:2: own_list: only a site under sites"},
	{"secret joined to its key", guarded + "allowlist: {include: [{url:https://a.example/hush}]}", "", "c.yaml:2: allowlist.include.url: put a space"},
	{"no scheme", guarded + "upstream: localhost:3000", "", "c.yaml:2: upstream: …http://127.0.0.1:3000"},
	{"upstream path", guarded + "upstream: http://a:1/app", "", "c.yaml:2: upstream: …write http://a:1"},
	{"upstream password", guarded + "upstream: http://u:hush@a", "", "c.yaml:2: upstream: …before the @"},
	{"CA without TLS", guarded + "upstream: http://a\nupstream_ca_file: ca", "", "c.yaml:3: upstream_ca_file: …https://"},
	{"both roles", guarded + "upstream: http://a\nforward_auth: nginx\nclient_ip: {trusted_proxies: unix}", "", "c.yaml:3: forward_auth: …remove this or upstream"},
	{"both sources", guarded + "allowlist:\n  akamai: {}\n  file: a", "", "c.yaml:4: allowlist.file: there can be one source"},
	{"nobody may ask", guarded + "forward_auth: caddy", "", "c.yaml:2: forward_auth: …client_ip.trusted_proxies"},
	{"nobody may relay", guarded + "client_ip: {proxy_protocol: true}", "", "c.yaml:2: client_ip.proxy_protocol: …client_ip.trusted_proxies"},
	{"pass under forward auth", guarded + "forward_auth: nginx\nclient_ip: {trusted_proxies: unix}\npass: {key_file: k}", "", "c.yaml:4: pass.key_file: under forward_auth\nc.yaml:4: pass.key_file: "},
	{"half of TLS", guarded + "tls: {cert_file: a}", "", "c.yaml:2: tls.cert_file: …tls.key_file"},
	{"host that is rewritten", "upstream_host: a\nlogin:\n  routes:\n    - {path: /login, host: a}", "", "c.yaml:4: login.routes[0]: upstream_host …remove the route's host"},
	{"cache over the config", guarded + "allowlist: {cache_file: c.yaml}", "", "c.yaml:2: allowlist.cache_file: the cache would overwrite"},
	{"zeros", "login: {routes: /a, max_body: 0}\nallowlist: {interval: 0s}", "", "c.yaml:1: login.max_body: \nc.yaml:2: allowlist.interval: it cannot be zero"},
	{"huge size", "login: {routes: /a, max_body: 99999999999GiB}", "", "c.yaml:1: login.max_body: "},
	{"control in a key", guarded + `"a\e[2J": 1`, "", `c.yaml:2: a\x1b[2J: unknown key`},
	{"bad variable", guarded, "LOGINGATE_LOGIN_BASIC_AUTH=maybe", `LOGINGATE_LOGIN_BASIC_AUTH: login.basic_auth: "maybe"`},
	{"bad route in a variable", guarded, "LOGINGATE_LOGIN_ROUTES=/a,b", "LOGINGATE_LOGIN_ROUTES: login.routes[1]: "},
	{"bad YAML in a variable", guarded, "LOGINGATE_LOGIN_ROUTES=[{path: /a", "LOGINGATE_LOGIN_ROUTES: login.routes: this is not YAML"},
	{"misspelt variable", guarded, "LOGINGATE_LOGIN_PRESET=gitea", "LOGINGATE_LOGIN_PRESET: …did you mean LOGINGATE_LOGIN_PRESETS?"},
	{"variable with no section", guarded, "LOGINGATE_TRUSTED_PROXIES=unix", "LOGINGATE_TRUSTED_PROXIES: …LOGINGATE_CLIENT_IP_TRUSTED_PROXIES?"},
	{"prefix for nginx", guarded + "forward_auth: nginx\nforward_auth_prefix: /authz\nclient_ip: {trusted_proxies: unix}", "", "c.yaml:3: forward_auth_prefix: only Envoy"},
	{"server name without TLS", guarded + "upstream: http://a\nupstream_server_name: b", "", "c.yaml:3: upstream_server_name: …https://"},
	{"more keys than certificates", guarded + "tls: {cert_file: a, key_file: [a, b]}", "", "c.yaml:2: tls.key_file: each key needs"},
	{"provider in the list", guarded + "allowlist:\n  include:\n    - 192.0.2.1\n    - cloudflare\n    - {provider: fastly}", "", "c.yaml:5: allowlist.include: …everyone\nc.yaml:6: allowlist.include: …everyone"},
	{"misspelt key of a feed", guarded + "allowlist: {include: [{url: https://a.example/, selct: a}]}", "", "c.yaml:2: allowlist.include.selct: unknown key: did you mean select?"},
	{"provider beside kept headers", guarded + "upstream_keep_headers: X-Forwarded-User\nclient_ip: {trusted_proxies: [fastly]}", "", "c.yaml:2: upstream_keep_headers: …fastly"},
	{"half of a proof", guarded + "client_ip: {trusted_proxies: unix, proof: {header: X-Secret}}", "", "c.yaml:2: client_ip.proof.secret_file: it is missing"},
	{"proof from no one", guarded + "client_ip: {proof: {header: X-Secret, secret_file: c.yaml}}", "", "c.yaml:2: client_ip.proof: …trusted_proxies"},
	{"contact that is no link", guarded + "denial: {contact: it@example.com}", "", "c.yaml:2: denial.contact: …mailto:"},
	{"one host twice", "sites:\n" + site("a", "hosts: [x, a.example]") + site("b", "hosts: [A.example.]"), "", "c.yaml:3: sites.b.hosts: the site a has a.example too, at …c.yaml:2"},
	{"two sites for the rest", "sites:\n" + site("a", "") + site("b", "hosts: []"), "", "c.yaml:3: sites.b.hosts: …the site a already takes"},
	{"site twice", "sites:\n" + site("a", "") + site("a", ""), "", "c.yaml:3: sites.a: it is already set"},
	{"top keys beside sites", guarded + "upstream: http://a\nsite_name: a\nsites:\n" + site("a", ""), "", "c.yaml:1: login.routes: with sites\nc.yaml:2: upstream: with sites\nc.yaml:3: site_name: "},
	{"variable beside sites", "sites:\n" + site("a", ""), "LOGINGATE_UPSTREAM=http://a", "LOGINGATE_UPSTREAM: upstream: with sites"},
	{"no site", "sites: {}", "", "c.yaml:1: sites: expected a name"},
	{"sites as a list", "sites:\n  - hosts: [a]", "", "c.yaml:2: sites: expected a name"},
	{"odd name", "sites:\n" + site("a/b", ""), "", `c.yaml:2: sites: "a/b" cannot name a site`},
	{"site with no rule", "sites:\n  a:\n    hosts: a", "", "c.yaml:2: sites.a.login: there is no rule"},
	{"login as a path", "login: /login", "", `c.yaml:1: login: expected keys here`},
	{"none beside a rule", "login: none\nlogin.routes: /login", "", "c.yaml:1: login: it is none, and login.routes gives rules"},
	{"hosts beside sites", "hosts: a\nsites: {a: {login: none}}", "", "c.yaml:1: hosts: with sites, each site has its own"},
	{"server with no host", "server: {}\ndata_dir: d", "", "c.yaml:1: server.host: it is missing"},
	{"server at a URL", "server: {host: 'https://a.example'}\ndata_dir: d", "", "c.yaml:1: server.host: \"https://a.example\" is not a host"},
	{"server and a file", "server: {host: a}\ndata_dir: d\nallowlist: {file: f}", "", "c.yaml:3: allowlist.file: with server"},
	{"server as a site's host", "server: {host: 'a:8443'}\ndata_dir: d\nsites: {a: {hosts: A, login: none}}", "", "c.yaml:3: sites.a.hosts: a is server.host too"},
	{"database with no scheme", "server: {host: a, database: 'u:secret@db'}", "", "c.yaml:1: server.database: it is no PostgreSQL URL"},
	{"misspelt key of a site", "sites:\n" + site("a", "host: a"), "", "c.yaml:2: sites.a.host: unknown key: did you mean hosts?"},
	{"shared key in a site", "sites:\n" + site("a", "client_ip: {header: b}"), "", "c.yaml:2: sites.a.client_ip: all sites share it"},
	{"odd hosts", "sites:\n" + site("a", `hosts: ["*", a:80, "a.*"]`), "", "c.yaml:2: sites.a.hosts: …leave hosts out\nc.yaml:2: sites.a.hosts: …no scheme, port\nc.yaml:2: sites.a.hosts: …*.git.example"},
	{"inherited mistake", "pass: {key_file: none}\nsites:\n" + site("a", "hosts: a") + site("b", ""), "", "c.yaml:1: pass.key_file: "},
	{"upstream under forward auth", "forward_auth: nginx\nclient_ip: {trusted_proxies: unix}\nsites:\n" + site("a", "upstream: http://a") + site("b", ""), "", "c.yaml:4: sites.a.upstream: …remove this or forward_auth"},
	{"too big", strings.Repeat("#\n", 1<<20), "", "reading the config: …limit of 1 MiB"},
}

func TestProblems(t *testing.T) {
	for _, test := range mistakes {
		t.Run(test.name, func(t *testing.T) {
			_, err := config.Load(config.Input{File: write(t, test.file), Environ: []string{test.variable}})
			if err == nil {
				t.Fatal("it loaded")
			}
			got, want := strings.Split(err.Error(), "\n"), strings.Split(test.want, "\n")
			if len(got) != len(want) || strings.Contains(err.Error(), "hush") {
				t.Fatalf("got\n%v\nwant\n%s", err, test.want)
			}
			for i := range want {
				start, later, _ := strings.Cut(want[i], "…")
				rest, ok := strings.CutPrefix(strings.TrimPrefix(got[i], "conf"+string(filepath.Separator)), start)
				if !ok || !strings.Contains(rest, later) {
					t.Errorf("got  %s\nwant %s", got[i], want[i])
				}
			}
		})
	}
}

func TestOnlyServingNeedsAnUpstreamAndAList(t *testing.T) {
	in := config.Input{File: write(t, guarded)}
	load(t, in)
	in.Serving = true
	if _, err := config.Load(in); err == nil || !strings.Contains(err.Error(), "upstream: it is missing") || !strings.Contains(err.Error(), "--allow CIDR") {
		t.Errorf("got %v", err)
	}
}

func TestAForgottenConfigFileIsNamed(t *testing.T) {
	for want, in := range map[bool]config.Input{true: {Serving: true}, false: {Serving: true, File: write(t, "")}} {
		if _, err := config.Load(in); err == nil || strings.Contains(err.Error(), "give --config") != want {
			t.Errorf("with the file %q: got %v", in.File, err)
		}
	}
}

func TestOddSettingsLoadWithAWarning(t *testing.T) {
	for file, want := range map[string]string{
		"login: {routes: [{path: /a, methods: [PSOT]}]}":                                                            `login.routes[0]: "PSOT" is no usual method`,
		"login: {routes: [{path: /a, methods: [POST, PROPFIND]}]}":                                                  "",
		"sites:\n" + site("a", "hosts: a, upstream: http://127.0.0.1") + site("b", "upstream: http://localhost:80"): "c.yaml:3: sites.b.upstream: the site a has the same upstream",
		"sites: {a: {login: {routes: [/login/*]}}}":                                                                 "sites.a.login.routes[0]: ",
		guarded + "client_ip: {trusted_proxies: [cloudflare]}":                                                      "c.yaml:2: client_ip.trusted_proxies: all of cloudflare's customers",
		guarded + "data_dir: d\nserver: {host: a.example}":                                                          "server: it answers only over HTTPS",
		guarded + "data_dir: d\nserver: {host: a.example}\nclient_ip: {trusted_proxies: [127.0.0.1]}":               "",
		guarded + "pass: {public: [/help]}":                                                                         "the pass is off",
		guarded + "listen: unix:/run/gate.sock":                                                                     "add unix to client_ip.trusted_proxies",
	} {
		got := strings.Join(load(t, config.Input{File: write(t, file)}).Warnings, "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: got the warnings %q, want %q", file, got, want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(full, "[/a, {path: /b}]")
	for _, test := range mistakes[:len(mistakes)-1] {
		f.Add(test.file, "")
	}
	path := filepath.Join(f.TempDir(), "c.yaml")
	f.Fuzz(func(t *testing.T, file, routes string) {
		if strings.Contains(file, "key_file") && strings.Contains(file, "/dev") {
			t.Skip("the key file is read")
		}
		if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg, err := config.Load(config.Input{File: path, Environ: []string{"LOGINGATE_LOGIN_ROUTES=" + routes}})
		if err != nil {
			return
		}
		for _, site := range cfg.Sites {
			if len(site.Login.Routes)+len(site.Login.Presets) == 0 && !site.Login.BasicAuth {
				t.Error("a site that guards nothing was loaded")
			}
		}
	})
}
