package daemon_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	st "github.com/logingate/logingate/internal/base/server/servertest"
)

func (g *gate) wantMetric(line string) {
	g.t.Helper()
	if !strings.Contains(g.admin("/metrics").Body, "\n"+line+"\n") {
		g.t.Errorf("the metrics lack %q", line)
	}
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	st.Must(t, err)
	return string(text)
}

// found returns each first group of pattern in text, sorted and once.
func found(pattern, text string) []string {
	var groups []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}

func TestManualListsEveryMetric(t *testing.T) {
	manual := read(t, "../../../docs/metrics.md")
	g := newGate(t)
	g.write("vpn.txt", onList+"\n")
	st.Must(t, g.start("forward_auth: nginx\n"+behindProxy+guardsLogin+"allowlist: {include: [file:vpn.txt]}\n"))
	g.want(onList, "/", 403) // by now all is registered
	secure := newGate(t)
	certFile, keyFile, _ := st.WriteCertificate(t, t.TempDir())
	st.Must(t, secure.start("forward_auth: nginx\n"+behindProxy+guardsLogin+"allowlist: {always_allow: ["+onList+"]}\ntls: {cert_file: "+certFile+", key_file: "+keyFile+"}\n"))
	metrics := g.admin("/metrics").Body + secure.admin("/metrics").Body
	if listed, served := found("(?m)^\\| `(logingate_\\w+)", manual), found(`# TYPE (logingate_\w+)`, metrics); !slices.Equal(listed, served) {
		t.Errorf("the manual lists\n%v, and the gate has\n%v", listed, served)
	}
	for _, value := range found(`(?:outcome|reason|cause)="(\w+)"`, metrics) {
		if !strings.Contains(manual, "`"+value+"`") {
			t.Errorf("the manual lacks the label value %s", value)
		}
	}
}

func TestManualListsEveryLogMessage(t *testing.T) {
	var code strings.Builder
	for _, dir := range []string{".", "../../base/server", "../../base/observe", "../certs", "../proxy", "../upstream", "../forwardauth", "../hints", "../report", "../selfservice", "../../decide", "../../decide/clientip", "../../list/keeper", "../../list/reader"} {
		files, err := filepath.Glob(dir + "/*.go")
		st.Must(t, err)
		for _, file := range files {
			if !strings.HasSuffix(file, "_test.go") {
				code.WriteString(read(t, file))
			}
		}
	}
	_, manual, _ := strings.Cut(read(t, "../../../docs/metrics.md"), "\n### Other lines\n")
	_, table, _ := strings.Cut(manual, "\n|")
	listed := found("`([^`]+)`", table)
	for _, start := range listed {
		if !strings.Contains(code.String(), `"`+start) && !strings.Contains(code.String(), "`"+start) {
			t.Errorf("nothing logs %q", start)
		}
	}
	for _, message := range found(`(?:\.Info\(|\.Warn\(|(?:log|warn)\.Error\(|logging\.Std\([\w.]+, )["\x60]([^"\x60]+)`, code.String()) {
		if !slices.ContainsFunc(listed, func(start string) bool { return strings.HasPrefix(message, start) }) {
			t.Errorf("the manual lacks %q", message)
		}
	}
}
