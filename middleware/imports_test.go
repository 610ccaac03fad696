package middleware_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/logingate/logingate"

func goList(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Fields(string(out))
}

// Whoever imports the library must not link what only the command needs.
func TestTheLibraryLinksNothingOfTheCommand(t *testing.T) {
	deps := goList(t, "-deps", module+"/matcher", module+"/sync", module+"/middleware")
	if !slices.Contains(deps, "github.com/gaissmai/bart") {
		t.Fatalf("go list gave %v", deps)
	}
	for _, dep := range deps {
		for _, banned := range []string{"cobra", "pflag", "yaml", "sqlite", "pgx", "proxyproto"} {
			if strings.Contains(dep, banned) {
				t.Errorf("the library links %s", dep)
			}
		}
	}
}

func TestTheLibraryImportsOnlyWhatItMay(t *testing.T) {
	shared := []string{module + "/matcher", module + "/internal/", "go.uber.org/zap", "github.com/prometheus/client_golang/"}
	for pkg, allowed := range map[string][]string{
		"matcher":    {"github.com/gaissmai/bart"},
		"sync":       shared,
		"middleware": shared,
	} {
		for _, imported := range goList(t, "-f", `{{join .Imports " "}}`, module+"/"+pkg) {
			first, _, _ := strings.Cut(imported, "/")
			standard := !strings.Contains(first, ".")
			if !standard && !slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(imported, prefix) }) {
				t.Errorf("%s imports %s", pkg, imported)
			}
		}
	}
}
