package api_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestRefusedVisitorIsLetIn(t *testing.T) {
	onBoth(t, func(t *testing.T, newSite func() site) {
		s, app, addr := newSite(), rig.App(t), testenv.FreeAddr(t)
		admin, reader := s.edgerc(t, "admin", addr), s.edgerc(t, "gates", addr, "--read-only")
		server := s.serve(t, addr)
		s.call(t, admin, "allowlist", "add", rig.OnList)
		s.call(t, admin, "allowlist", "enable")
		git := s.gate(t, reader, app, "1h", "site_name: git")
		wiki := s.gate(t, reader, app, "1h", "  report: false", "site_name: wiki")
		await(t, rig.OnList, http.StatusOK, git, wiki)
		refuse := func(g gate) (reference string) {
			return rig.Send(t, rig.OffList, http.MethodPost, "http://"+g.addr+"/login", "").Header.Get("X-Logingate-Reference")
		}

		t.Log("refusals are reported, also those from while the server was down")
		refuse(wiki)
		first := refuse(git)
		server.Stop()
		last := refuse(git)
		s.serve(t, addr)
		var rows []protocol.Refused
		rig.Eventually(t, "both refusals are reported", func() bool {
			check(t, json.Unmarshal([]byte(s.call(t, reader, "refusals", "--json", "--client", rig.OffList)), &rows))
			return slices.ContainsFunc(rows, func(r protocol.Refused) bool { return r.Count > 1 })
		})
		if r := rows[0]; len(rows) != 1 || r.Site != "git" || r.Count != 2 || r.Reference != first && r.Reference != last {
			t.Errorf("the refusals are %+v", rows)
		}
		contains(t, s.call(t, admin, "allowlist", "remove", rig.OnList, "--dry-run"), "would have refused 1 login ", rig.OnList+" ")

		t.Log("a reference lets its client in, at its site alone")
		contains(t, s.call(t, admin, "grant", "add", "--reference", first), "grant 1: "+rig.OffList+"/32 at git")
		const everywhere = "127.0.0.21"
		s.call(t, admin, "grant", "add", everywhere)
		await(t, everywhere, http.StatusOK, git, wiki)
		if atGit, atWiki := git.login(t, rig.OffList), wiki.login(t, rig.OffList); atGit != http.StatusOK || atWiki != http.StatusForbidden {
			t.Errorf("the visitor got %d at git, and %d at the wiki", atGit, atWiki)
		}

		s.call(t, admin, "grant", "revoke", "1")
		await(t, rig.OffList, http.StatusForbidden, git)
		contains(t, rig.Run(t, s.command("audit")), "grant.add", "grant.revoke", rig.OffList+"/32 at git")
	})
}

// grantUntil adds grants from several writers, and calls kill while they are at
// it. It returns the entries of those that were acknowledged.
func grantUntil(t *testing.T, c *akamai.Client, round int, kill func()) (acknowledged []string) {
	var mu sync.Mutex
	count := func(more ...string) int {
		mu.Lock()
		defer mu.Unlock()
		acknowledged = append(acknowledged, more...)
		return len(acknowledged)
	}
	var writers sync.WaitGroup
	for writer := range 4 {
		writers.Go(func() {
			for i := 1; ; i++ {
				g, err := c.AddGrant(t.Context(), protocol.GrantWrite{Entry: fmt.Sprintf("2001:db8:%x:%x::%x/128", round, writer, i)})
				if err != nil {
					return
				}
				count(g.Entry)
			}
		})
	}
	rig.Eventually(t, "the writers are under way", func() bool { return count() > 10 })
	kill()
	writers.Wait()
	return acknowledged
}

func checkKept(t *testing.T, s site, edgerc string, acknowledged []string) {
	t.Helper()
	var kept []protocol.Grant
	rig.Eventually(t, "the grants can be read", func() bool {
		var err error
		kept, err = s.client(t, edgerc).Grants(t.Context())
		return err == nil
	})
	for _, entry := range acknowledged {
		if !slices.ContainsFunc(kept, func(g protocol.Grant) bool { return g.Entry == entry }) {
			t.Errorf("the grant for %s was acknowledged, and is lost", entry)
		}
	}
	if audited := strings.Count(rig.Run(t, s.command("audit")), "grant.add"); audited != len(kept) {
		t.Errorf("%d grants have %d audit entries", len(kept), audited)
	}
}

func TestKilledServerLosesNoGrant(t *testing.T) {
	onBoth(t, func(t *testing.T, newSite func() site) {
		s, addr := newSite(), testenv.FreeAddr(t)
		edgerc := s.edgerc(t, "admin", addr)
		var acknowledged []string
		for round := range 3 {
			server := s.serve(t, addr)
			acknowledged = append(acknowledged, grantUntil(t, s.client(t, edgerc), round, func() {
				server.Signal(syscall.SIGKILL)
				server.Stop()
			})...)
		}
		s.serve(t, addr)
		checkKept(t, s, edgerc, acknowledged)
	})
}

func TestCrashedPostgreSQLLosesNoGrant(t *testing.T) {
	pg := pgtest.New(t)
	s, addr := site{dir: t.TempDir(), database: pg.Database(t)}, testenv.FreeAddr(t)
	edgerc := s.edgerc(t, "admin", addr)
	s.serve(t, addr)
	acknowledged := grantUntil(t, s.client(t, edgerc), 0, func() { pg.Crash(t) })
	pg.Start(t)
	checkKept(t, s, edgerc, acknowledged)
}
