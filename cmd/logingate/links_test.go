package main

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	repository = os.DirFS("../..")

	code         = regexp.MustCompile("(?ms)^ *```.*?^ *```|`[^`\n]*`")
	heading      = regexp.MustCompile(`(?m)^#+ (.+)`)
	notInAnchors = regexp.MustCompile(`[^\w -]`)
	markdownLink = regexp.MustCompile(`\]\(([^):]+)\)`) // a URL has a colon
	pageName     = regexp.MustCompile(`\b(?:docs/[a-z/-]+|SECURITY)\.md(?:#[\w-]+)?`)
)

// namedByReleases are the pages that the messages and example files of released
// binaries name, and that therefore stay where they are.
var namedByReleases = []string{"configuration", "forward-auth", "list", "pass", "performance", "presets", "sites"}

// resolves reports whether a path from the repository's top exists, with the
// heading that its anchor names.
func resolves(target string) bool {
	file, anchor, hasAnchor := strings.Cut(target, "#")
	if _, err := fs.Stat(repository, file); err != nil || !hasAnchor {
		return err == nil
	}
	text, _ := fs.ReadFile(repository, file) // a folder has no headings
	return slices.ContainsFunc(heading.FindAllStringSubmatch(string(text), -1), func(match []string) bool {
		return anchor == strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
	})
}

// linksIn returns what a page links to, or the pages that another file names,
// as paths from the repository's top.
func linksIn(file, text string) (targets []string) {
	if path.Ext(file) != ".md" {
		return pageName.FindAllString(text, -1)
	}
	for _, match := range markdownLink.FindAllStringSubmatch(code.ReplaceAllString(text, ""), -1) {
		if strings.HasPrefix(match[1], "#") {
			targets = append(targets, file+match[1])
		} else {
			targets = append(targets, path.Join(path.Dir(file), match[1]))
		}
	}
	return targets
}

func TestEveryLinkToTheManualResolves(t *testing.T) {
	linked := map[string]bool{}
	err := fs.WalkDir(repository, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", "dist", "e2e", "node_modules"}, entry.Name()):
			return fs.SkipDir
		case !entry.Type().IsRegular() || strings.HasSuffix(file, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(repository, file)
		if slices.Contains(text, 0) {
			return err // an image, or a binary that was built here
		}
		for _, target := range linksIn(file, string(text)) {
			if !resolves(target) {
				t.Errorf("%s names %s, which does not exist", file, target)
			}
			linked[target] = linked[target] || file == "README.md"
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range namedByReleases {
		if !resolves("docs/" + name + ".md") {
			t.Errorf("released binaries name docs/%s.md, which is gone", name)
		}
	}
	reference, _ := fs.Glob(repository, "docs/*.md") // the patterns are valid
	guides, _ := fs.Glob(repository, "docs/guides/*.md")
	for _, page := range append(reference, guides...) {
		if !linked[page] {
			t.Errorf("the README does not link to %s", page)
		}
	}
}
