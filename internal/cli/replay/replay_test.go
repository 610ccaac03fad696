package replay

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/logingate/logingate/internal/gate/config/configtest"
	"github.com/logingate/logingate/matcher"
)

var office = matcher.List{Blocks: []matcher.Block{{Prefix: netip.MustParsePrefix("198.51.100.0/24"), Comment: "office"}}}

const loginConfig = `
login: {routes: [{path: /login}]}
client_ip:
  trusted_proxies: [10.0.0.0/8]
`

func newReplay(t testing.TB, list matcher.List, config string) *Replay {
	t.Helper()
	return newSiteReplay(t, list, config, "")
}

func newSiteReplay(t testing.TB, list matcher.List, config, site string) *Replay {
	t.Helper()
	cfg := configtest.Load(t, config)
	r, err := New(cfg, configtest.Lists(t, cfg, configtest.Source{List: list}), site)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func replay(t testing.TB, list matcher.List, config string, lines ...string) *Report {
	t.Helper()
	r := newReplay(t, list, config)
	if err := r.Read(t.Context(), "log", strings.NewReader(strings.Join(lines, ""))); err != nil {
		t.Fatal(err)
	}
	report, err := r.Report()
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func line(peer, request string, forwardedFor ...string) string {
	return fmt.Sprintf(`%s - - %s "%s HTTP/1.1" 302 5 "-" "-" "%s"`+"\n", peer, stamp, request, append(forwardedFor, "-")[0])
}

func caddyLine(request string) string {
	return `{"ts":1772532000,"request":{` + request + "}}\n"
}

func text(t *testing.T, report *Report) string {
	t.Helper()
	var out strings.Builder
	if err := report.WriteText(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestNetworksGetTheNarrowestBlock(t *testing.T) {
	report := replay(t, office, loginConfig,
		line("203.0.113.9", "POST /login"), line("203.0.113.14", "GET /LOGIN/"), line("10.0.0.1", "POST /login", "203.0.113.9"),
		line("192.0.2.7", "POST /login"), line("2001:db8:1:2::7", "POST /login"), line("192.0.2.200", "GET /"))
	var got []string
	for _, n := range report.Networks {
		got = append(got, fmt.Sprint(n.Network, n.Block, n.Logins, n.Redirected))
	}
	want := "203.0.113.0/24 203.0.113.8/29 3 2|192.0.2.0/24 192.0.2.7/32 1 1|2001:db8:1:2::/64 2001:db8:1:2::/64 1 1"
	if strings.Join(got, "|") != want {
		t.Errorf("got %q", got)
	}
}

func TestItJudgesAsIfEnforced(t *testing.T) {
	off, config := office, loginConfig+"mode: report\npass: {key_file: pass.key}"
	off.SwitchOff = true
	report := replay(t, off, config, line("203.0.113.9", "POST /login"), line("203.0.113.9", "GET /"), line("198.51.100.1", "POST /login"))
	if report.Refused != 1 || report.Allowed != 1 || len(report.Unused) != 0 {
		t.Errorf("got %+v", report)
	}
	if out := text(t, report); !strings.Contains(out, "The switch is off") || !strings.Contains(out, "carried a pass") {
		t.Errorf("the assumptions are not stated:\n%s", out)
	}
}

func TestWhatALogCannotShowIsUnsure(t *testing.T) {
	const config = "login: {basic_auth: true, routes: [{path: /token, params: {grant_type: password}}, {path: /sso, host: sso.example}, {path: /ticket, unless: {a: b}}]}"
	const from = `"remote_ip":"203.0.113.9",`
	for _, test := range []struct {
		line            string
		refused, unsure int
	}{
		{line("203.0.113.9", "POST /token"), 0, 1},
		{line("203.0.113.9", "POST /token?grant_type=password"), 1, 0},
		{line("203.0.113.9", "GET /token"), 0, 0},
		{line("198.51.100.1", "POST /token"), 0, 0},
		{line("203.0.113.9", "POST /ticket"), 0, 1},
		{line("203.0.113.9", "POST /ticket?a=b"), 0, 1},
		{line("203.0.113.9", "POST /ticket?a=c"), 1, 0},
		{line("203.0.113.9", "GET /ticket?a=b"), 0, 0},
		{`{"time":"2026-03-03T10:00:00Z","msg":"login","outcome":"allow","client":"203.0.113.9","doubt":"unread"}`, 0, 1},
		{line("203.0.113.9", "GET /sso"), 1, 0},
		{"www.example:443 " + line("203.0.113.9", "GET /sso"), 0, 0},
		{strings.Replace(line("203.0.113.9", "GET /"), "- -", "- user", 1), 1, 0},
		{caddyLine(from + `"method":"GET","uri":"/","headers":{"Authorization":["REDACTED"]}`), 0, 1},
		{caddyLine(from + `"method":"POST","uri":"/token","headers":{"Content-Length":["0"]}`), 0, 0},
	} {
		if r := replay(t, office, config, test.line); r.Refused != test.refused || r.Unsure != test.unsure || r.Allowed != 0 {
			t.Errorf("%s: %d refused, %d unsure, %d allowed", test.line, r.Refused, r.Unsure, r.Allowed)
		}
	}
}

func TestAHeaderThatTheLogLacksIsNamed(t *testing.T) {
	const config = loginConfig + "  header: True-Client-IP"
	if got := replay(t, office, config, line("10.0.0.1", "POST /login", "203.0.113.9")).Proxy; !strings.Contains(got, "client_ip.header") {
		t.Errorf("the warning is %q", got)
	}
}

func TestAProxyInPlaceOfClientsIsNoticed(t *testing.T) {
	for name, test := range map[string]struct{ log, want string }{
		"trusted":      {line("10.0.0.1", "POST /login"), "names only a trusted proxy"},
		"private":      {strings.Repeat(line("172.17.0.1", "POST /login"), 2), "Every request comes from 172.17.0.1,"},
		"public":       {strings.Repeat(line("192.0.2.1", "POST /login"), 10), "Every request comes from 192.0.2.1,"},
		"pool":         {strings.Repeat(line("172.17.0.1", "POST /login")+line("172.17.0.2", "GET /"), 50), "172.17.0.1 172.17.0.2"},
		"not trusted":  {line("192.0.2.1", "POST /login", "203.0.113.9"), "such as 192.0.2.1"},
		"real_ip":      {line("203.0.113.9", "POST /login", "203.0.113.9") + line("192.0.2.7", "GET /", "192.0.2.7"), ""},
		"real clients": {strings.Repeat(line("192.0.2.1", "POST /login")+line("203.0.113.9", "GET /"), 100), ""},
	} {
		report := replay(t, office, loginConfig, test.log)
		if !strings.Contains(report.Proxy, test.want) || test.want == "" && report.Proxy != "" {
			t.Errorf("%s: the warning is %q", name, report.Proxy)
		}
		if report.Proxy != "" && len(report.Unused) > 0 {
			t.Errorf("%s: %v are named as unused, though the clients are hidden", name, report.Unused)
		}
		for row := range strings.Lines(text(t, report)) {
			if strings.Contains(row, "last on") && strings.HasPrefix(row, "#") != (test.want != "") {
				t.Errorf("%s: the line to paste is %q", name, row)
			}
		}
	}
}

func TestTheClientThatCaddyFoundIsJudged(t *testing.T) {
	report := replay(t, office, loginConfig, caddyLine(`"remote_ip":"192.0.2.1","client_ip":"198.51.100.7","method":"POST","uri":"/login"`))
	if report.Allowed != 1 || !strings.Contains(text(t, report), "a proxy that the config does not trust") {
		t.Errorf("got %+v", report)
	}
}

func TestNetworksPastTheLimitAreCountedAndOwnedUpTo(t *testing.T) {
	r := newReplay(t, office, loginConfig)
	calls := 0
	r.Progress = func(string, int) { calls++ }
	if err := r.Read(t.Context(), "log", &generatedLog{lines: MaxNetworks + 7}); err != nil {
		t.Fatal(err)
	}
	report, _ := r.Report()
	if len(report.Networks) != MaxNetworks || report.Ungrouped != 7 || report.Refused != MaxNetworks+7 || calls == 0 {
		t.Errorf("%d networks, %d ungrouped, %d refused, %d calls", len(report.Networks), report.Ungrouped, report.Refused, calls)
	}
	if out := text(t, report); !strings.Contains(out, "7 requests came from networks past") || !strings.Contains(out, "and 49,500 more") {
		t.Error("the text does not say what it left out")
	}
}

func gzipped(s string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	fmt.Fprint(w, s)
	w.Close()
	return out.String()
}

func TestLogsAsTheyAreSaved(t *testing.T) {
	one := line("203.0.113.9", "POST /login")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(one + one)
	for name, log := range map[string]string{
		"joined gzip":      gzipped(one) + gzipped(one),
		"UTF-16":           utf16,
		"BOMs and CRLF":    strings.Repeat("\ufeff"+strings.Replace(one, "\n", "\r\n\r\n", 1), 2),
		"CR alone":         strings.ReplaceAll(one+one, "\n", "\r"),
		"no final newline": one + strings.TrimSpace(one),
		"truncated":        "\x00\x00" + one + one,
	} {
		if r := replay(t, office, loginConfig, log); r.Refused != 2 || r.Unreadable != 0 {
			t.Errorf("%s: %d refused, %d unreadable", name, r.Refused, r.Unreadable)
		}
	}
}

func TestALongLineIsUnreadableNotShortened(t *testing.T) {
	one := line("203.0.113.9", "POST /login")
	r := replay(t, office, loginConfig, one, strings.TrimSpace(one), strings.Repeat("x", 3*maxLine), "\n", one)
	if r.Refused != 2 || r.Unreadable != 1 || r.FirstUnreadable.Line != 2 || len(r.FirstUnreadable.Start) != 200 {
		t.Errorf("got %d refused, %d unreadable, the first %v", r.Refused, r.Unreadable, r.FirstUnreadable)
	}
}

func TestACutOrCancelledLogIsAnError(t *testing.T) {
	whole := gzipped(strings.Repeat(line("203.0.113.9", "POST /login"), 5000))
	if err := newReplay(t, office, loginConfig).Read(t.Context(), "log.gz", strings.NewReader(whole[:len(whole)/2])); !strings.Contains(fmt.Sprint(err), "log.gz is cut short at line") {
		t.Errorf("a cut log gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := newReplay(t, office, loginConfig).Read(ctx, "log.gz", strings.NewReader(whole)); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled replay gave %v", err)
	}
}
