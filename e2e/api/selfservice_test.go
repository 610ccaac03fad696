package api_test

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/fleet"
	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// An outpost is a gate with one site, NAME.test, which it serves over HTTPS.
type outpost struct {
	*rig.Process
	name, addr, host string
	config, cache    string
}

func newOutpost(t testing.TB, name string) *outpost {
	addr, dir := testenv.FreeAddr(t), t.TempDir()
	return &outpost{name: name, addr: addr, host: fleet.Named(name+".test", addr), config: filepath.Join(dir, "gate.yaml"), cache: filepath.Join(dir, "list.cache")}
}

func (o *outpost) url(path string) string { return "https://" + o.host + path }

// start has the gate poll once an hour, so only the long poll can keep it current.
func (o *outpost) start(t testing.TB, binary string, server *fleet.Server) {
	t.Helper()
	cache := ""
	if o.cache != "" {
		cache = "cache_file: " + o.cache
	}
	rig.WriteFile(t, o.config, fmt.Sprintf(`
listen: %s
tls: {cert_file: %s, key_file: %s}
site_name: %s
upstream: http://%s
login: {routes: [{path: /login}]}
allowlist:
  %s
  interval: 1h
  %s
`, o.addr, server.CertFile, server.KeyFile, o.name, rig.App(t), server.Source(), cache))
	o.Process = rig.Listening(t, exec.Command(binary, "serve", "--config", o.config), o.addr)
}

func (o *outpost) awaitCached(t testing.TB, text string) {
	t.Helper()
	rig.Eventually(t, "the cache holds "+text, func() bool {
		cache, _ := os.ReadFile(o.cache)
		return strings.Contains(string(cache), text)
	})
}

func TestSelfServiceAcrossAFleet(t *testing.T) {
	t.Parallel()
	onBoth(t, func(t *testing.T, newSite func() site) {
		git, wiki, shop := newOutpost(t, "git"), newOutpost(t, "wiki"), newOutpost(t, "shop")
		server := fleet.Start(t, fmt.Sprintf("{git: [%q], wiki: [%q]}", git.host, wiki.host), newSite().database)
		for _, o := range []*outpost{git, wiki, shop} {
			o.start(t, rig.Binary(), server)
		}
		vic, cal, stranger := server.Traveller(t), server.Traveller(t), server.Traveller(t)
		vic.Await(http.StatusForbidden, git.host, wiki.host, shop.host)

		t.Log("she signs in for one gate's site, and goes on to another's from elsewhere")
		vic.Ask(git.url("/login"), fleet.Staff).Refresh().WantApp(git.url("/login"))
		vic.From = "127.0.0.22"
		page := vic.Open(wiki.url("/login")).Follow("access").Refresh()
		if page.WantApp(wiki.url("/login")); page.AppGot("Cookie") {
			t.Errorf("the app got her cookie:\n%s", page.Body)
		}
		vic.Await(http.StatusOK, git.host, wiki.host)
		stranger.Await(http.StatusForbidden, git.host, wiki.host)
		rig.Eventually(t, "the gates report her logins", func() bool { return strings.Contains(server.Run(t, "logins", "--json"), vic.From) })

		t.Log("a site that the server does not know is as it was")
		if denial := vic.Open(shop.url("/login")); denial.Status != http.StatusForbidden || strings.Contains(denial.Body, "/access/") {
			t.Errorf("its login gave %d:\n%s", denial.Status, denial.Text())
		}
		vic.Open(shop.url("/.logingate/verify?state=x")).WantApp(shop.url("/.logingate/verify?state=x"))

		t.Log("commands decline and approve")
		waiting := cal.Ask(git.url("/login"), fleet.Contractor)
		contains(t, server.Run(t, "grant", "decline", pendingID(t, server)), "Declined", fleet.Contractor)
		waiting = waiting.Refresh().Follow("again").Submit("reason=Again")
		contains(t, waiting.Refresh().Text(), "Waiting for approval")
		contains(t, server.Run(t, "grant", "approve", pendingID(t, server)), "Approved", fleet.Contractor)
		waiting.Refresh().Refresh().WantApp(git.url("/login"))

		t.Log("grants hold with the server down, and across a gate's restart")
		git.awaitCached(t, fleet.Contractor)
		server.Stop()
		git.Stop()
		git.start(t, rig.Binary(), server)
		vic.Await(http.StatusOK, git.host, wiki.host)
		stranger.Await(http.StatusForbidden, git.host, wiki.host)

		t.Log("what was revoked meanwhile ends when the server is back, and no one else's")
		server.Run(t, "grant", "revoke", "--person", fleet.Staff)
		server.Resume(t)
		vic.Await(http.StatusForbidden, git.host, wiki.host)
		cal.Await(http.StatusOK, git.host)
		vic.Open(git.url("/inbox")).WantApp(git.url("/inbox"))
	})
}

