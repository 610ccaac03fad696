package apps

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/e2e/internal/testca"
)

// overHTTPS sends a visitor's requests to https:// URLs.
type overHTTPS struct{ http.RoundTripper }

func (o overHTTPS) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Scheme = "https"
	return o.RoundTripper.RoundTrip(r)
}

// secureJar gives such a visitor her Secure cookies.
type secureJar struct{ http.CookieJar }

func (j secureJar) Cookies(u *url.URL) []*http.Cookie {
	return j.CookieJar.Cookies(&url.URL{Scheme: "https", Host: u.Host, Path: u.Path})
}

// The config and the commands are the README's, on its ports and addresses. Only
// the CA is another, by two variables.
func TestTheREADMEsProductionExample(t *testing.T) {
	t.Parallel()
	rig.InOwnNetwork(t, func() {
		addr, _ := installGitea(t, "", "")
		gitea, wiki := giteaAt(addr, ""), startDokuWiki(t)
		rig.Relay(t, "127.0.0.1:3000", gitea.addr)
		rig.Relay(t, "127.0.0.1:3001", wiki.addr)
		ca := testca.Start(t, testca.Config{HTTP: "127.0.0.1:80", HTTPS: "127.0.0.1:443"})

		dir, blocks := t.TempDir(), rig.CodeBlocks(t, "README.md", "Run it in production")
		rig.WriteFile(t, filepath.Join(dir, "logingate.yaml"), blocks[0])
		command := func(line string) *exec.Cmd {
			cmd := exec.Command(rig.Binary(), strings.Fields(strings.TrimPrefix(line, "sudo logingate "))...)
			cmd.Dir, cmd.Env = dir, append(ca.Environ(), "HOME="+dir)
			return cmd
		}
		serve := command(blocks[1])
		gate := rig.Start(t, serve)
		ca.Await(t, "git.example", "wiki.example", "access.example")
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", serve.Process.Pid))
		t.Logf("the gate's %s", regexp.MustCompile(`VmRSS.*`).Find(status))

		visit := func(host, from string) *visitor {
			v := newVisitor(t, host, from)
			v.client.Transport, v.client.Jar = overHTTPS{ca.Transport(from)}, secureJar{v.client.Jar}
			return v
		}
		for host, a := range map[string]app{"git.example": gitea, "wiki.example": wiki} {
			v := visit(host, rig.Cafe)
			if r := a.logIn(v, "alice"); !r.refused() || a.knows(v) {
				t.Errorf("a stranger at %s: %v", host, r)
			}
			v = visit(host, rig.Office)
			if r := a.logIn(v, "alice"); !a.knows(v) {
				t.Errorf("the office at %s: %v", host, r)
			}
			if v.client.Transport = (overHTTPS{ca.Transport(rig.Cafe)}); !a.knows(v) {
				t.Errorf("the session at %s did not go on in the cafe", host)
			}
		}
		if r := get("/explore").from(newVisitor(t, "git.example", rig.Cafe)); r.status != http.StatusPermanentRedirect {
			t.Errorf("on port 80: %v", r)
		}

		const link = "sudo logingate api link admin --config logingate.yaml"
		if readme, _ := os.ReadFile(filepath.Join(rig.Root(), "README.md")); !strings.Contains(string(readme), link) {
			t.Errorf("the README does not name %q", link)
		}
		gate.WaitFor(t, "api link")
		rig.OpenConsole(t, ca.Transport(rig.Office), rig.Run(t, command(link)), "/console/")
	})
}
