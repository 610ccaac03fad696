package store

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/matcher"
)

func TestMain(m *testing.M) {
	if place := os.Getenv(victimEnv); place != "" {
		writeUntilKilled(place)
	}
	goleak.VerifyTestMain(m)
}

// suite is run on both databases.
var suite = dbtest.Suite{
	"blocks":                 testBlocks,
	"search":                 testSearch,
	"two clicks":             testSecondClickIsNotStale,
	"audit":                  testAudit,
	"failed write":           testFailedWriteLeavesNothing,
	"clients":                testClients,
	"nonces":                 testNonces,
	"limits":                 testLimits,
	"rules match the model":  testRulesMatchTheModel,
	"concurrent writers":     testConcurrentWriters,
	"concurrent first opens": testConcurrentFirstOpens,
	"kill in mid-write":      testKillInMidWrite,
	"changes by another":     testChangesByAnother,
	"version 1 opens whole":  testVersion1OpensWhole,
	"grants":                 testGrants,
	"bad grants":             testBadGrants,
	"grants and the rules":   testGrantsAndTheRules,
	"limits of grants":       testGrantLimits,
	"newer schema":           testNewerSchemaIsRefused,
}

func TestSQLite(t *testing.T) {
	t.Parallel()
	suite.OnSQLite(t)
}

func TestPostgreSQL(t *testing.T) {
	t.Parallel()
	pg := pgtest.New(t)
	t.Run("restart", func(t *testing.T) { testRestart(t, pg) }) // first, since recovery syncs every database
	suite.OnPostgreSQL(t, pg)
	t.Run("plan", func(t *testing.T) { testStateIsPlannedAsOneRow(t, pg) })
}

func open(t *testing.T, cfg database.Config) *Store {
	t.Helper()
	s, err := Open(t.Context(), cfg)
	want(t, err, nil)
	t.Cleanup(func() { want(t, s.Close(), nil) })
	return s
}

// watch runs Watch until the test ends.
func watch(t *testing.T, s *Store) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { s.Watch(ctx, zap.NewNop()) })
	t.Cleanup(running.Wait)
	t.Cleanup(cancel)
}

// admin adds a client, and returns it as a caller whom few rules bind.
func admin(t *testing.T, s *Store) Actor {
	t.Helper()
	client, err := s.AddClient(t.Context(), "test", "admin", false)
	want(t, err, nil)
	return client.Actor(Actor{Addr: netip.MustParseAddr("192.0.2.1"), AdminFrom: true})
}

func draft(cidr string, enabled bool) BlockDraft {
	network, err := matcher.ParsePrefix(cidr)
	if err != nil {
		panic(err)
	}
	return BlockDraft{CIDR: cidr, Network: network, Enabled: enabled}
}

func want(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got the error %v, want %v", got, want)
	}
}

// must is for calls that only a broken database can fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errOf[T any](_ T, err error) error { return err }

func trail(t *testing.T, s *Store) (entries []AuditEntry) {
	t.Helper()
	for e, err := range s.Audit(t.Context(), AuditFilter{}) {
		want(t, err, nil)
		entries = append(entries, e)
	}
	return entries
}

func await(t *testing.T, what string, done <-chan struct{}) {
	t.Helper()
	select {
	case <-done:
	case <-time.After(time.Minute):
		t.Fatalf("gave up waiting for %s", what)
	}
}

func mayManage(t *testing.T, s *Store, by Actor) error {
	return s.Update(t.Context(), database.Timeout, func(tx database.Tx) { MayManage(tx, by) })
}