func pendingID(t *testing.T, server *fleet.Server) string {
	t.Helper()
	list := server.Run(t, "grant", "list", "--pending")
	match := regexp.MustCompile(`(?m)^(\d+) +requested`).FindStringSubmatch(list)
	if match == nil {
		t.Fatalf("no request waits:\n%s", list)
	}
	return match[1]
}

func TestTheSecondReleaseSeesNothingOfSelfService(t *testing.T) {
	t.Parallel()
	const granted = "127.0.0.31"
	git, oldGit := newOutpost(t, "git"), newOutpost(t, "git")
	server := fleet.Start(t, fmt.Sprintf("{git: [%q]}", git.host), "")
	old := site{dir: server.DataDir, binary: rig.Release(t, rig.SecondRelease)}
	git.start(t, rig.Binary(), server)
	oldGit.start(t, old.binary, server)
	vic, visitor := server.Traveller(t), server.Traveller(t)
	vic.Await(http.StatusForbidden, git.host)
	vic.Ask(git.url("/login"), fleet.Staff).Refresh().WantApp(git.url("/login"))
	server.Traveller(t).Ask(git.url("/login"), fleet.Contractor)
	server.Run(t, "grant", "invite", "guest@partner.example")
	server.Run(t, "grant", "add", granted)

	// The two gates differ only in their ports, so both get her cookie.
	admitsOnlyAddresses := func(o *outpost) {
		t.Helper()
		for _, visitor.From = range []string{granted, rig.OnList} {
			visitor.Await(http.StatusOK, o.host)
		}
		vic.Await(http.StatusForbidden, o.host)
	}
	listsOnlyAddresses := func(list string) {
		t.Helper()
		if !strings.Contains(list, granted) || strings.Contains(list, "browser") || strings.Count(list, `"id"`) != 1 {
			t.Errorf("the grants are listed as:\n%s", list)
		}
	}

	t.Log("as a gate and as a command, before the new server")
	admitsOnlyAddresses(oldGit)
	vic.Open(oldGit.url("/.logingate/verify?state=x")).WantApp(oldGit.url("/.logingate/verify?state=x"))
	if log := oldGit.Output(); strings.Contains(log, "admits no one") {
		t.Errorf("the gate was sent what it cannot read:\n%s", log)
	}
	admin := rig.WriteFile(t, filepath.Join(t.TempDir(), "edgerc"), server.Run(t, "api", "client", "add", "admin"))
	call := func(args ...string) *exec.Cmd {
		return old.logingate(append(args, "--edgerc", admin, "--ca-file", server.CertFile)...)
	}
	listsOnlyAddresses(rig.Run(t, call("grant", "list", "--json")))

	t.Log("as a gate that starts from the new one's cache")
	git.awaitCached(t, granted)
	git.awaitCached(t, fleet.Staff)
	server.Stop()
	git.Stop()
	git.start(t, old.binary, server)
	admitsOnlyAddresses(git)
	git.Stop()

	t.Log("as a server on the same database")
	replica := old.serve(t, server.Host, "--tls-cert", server.CertFile, "--tls-key", server.KeyFile)
	listsOnlyAddresses(rig.Run(t, call("grant", "list", "--json")))
	git.start(t, rig.Binary(), server)
	admitsOnlyAddresses(git)
	if page := vic.Open("https://" + server.Host + "/console/"); page.Status != http.StatusUnauthorized && page.Status != http.StatusForbidden {
		t.Errorf("her sign-in got %d from the console", page.Status)
	}
	if out, _ := old.command("signout", fleet.Staff).CombinedOutput(); !strings.Contains(string(out), "is not signed in") {
		t.Errorf("signing her out printed: %s", out)
	}

	t.Log("and all is there again after the step forward")
	replica.Stop()
	server.Resume(t)
	vic.Await(http.StatusOK, git.host)
	contains(t, server.Run(t, "grant", "list", "--pending"), fleet.Contractor, "guest@partner.example")
}
