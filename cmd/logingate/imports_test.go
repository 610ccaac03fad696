package main

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/logingate/logingate/"

// listed returns one of go list's fields for each package, by its folder.
func listed(t *testing.T, field string) map[string][]string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .`+field+` " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	packages := map[string][]string{}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module, "./")) {
		paths := strings.Fields(line)
		packages[paths[0]] = paths[1:]
	}
	return packages
}

func under(path string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(path+"/", folder+"/") })
}

func TestEachPartImportsOnlyWhatItMay(t *testing.T) {
	const base, decide, list = "./internal/base", "./internal/decide", "./internal/list"
	mayImport := map[string][]string{
		"./cmd":              {"./internal/cli"},
		"./internal/cli":     {"."},
		"./internal/testing": {"."},
		"./internal/gate":    {base, decide, list, "./matcher"},
		"./internal/control": {base, decide, list, "./matcher"},
		"./middleware":       {base, decide, "./matcher"},
		"./sync":             {base, list, "./matcher"},
		decide:               {base, "./matcher"},
		list:                 {base, "./matcher"},
		base:                 {},
		"./matcher":          {},
	}
	for pkg, imports := range listed(t, "Imports") {
		var allowed []string
		for part, others := range mayImport {
			if under(pkg, part) {
				allowed = append([]string{part}, others...)
			}
		}
		if allowed == nil {
			t.Errorf("%s is in none of the parts", pkg)
		}
		if strings.HasSuffix(pkg, "test") {
			allowed = append(allowed, "./internal/testing")
		}
		for _, imported := range imports {
			if under(imported, ".") && !under(imported, allowed...) {
				t.Errorf("%s imports %s", pkg, imported)
			}
		}
	}
}

func TestNothingIsLinkedWhereItDoesNotBelong(t *testing.T) {
	library := regexp.MustCompile(`cobra|pflag|yaml|sqlite|pgx|oidc|acme|certmagic|proxyproto|html/template`)
	deps := listed(t, "Deps")
	for pkg, banned := range map[string]*regexp.Regexp{
		"./matcher":       regexp.MustCompile(`zap|prometheus|net/http`),
		"./sync":          library,
		"./middleware":    library,
		"./cmd/logingate": regexp.MustCompile(`^\./.*(test$|/testing/)|zaptest`),
	} {
		if !slices.Contains(deps[pkg], "github.com/gaissmai/bart") {
			t.Errorf("for %s go list gave %v", pkg, deps[pkg])
		}
		if i := slices.IndexFunc(deps[pkg], banned.MatchString); i >= 0 {
			t.Errorf("%s links %s", pkg, deps[pkg][i])
		}
	}
}

func TestTheArchitecturePageMatchesTheTree(t *testing.T) {
	page, err := os.ReadFile("../../docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	packages := listed(t, "Imports")
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z0-9/]+)` \\|").FindAllSubmatch(page, -1) {
		folder := string(row[1])
		if _, top := packages["./"+folder]; !top {
			folder = "internal/" + folder
		}
		if _, ok := packages["./"+folder]; !ok {
			t.Errorf("the page names %s, which is no package", folder)
		}
		delete(packages, "./"+folder)
	}
	for pkg := range packages {
		if !strings.HasSuffix(pkg, "test") {
			t.Errorf("the page has no row for %s", pkg)
		}
	}
}
