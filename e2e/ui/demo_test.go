// Package ui_test tries the demo and the status page as a person would.
package ui_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/browser"
	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestMain(m *testing.M) { rig.Main(m) }

// startDemo returns what the demo printed.
func startDemo(t *testing.T) string {
	t.Helper()
	demo := rig.Logingate(t, "demo", "--listen", "127.0.0.1:0")
	demo.WaitFor(t, "Ctrl-C")
	return demo.Output()
}

func TestTheDemoInABrowser(t *testing.T) {
	site := regexp.MustCompile(`http://\S+`).FindString(startDemo(t))
	b := browser.Open(t)
	press := func(selector string, status, stepsDone int) {
		t.Helper()
		if got := b.Follow(selector); got != status {
			t.Fatalf("pressing %s gave %d, want %d", selector, got, status)
		}
		if got := browser.Eval[int](b, `document.querySelectorAll("li.done").length`); got != stepsDone {
			t.Fatalf("after %s, %d steps are ticked, want %d", selector, got, stepsDone)
		}
	}
	denial := func(id string) string {
		t.Helper()
		return browser.Eval[string](b, `document.querySelector("iframe").contentDocument.getElementById("`+id+`").innerText`)
	}

	b.Go(site)
	b.LookAt("demo")
	press("#sign-in", http.StatusOK, 1)
	press("[value=off]", http.StatusOK, 2)
	b.WantText("#list h2", "off the list")
	press("#save", http.StatusOK, 3)
	b.WantText("#notes", "1 note")
	press("#sign-out", http.StatusOK, 3)
	press("#sign-in", http.StatusForbidden, 4)
	if client := denial("client"); client != "198.51.100.7" {
		t.Errorf("the denial at the office names %q", client)
	}
	b.LookAt("demo-refused")
	press("[value=on]", http.StatusOK, 4)
	press("[value=cafe]", http.StatusOK, 4)
	press("#sign-in", http.StatusForbidden, 5)

	reference := denial("reference")
	b.Follow("#status-page")
	b.WantText("#refusals tbody tr", "203.0.113.9")
	b.WantText("#refusals tbody tr", reference)

	b.Go(site)
	b.Go(browser.Eval[string](b, `document.getElementById("console").href`))
	b.Follow("#sign-in")
	rig.Eventually(t, "the console shows the refusal", func() bool {
		b.Follow("nav [href$=refusals]")
		return strings.Contains(b.Text("#refusals"), reference)
	})
	b.Follow(`[href$="` + reference + `"]`)
	letIn := b.URL()
	b.Follow("#confirm")
	awaitCafe := func(status int) {
		t.Helper()
		rig.Eventually(t, "the gate follows the grant", func() bool {
			return rig.Send(t, "127.0.0.1", http.MethodPost, site+"/login", "", "X-Forwarded-For", "203.0.113.9").Status == status
		})
	}
	awaitCafe(http.StatusUnauthorized) // the app asks for the password
	b.Go(site)
	press("#sign-in", http.StatusOK, 7)
	b.WantText("#grant", "The café has a grant, which runs out in")
	b.Screenshot("demo-granted")

	// So as not to wait for a minute, a grant of three seconds takes its place.
	b.Go(letIn)
	b.Fill("[name=length]", "0.05")
	b.Choose("[name=unit]", "minutes")
	b.Follow("#confirm")
	b.Follow("#grants tbody tr:last-child button")
	awaitCafe(http.StatusForbidden)
	b.Go(site)
	press("#save", http.StatusOK, 7)
	press("#sign-out", http.StatusOK, 7)
	press("#sign-in", http.StatusForbidden, 8)
}

func TestTheDemosCurlLinesAsPrinted(t *testing.T) {
	testenv.Program(t, "curl")
	lines := regexp.MustCompile(`(?m)^ +curl .*`).FindAllString(startDemo(t), -1)
	want := []string{
		`"status":403.*"client":"203.0.113.9"`,
		`Signed in as demo`,
		`The office is off the list`,
		`Still signed in`,
		`"status":403.*"client":"198.51.100.7"`,
		`The office is on the list`,
	}
	if len(lines) != len(want) {
		t.Fatalf("it printed %d curl lines, want %d", len(lines), len(want))
	}
	for range 2 { // the story ends where it began
		for i, line := range lines {
			if out := rig.Run(t, exec.Command("sh", "-c", line)); !regexp.MustCompile(want[i]).MatchString(out) {
				t.Fatalf("%s\nprinted %q, want %s", line, out, want[i])
			}
		}
	}
}

func TestTheDemoSaysWhyTheOfficeStays(t *testing.T) {
	site := regexp.MustCompile(`http://\S+`).FindString(startDemo(t))
	b := browser.Open(t)
	b.Go(site + "/demo/console")
	b.Follow("#sign-in")
	b.Go(site + "/console/grants?entry=198.51.100.7")
	b.Follow("#add button")
	b.Go(site)
	if status := b.Follow("[value=off]"); status != http.StatusConflict {
		t.Errorf("taking the office off gave %d", status)
	}
	b.WantText("#problem", "a grant for 198.51.100.7/32 admits the office")
	b.Screenshot("demo-unchanged")
}

func TestTheReadmesTranscript(t *testing.T) {
	testenv.Program(t, "curl")
	readme, err := os.ReadFile(filepath.Join(rig.Root(), "README.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, transcript, _ := strings.Cut(string(readme), "$ logingate demo &")
	transcript, _, _ = strings.Cut(transcript, "```")
	var script, want string
	for _, line := range strings.Split(transcript, "\n")[1:] {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			script += command + "\n"
		} else if line != "" {
			pattern := strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*")
			want += regexp.MustCompile(`[0-9a-f]{12}`).ReplaceAllString(pattern, `\w+`) + `\s*`
		}
	}

	addr := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(startDemo(t))
	shell := exec.Command("sh", "-ec", strings.ReplaceAll(script, "127.0.0.1:8080", addr))
	shell.Dir = t.TempDir()
	if out := rig.Run(t, shell); want == "" || !regexp.MustCompile("^"+want+"$").MatchString(out) {
		t.Errorf("the README's commands printed\n%s\nwant %s", out, want)
	}
}
