package store

import (
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
	"github.com/logingate/logingate/internal/control/database/pgtest"
)

func testStateIsPlannedAsOneRow(t *testing.T, pg *pgtest.Server) {
	s := open(t, database.Config{URL: pg.Database(t), Create: true})
	if top := dbtest.Value[string](t, s.DB, "EXPLAIN "+stateQuery); !strings.Contains(top, " rows=1 ") {
		t.Errorf("the plan starts with %s", top)
	}
}

func testRestart(t *testing.T, pg *pgtest.Server) {
	cfg, ctx := database.Config{URL: pg.Database(t), Create: true}, t.Context()
	s := open(t, cfg)
	s.poll = time.Hour // only an announcement can tell
	by := admin(t, s)
	must(s.Create(ctx, by, draft("::1", true)))
	first := s.Changed()
	watch(t, s)
	await(t, "the first look", first)

	pg.Crash(t)
	if list, err := s.List(ctx, by); err == nil || strings.Contains(err.Error(), pgtest.Password) {
		t.Errorf("without its database, the store gave %+v and %v", list, err)
	}
	pg.Start(t)

	other := open(t, cfg)
	for _, cidr := range []string{"::2", "::3"} { // perhaps before it listens again, then surely after
		changed := s.Changed()
		must(other.Create(ctx, by, draft(cidr, true)))
		await(t, "the change", changed)
	}
	if blocks := must(s.List(ctx, by)).Blocks; len(blocks) != 3 {
		t.Errorf("after the crash the list is %+v", blocks)
	}
}
