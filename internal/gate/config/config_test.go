package config_test

import (
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"go.uber.org/zap/zapcore"

	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/upstream"
	"github.com/logingate/logingate/internal/list/feed"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/internal/testing/cases"
)

// write puts text in conf/c.yaml, below a new working folder.
func write(t testing.TB, text string) string {
	t.Chdir(t.TempDir())
	path := filepath.Join("conf", "c.yaml")
	if err := os.Mkdir("conf", 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, in config.Input) *config.Config {
	t.Helper()
	cfg, err := config.Load(in)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

// same compares the settings of two configs that have one site each.
func same(t *testing.T, got, want *config.Config) {
	t.Helper()
	sameFields(t, *got, *want, "Sites", "Warnings")
	sameFields(t, *got.Sites[0], *want.Sites[0])
	if !slices.EqualFunc(got.Warnings, want.Warnings, strings.Contains) {
		t.Errorf("got the warnings %q, want %q", got.Warnings, want.Warnings)
	}
}

// sameFields compares the exported fields, but for pointers, which hold what was compiled.
func sameFields[T any](t *testing.T, got, want T, but ...string) {
	t.Helper()
	for field, value := range reflect.ValueOf(got).Fields() {
		if !field.IsExported() || field.Type.Kind() == reflect.Pointer || slices.Contains(but, field.Name) {
			continue
		}
		if expected := reflect.ValueOf(want).FieldByIndex(field.Index); !reflect.DeepEqual(value.Interface(), expected.Interface()) {
			t.Errorf("%s:\n got %+v\nwant %+v", field.Name, value, expected)
		}
	}
}

// withDefaults returns the config that has site, and defaults for the rest.
func withDefaults(site config.Site) *config.Config {
	site.Name = "default"
	return &config.Config{Listen: config.DefaultListen, FastPath: true, Allowlist: config.Allowlist{Report: true}, Sites: []*config.Site{&site}}
}

const full = `listen: unix:gate.sock
admin_listen: "[::1]:9090"
upstream: https://app.internal/
upstream_host: app.example
upstream_ca_file: ca.pem
upstream_server_name: App.Internal
upstream_keep_headers: X-Forwarded-User
mode: report
site_name: blog
public_scheme: https
fast_path: off
log_level: warn
pprof: true
denial: {message: "Use the VPN, please.", contact: "mailto:it@example.com"}
tls: {cert_file: [tls.crt, my other.crt], key_file: [../tls.key, my other.key]}
client_ip:
  trusted_proxies: [192.0.2.7/24, unix, ::1]
  header: Forwarded
  proxy_protocol: yes
login:
  presets: wordpress
  preset_base: /blog
  preset_base_only: true
  routes:
    - /login
    - {path: /realms/*/token, methods: [POST], params: {grant_type: password, v: 010, ok: True}}
    - path: /
      headers: [XAuthorization]
  except: &open [/login/help]
  basic_auth: false
  max_body: 2 MiB
pass: {key_file: "", lifetime: 1h, public: *open}
allowlist:
  akamai: {edgerc: ~/.edgerc, section: gate, api_version: v2, ca_file: api.crt}
  always_allow:
    - 198.51.100.7
    - 2001:db8:a::/48
  include:
    - 192.0.2.0/28
    - dns:home.example/64
    - file:my vpn.txt
    - {url: "https://lists.example/a,b.json", select: "prefixes.#.ip_prefix", interval: 1h}
  always_enforce: true
  interval: 10s
  max_stale: 1h30m
  cache_file: cache
  start_without_list: true
  resolver: 127.0.0.53
  report: false
`

func wantFull(dir, home string) *config.Config {
	in := func(name string) string { return filepath.Join(dir, name) }
	site := &config.Site{
		Name: "blog", ReportOnly: true, PublicScheme: "https",
		UpstreamServerName: "app.internal", UpstreamKeepHeaders: []string{"X-Forwarded-User"},
		Denial:   decide.Denial{Message: "Use the VPN, please.", Contact: "mailto:it@example.com"},
		Upstream: upstream.Address{Scheme: "https", Addr: "app.internal"}, UpstreamHost: "app.example", UpstreamCAFile: in("ca.pem"),
		Login: login.Spec{
			Presets: []string{"wordpress"}, PresetBase: "/blog", PresetBaseOnly: true, Except: []string{"/login/help"}, IgnorePresetBasicAuth: true, MaxBody: 2 << 20,
			Routes: []login.Route{
				{Path: "/login"},
				{Path: "/realms/*/token", Methods: []string{"POST"}, Params: map[string]string{"grant_type": "password", "v": "010", "ok": "True"}},
				{Path: "/", Headers: []string{"XAuthorization"}},
			},
		},
		Pass: decide.PassSpec{Lifetime: time.Hour, Public: []string{"/login/help"}},
	}
	want := &config.Config{
		Listen: "unix:" + in("gate.sock"), AdminListen: "[::1]:9090", LogLevel: zapcore.WarnLevel, Pprof: true, Sites: []*config.Site{site},
		TLS:      config.TLS{CertFiles: []string{in("tls.crt"), in("my other.crt")}, KeyFiles: []string{in("../tls.key"), in("my other.key")}},
		ClientIP: config.ClientIP{TrustedProxies: cases.Prefixes("192.0.2.0/24", "::1"), TrustUnix: true, Header: "Forwarded", ProxyProtocol: true},
		Allowlist: config.Allowlist{
			UseAkamai: true, AlwaysAllow: cases.Prefixes("198.51.100.7", "2001:db8:a::/48"), AlwaysEnforce: true,
			Interval: 10 * time.Second, MaxStale: 90 * time.Minute, CacheFile: in("cache"), StartWithoutList: true, Resolver: "127.0.0.53:53",
			Include: []reader.Include{
				{Block: netip.MustParsePrefix("192.0.2.0/28")}, {Name: listfile.Name{Host: "home.example", Bits: 64}}, {File: in("my vpn.txt")},
				{Feed: feed.Config{URL: "https://lists.example/a,b.json", Select: []string{"prefixes.#.ip_prefix"}, Interval: time.Hour}},
			},
		},
		Warnings: []string{"pass.public: it is set, but the pass is off"},
	}
	akamai := &want.Allowlist.Akamai
	akamai.Edgerc, akamai.Section, akamai.APIVersion, akamai.CAFile = filepath.Join(home, ".edgerc"), "gate", "v2", in("api.crt")
	return want
}

func home(t *testing.T) string {
	dir := t.TempDir()
	t.Setenv("HOME", dir)
	t.Setenv("USERPROFILE", dir)
	return dir
}

func TestFileAsEditorsSaveIt(t *testing.T) {
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(full)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, text := range map[string]string{
		"plain": full, "BOM": "\uFEFF" + full, "CRLF": strings.ReplaceAll(full, "\n", "\r\n"), "UTF-16": string(wide),
		"markers": "# gate\n---\n" + full + "...\n", "trailing marker": full + "---\n",
	} {
		t.Run(name, func(t *testing.T) {
			want := wantFull("conf", home(t))
			same(t, load(t, config.Input{File: write(t, text)}), want)
		})
	}
}

func TestEnvironmentAlone(t *testing.T) {
	want := wantFull("", home(t))
	var environ []string
	for line := range strings.Lines(`LISTEN=unix:gate.sock
ADMIN_LISTEN=[::1]:9090
UPSTREAM=https://app.internal
UPSTREAM_HOST=app.example
UPSTREAM_CA_FILE=ca.pem
FORWARD_AUTH=
MODE=report
UPSTREAM_SERVER_NAME=app.internal
UPSTREAM_KEEP_HEADERS=X-Forwarded-User
SITE_NAME=blog
PUBLIC_SCHEME=https
FAST_PATH=false
LOG_LEVEL=WARNING
PPROF=1
DENIAL_MESSAGE=Use the VPN, please.
DENIAL_CONTACT=mailto:it@example.com
LOGIN_PRESET_BASE_ONLY=true
ALLOWLIST_RESOLVER=127.0.0.53:53
ALLOWLIST_REPORT=false
ALLOWLIST_INCLUDE=[192.0.2.0/28, dns:home.example/64, file:my vpn.txt, {url: "https://lists.example/a,b.json", select: ["prefixes.#.ip_prefix"], interval: 1h}]
TLS_CERT_FILE=tls.crt,my other.crt
TLS_KEY_FILE=['` + want.TLS.KeyFiles[0] + `', my other.key]
CLIENT_IP_TRUSTED_PROXIES=192.0.2.0/24, unix,::1
CLIENT_IP_HEADER=Forwarded
CLIENT_IP_PROXY_PROTOCOL=1
LOGIN_PRESETS=wordpress
LOGIN_PRESET_BASE=/blog
LOGIN_ROUTES=[/login, {path: /realms/*/token, methods: POST, params: {grant_type: password, v: "010", ok: True}}, {"path":"/","headers":["XAuthorization"]}]
LOGIN_EXCEPT=/login/help
LOGIN_BASIC_AUTH=false
LOGIN_MAX_BODY=2097152
PASS_LIFETIME=1h
PASS_PUBLIC=[/login/help]
ALLOWLIST_AKAMAI_EDGERC=~/.edgerc
ALLOWLIST_AKAMAI_SECTION=gate
ALLOWLIST_AKAMAI_API_VERSION=v2
ALLOWLIST_AKAMAI_CA_FILE=api.crt
ALLOWLIST_ALWAYS_ALLOW=198.51.100.7 2001:db8:a::/48
ALLOWLIST_ALWAYS_ENFORCE=true
ALLOWLIST_INTERVAL=10s
ALLOWLIST_MAX_STALE=90m
ALLOWLIST_CACHE_FILE=cache
ALLOWLIST_START_WITHOUT_LIST=TRUE
PORT=tcp://10.96.0.7:80
PORT_80_TCP_ADDR=10.96.0.7
SERVICE_HOST=10.96.0.7
SERVICE_PORT_HTTP=80
ADMIN_PORT=tcp://10.96.0.8:9090
ADMIN_SERVICE_PORT=9090`) {
		environ = append(environ, "LOGINGATE_"+line)
	}
	same(t, load(t, config.Input{Environ: environ, Serving: true}), want)
}

func TestLaterLayersOverride(t *testing.T) {
	cfg := load(t, config.Input{
		Environ: []string{
			"LOGINGATE_CONFIG=" + write(t, "listen: :1\nadmin_listen: :2\nforward_auth: nginx\nmode: report\nlogin: {routes: [/a], except: [/a/b]}\nallowlist:\n  akamai:\n"),
			"LOGINGATE_LISTEN=:3", "LOGINGATE_ADMIN_LISTEN=:4", "LOGINGATE_LOGIN_EXCEPT=[]", "LOGINGATE_UPSTREAM=unix:app.sock", "LOGINGATE_COLOUR=blue",
		},
		Flags: []config.Flag{
			{Name: "--listen", Key: "listen", Values: []string{":5"}},
			{Name: "--login", Key: "login.routes", Values: []string{"/b,/c", "/d"}},
			{Name: "--allowlist-file", Key: "allowlist.file", Values: []string{"list.txt"}},
		},
	})
	want := withDefaults(config.Site{
		ReportOnly: true, Upstream: upstream.Address{Scheme: "unix", Addr: "app.sock"},
		Login: login.Spec{Routes: []login.Route{{Path: "/b"}, {Path: "/c"}, {Path: "/d"}}},
	})
	want.Listen, want.AdminListen, want.Allowlist.File = ":5", ":4", "list.txt"
	want.Warnings = []string{"LOGINGATE_COLOUR is no setting of the gate, and is ignored"}
	same(t, cfg, want)
}

func TestDefaults(t *testing.T) {
	same(t, load(t, config.Input{File: write(t, cases.SpecYAML+"tls:\npass: {}\nupstream_host: \"\"\n")}), withDefaults(config.Site{Login: cases.Spec}))
	if cfg := load(t, config.Input{File: write(t, cases.SpecYAML+"allowlist:\n  akamai:\n")}); !cfg.Allowlist.UseAkamai {
		t.Error("an empty akamai section did not pick the source")
	}
}

func TestAddressesNeedNoQuotes(t *testing.T) {
	text := `{listen: 127.0.0.1:1, "login":{"routes":["/a:b"]}, allowlist: {always_allow: [2001:db8:a::/48, ::1, fd00::, "::2"]}}`
	want := withDefaults(config.Site{Login: login.Spec{Routes: []login.Route{{Path: "/a:b"}}}})
	want.Listen, want.Allowlist.AlwaysAllow = "127.0.0.1:1", cases.Prefixes("2001:db8:a::/48", "::1", "fd00::", "::2")
	same(t, load(t, config.Input{File: write(t, text)}), want)
}

func TestListsNeedNoBrackets(t *testing.T) {
	text := `allowlist:
  always_allow: 198.51.100.0/24, 192.0.2.0/24,::1
login:
  presets: gitea, dokuwiki
  except: /a/b, /c/d
  routes:
    - /a,/c
    - /one,route
    - path: /e
      methods: PUT, POST
`
	want := withDefaults(config.Site{Login: login.Spec{
		Presets: []string{"gitea", "dokuwiki"}, Except: []string{"/a/b", "/c/d"},
		Routes: []login.Route{{Path: "/a"}, {Path: "/c"}, {Path: "/one,route"}, {Path: "/e", Methods: []string{"PUT", "POST"}}},
	}})
	want.Allowlist.AlwaysAllow = cases.Prefixes("198.51.100.0/24", "192.0.2.0/24", "::1")
	same(t, load(t, config.Input{File: write(t, text)}), want)
}

func repoFile(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("..", "..", "..", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestExample(t *testing.T) {
	cfg := load(t, config.Input{File: "../../../config.example.yaml", Serving: true})
	if len(cfg.Sites[0].Login.Routes) != 2 || !slices.Contains(cfg.Allowlist.AlwaysAllow, netip.MustParsePrefix("2001:db8:a::/48")) {
		t.Errorf("loaded %+v", cfg)
	}
	example := repoFile(t, "config.example.yaml")
	for _, key := range config.Keys() {
		if !strings.Contains(example, " "+key[strings.LastIndex(key, ".")+1:]+":") && !strings.Contains(example, "\n"+key+":") {
			t.Errorf("the example lacks %s", key)
		}
	}
}

func TestManualListsEveryKey(t *testing.T) {
	_, keys, _ := strings.Cut(repoFile(t, "docs/configuration.md"), "\n## Keys\n")
	keys, _, _ = strings.Cut(keys, "\n## ")
	var listed []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([\\w.]+)` \\|").FindAllStringSubmatch(keys, -1) {
		listed = append(listed, row[1])
	}
	if !slices.Equal(slices.Sorted(slices.Values(listed)), slices.Sorted(slices.Values(config.Keys()))) {
		t.Errorf("the manual lists\n%v, and the code has\n%v", listed, config.Keys())
	}
}
