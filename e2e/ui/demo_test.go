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

// startDemo returns what the demo printed. It must log no warning while the test runs.
func startDemo(t *testing.T) string {
	t.Helper()
	demo := rig.Logingate(t, "demo", "--listen", "127.0.0.1:0")
	demo.WaitFor(t, "Ctrl-C")
	t.Cleanup(func() {
		if strings.Contains(demo.Output(), `"level":`) {
			t.Error("the demo logged a warning or an error")
		}
	})
	return demo.Output()
}

func TestTheDemoInABrowser(t *testing.T) {
	site := regexp.MustCompile(`http://\S+`).FindString(startDemo(t))
	b := browser.Open(t)
	wantDone := func(steps int) {
		t.Helper()
		b.Text("#story") // waits for the stage
		if got := browser.Eval[int](b, `document.querySelectorAll("li.done").length`); got != steps {
			t.Fatalf("%d steps are ticked, want %d", got, steps)
		}
	}
	press := func(selector string, status, stepsDone int) {
		t.Helper()
		if got := b.Follow(selector); got != status {
			t.Fatalf("pressing %s gave %d, want %d", selector, got, status)
		}
		wantDone(stepsDone)
	}
	denial := func(id string) string {
		t.Helper()
		return browser.Eval[string](b, `document.querySelector("iframe").contentDocument.getElementById("`+id+`").innerText`)
	}

	b.Go(site)
	b.LookAt("demo")
	press("#sign-in", http.StatusForbidden, 1)
	b.LookAt("demo-refused")

	b.FollowInFrame("#access")
	b.Screenshot("demo-provider")
	b.Follow("#account-0")
	b.WantText("#terms", "notebook.example", "wiki.example", "12 hours")
	b.Screenshot("demo-ask")
	b.Follow("#confirm")
	b.Await("#story")
	wantDone(2)

	press("[value=hotel]", http.StatusOK, 2)
	press("#sign-in", http.StatusOK, 3)
	b.LookAt("demo-granted")
	press("#wiki", http.StatusOK, 3)
	press("#sign-in", http.StatusForbidden, 3)
	if client := denial("client"); client != "192.0.2.44" {
		t.Errorf("the denial at the hotel names %q", client)
	}
	b.FollowInFrame("#access")
	b.Await("#app")
	press("#sign-in", http.StatusOK, 4)
	b.WantText("#app", "signed in to Wiki")

	press("[value=stranger]", http.StatusOK, 4)
	press("#notebook", http.StatusOK, 4)
	press("#sign-in", http.StatusForbidden, 5)
	if client := denial("client"); client != "203.0.113.9" {
		t.Errorf("the stranger's denial names %q", client)
	}

	reference := denial("reference")
	b.Follow("#status-page")
	b.WantText("#refusals tbody", "203.0.113.9", reference)
	b.Go(site + "/demo/console")
	b.Follow("#sign-in")
	rig.Eventually(t, "the console shows the refusal", func() bool {
		b.Follow("nav [href$=refusals]")
		return strings.Contains(b.Text("#refusals"), reference)
	})
	b.Follow("nav [href$=grants]")
	b.WantText("#grants", "ann@example.com")
	b.Screenshot("demo-console")

	b.Go(site)
	press("#revoke", http.StatusOK, 6)
	b.WantText("#grant", "not let in")
	press("[value=hotel]", http.StatusOK, 6)
	press("#save", http.StatusOK, 7)
	b.WantText("#notes", "1 note")
	press("#sign-out", http.StatusOK, 7)
	press("#sign-in", http.StatusForbidden, 8)
	b.Screenshot("demo-revoked")
	press("#wiki", http.StatusOK, 8)
	press("#sign-out", http.StatusOK, 8)
	press("#sign-in", http.StatusForbidden, 8)
	press("[value=office]", http.StatusOK, 8)
	press("#sign-in", http.StatusOK, 8)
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
	b.Go(b.URL() + "grants?entry=198.51.100.7")
	b.Follow("#add button")
	reply := rig.Send(t, "127.0.0.1", http.MethodPost, site+"/demo/list", "office=off", "Content-Type", "application/x-www-form-urlencoded")
	if reply.Status != http.StatusConflict || !strings.Contains(reply.Body, "a grant for 198.51.100.7/32 admits the office") {
		t.Errorf("taking the office off gave %d: %s", reply.Status, reply.Body)
	}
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
