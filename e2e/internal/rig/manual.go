package rig

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// CodeBlocks returns the fenced blocks under a heading of a page of the manual.
func CodeBlocks(t testing.TB, page, heading string) (blocks []string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(Root(), page))
	_, section, ok := strings.Cut(string(text), "\n## "+heading+"\n")
	if !ok {
		t.Fatalf("%s has no heading %q (%v)", page, heading, err)
	}
	section, _, _ = strings.Cut(section, "\n## ")
	for _, match := range regexp.MustCompile("(?ms)^```\\w*\n(.*?)^```").FindAllStringSubmatch(section, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// OpenConsole signs in by the link in what "api link" printed, and returns the
// console's page at path.
func OpenConsole(t testing.TB, transport http.RoundTripper, printed, path string) string {
	t.Helper()
	link, err := url.Parse(regexp.MustCompile(`https://\S+`).FindString(printed))
	if err != nil || link.Host == "" {
		t.Fatalf("there is no link in %q", printed)
	}
	client := &http.Client{Transport: transport}
	client.Jar, _ = cookiejar.New(nil) // it cannot fail without options
	read := func(res *http.Response, err error) string {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		defer res.Body.Close()
		body, err := io.ReadAll(res.Body)
		if err != nil || res.StatusCode != http.StatusOK {
			t.Fatalf("%s gave %d (%v):\n%s", res.Request.URL.Path, res.StatusCode, err, body)
		}
		return string(body)
	}
	form := url.Values{}
	for _, field := range regexp.MustCompile(`type="hidden" name="([^"]+)" value="([^"]*)"`).FindAllStringSubmatch(read(client.Get(link.String())), -1) { //nolint:bodyclose // read does
		form.Set(field[1], field[2])
	}
	origin := "https://" + link.Host
	read(client.PostForm(origin+link.Path, form)) //nolint:bodyclose // read does
	page := read(client.Get(origin + path))       //nolint:bodyclose // read does
	if !strings.Contains(page, "Sign out") {
		t.Fatalf("the link signed no one in:\n%s", page)
	}
	return page
}
