// Package monitoring tests the alerts and the dashboard in deploy/ with real
// Prometheus.
package monitoring

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

func TestAlertsFire(t *testing.T) {
	rig.Run(t, exec.Command(testenv.Program(t, "promtool"), "test", "rules", "testdata/alerts_test.yaml"))
}

func TestQueriesFindARealGate(t *testing.T) {
	listen, admin, dir := testenv.FreeAddr(t), testenv.FreeAddr(t), t.TempDir()
	list := rig.WriteFile(t, filepath.Join(dir, "allowlist.txt"), rig.List)
	part := rig.WriteFile(t, filepath.Join(dir, "vpn.txt"), "192.0.2.0/28\n")
	config := rig.WriteFile(t, filepath.Join(dir, "config.yaml"), fmt.Sprintf(`
listen: %s
admin_listen: %s
allowlist: {file: allowlist.txt, include: ["file:vpn.txt"], interval: 1s, max_stale: 5s}
sites:
  git: {upstream: "http://%s", login: {routes: [{path: /login}]}}
  wiki: {hosts: [wiki.example], include: [64.0.0.0/2], upstream: "http://%s", login: {routes: [{path: /login}]}}
`, listen, admin, rig.App(t), rig.App(t)))
	gate := rig.Logingate(t, "serve", "--config", config)
	rig.WaitReady(t, admin)

	// Give every counter something to count, and break the list, the part and the config.
	rig.CheckGuarded(t, listen)
	for _, file := range []string{list, part, config} {
		rig.WriteFile(t, file, "not a block\n")
	}
	gate.Signal(syscall.SIGHUP)
	gate.WaitFor(t, "part is stale")

	secureAdmin := testenv.FreeAddr(t)
	certFile, keyFile, _ := st.WriteCertificate(t, dir)
	rig.Logingate(t, "serve", "--listen", "127.0.0.1:0", "--admin-listen", secureAdmin, "--upstream", "http://"+rig.App(t), "--login", "/login", "--allow", rig.OnList,
		"--config", rig.WriteFile(t, filepath.Join(dir, "secure.yaml"), fmt.Sprintf("tls: {cert_file: %s, key_file: %s}", certFile, keyFile)))
	rig.WaitReady(t, secureAdmin)

	prometheus := startPrometheus(t, admin, secureAdmin)
	for _, query := range []string{
		`rate(logingate_sync_failures_total[1m])`,
		`ALERTS{alertname="LogingateListStale"}`,
		`ALERTS{alertname="LogingatePartFailing", part=~".*vpn.txt"}`,
		`ALERTS{alertname="LogingatePartStale", part=~".*vpn.txt"}`,
		`ALERTS{alertname="LogingateReloadFailed"}`,
		`ALERTS{alertname="LogingateWideBlock"}`,
		`ALERTS{alertname="LogingateCertificateExpiring", name="127.0.0.1"}`,
		`logingate_decisions_total{outcome="deny", site="git"} > 0`,
	} {
		rig.Eventually(t, "Prometheus finds "+query, func() bool { return finds(t, prometheus, query) })
	}
	if finds(t, prometheus, `logingate_decisions_total{site="wiki"} > 0`) {
		t.Error("requests to git were counted for wiki")
	}
	for _, query := range append(dashboardQueries(t), alertSelectors(t)...) {
		if !finds(t, prometheus, query) {
			t.Errorf("%s finds nothing", query)
		}
	}
}

func startPrometheus(t *testing.T, targets ...string) (addr string) {
	dir := t.TempDir()
	config := rig.WriteFile(t, filepath.Join(dir, "prometheus.yaml"), fmt.Sprintf(`
global: {evaluation_interval: 1s}
rule_files: [%q]
scrape_configs:
  - {job_name: logingate, scrape_interval: 1s, static_configs: [{targets: ["%s"]}]}
`, filepath.Join(rig.Root(), "deploy", "prometheus", "alerts.yaml"), strings.Join(targets, `", "`)))
	addr = testenv.FreeAddr(t)
	rig.Start(t, exec.Command(testenv.Program(t, "prometheus"),
		"--config.file", config, "--storage.tsdb.path", dir, "--web.listen-address", addr,
	)).WaitFor(t, "ready to receive web requests")
	return addr
}

// finds reports whether query gives at least one series.
func finds(t *testing.T, prometheus, query string) bool {
	reply := rig.Send(t, "127.0.0.1", http.MethodGet, "http://"+prometheus+"/api/v1/query?query="+url.QueryEscape(query), "")
	var answer struct {
		Data struct{ Result []struct{} }
	}
	if err := json.Unmarshal([]byte(reply.Body), &answer); err != nil || reply.Status != http.StatusOK {
		t.Fatalf("%s: %s", query, reply.Body)
	}
	return len(answer.Data.Result) > 0
}

// dashboardQueries returns each panel's queries with Grafana's variables filled
// in, and narrowed to series that have the labels which the legend shows.
func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct {
			Targets []struct{ Expr, LegendFormat string }
		}
	}
	if err := json.Unmarshal(rig.ReadExample(t, "grafana/dashboard.json"), &dashboard); err != nil {
		t.Fatal(err)
	}
	fill := strings.NewReplacer("$job", "logingate", "$site", "git", "$__rate_interval", "1m")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			query := fill.Replace(target.Expr)
			for _, label := range regexp.MustCompile(`{{(\w+)}}`).FindAllStringSubmatch(target.LegendFormat, -1) {
				query = fmt.Sprintf("(%s) unless on (%s) vector(1)", query, label[1])
			}
			queries = append(queries, query)
		}
	}
	if len(queries) == 0 {
		t.Fatal("the dashboard has no queries")
	}
	return queries
}

func alertSelectors(t *testing.T) []string {
	selectors := regexp.MustCompile(`logingate_\w+({[^}]*})?`).FindAllString(string(rig.ReadExample(t, "prometheus/alerts.yaml")), -1)
	if len(selectors) == 0 {
		t.Fatal("the alerts name no metric")
	}
	return selectors
}
