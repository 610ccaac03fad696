package api_test

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// The gates' interval is an hour, so only the long poll can keep them current.
func TestTwoReplicasOnPostgreSQL(t *testing.T) {
	pg := pgtest.New(t)
	s, app := site{dir: t.TempDir(), database: pg.Database(t)}, rig.App(t)
	first, second, balancer := testenv.FreeAddr(t), testenv.FreeAddr(t), testenv.FreeAddr(t)
	replicas := []*rig.Process{s.serve(t, first), s.serve(t, second)}
	rig.HAProxy(t, rig.WriteFile(t, filepath.Join(t.TempDir(), "haproxy.cfg"), fmt.Sprintf(`
listen api
  mode tcp
  bind %s
  timeout connect 5s
  timeout client 60s
  timeout server 60s
  balance first
  option redispatch 1
  server first %s
  server second %s
`, balancer, first, second)), balancer)
	viaFirst, viaSecond := s.client(t, s.edgerc(t, "via first", first)), s.client(t, s.edgerc(t, "via second", second))
	onFirst := s.gate(t, s.edgerc(t, "on first", first, "--read-only"), app, "1h")
	onSecond := s.gate(t, s.edgerc(t, "on second", second, "--read-only"), app, "1h")
	onEither := s.gate(t, s.edgerc(t, "on either", balancer, "--read-only"), app, "1h")
	all := []gate{onFirst, onSecond, onEither}
	const early, late = "127.0.0.21", "127.0.0.22"

	t.Log("a change at one replica reaches the gates of both")
	add(t, viaFirst, rig.OnList)
	earlyID, lateID := add(t, viaFirst, early), add(t, viaSecond, late)
	check(t, viaFirst.Enable(t.Context()))
	await(t, rig.OffList, http.StatusForbidden, all...)

	t.Log("a write is taken once, by whichever replica")
	write := signedEnable(t, s.edgerc(t, "replayed", balancer))
	write(s, first, http.StatusNoContent)
	write(s, second, http.StatusUnauthorized)

	t.Log("with one replica stopped, the other's gates follow, and its own keeps its list")
	replicas[0].Stop()
	check(t, viaSecond.Delete(t.Context(), earlyID))
	await(t, early, http.StatusForbidden, onSecond, onEither)
	if got := onFirst.login(t, early); got != http.StatusOK {
		t.Errorf("the stopped replica's gate answered %d", got)
	}

	t.Log("with the database down, the API says so, and the gates keep their list")
	pg.Crash(t)
	if list, err := viaSecond.List(t.Context(), false); err == nil || !strings.Contains(err.Error(), "cannot use its database") {
		t.Errorf("without a database, the list is %v and the error %v", list, err)
	}
	if _, err := viaSecond.Create(t.Context(), enabled(rig.OffList)); err == nil {
		t.Error("without a database, a write succeeded")
	}
	for _, g := range all {
		rig.CheckGuarded(t, g.addr)
	}

	t.Log("once it is back, they catch up, and no process but the stopped one is restarted")
	pg.Start(t)
	rig.Eventually(t, "the replica has its database", func() bool { return viaSecond.Delete(t.Context(), lateID) == nil })
	await(t, late, http.StatusForbidden, onSecond, onEither)
	replicas = append(replicas, s.serve(t, first))
	await(t, late, http.StatusForbidden, onFirst)
	await(t, early, http.StatusForbidden, onFirst)
	for _, g := range all {
		rig.CheckGuarded(t, g.addr)
	}

	for _, p := range replicas {
		if strings.Contains(p.Output(), pgtest.Password) {
			t.Error("a replica logged the database's password")
		}
	}
}

// signedEnable signs one write with Akamai's signer, and returns a function
// that sends it, unchanged, to a replica.
func signedEnable(t *testing.T, edgerc string) func(s site, replica string, want int) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, akamai.V3.BasePath()+"/enable", nil)
	check(t, err)
	signer(t, edgerc).SignRequest(req)
	req.Host = req.URL.Host
	return func(s site, replica string, want int) {
		t.Helper()
		req.URL.Host = replica
		resp, err := s.https(t).Do(req)
		check(t, err)
		defer resp.Body.Close()
		if resp.StatusCode != want {
			t.Errorf("the write got %d from %s, want %d", resp.StatusCode, replica, want)
		}
	}
}
