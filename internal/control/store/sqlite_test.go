package store

import (
	"errors"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
)

func TestSQLiteFullDisk(t *testing.T) {
	s, ctx := open(t, database.Config{Dir: t.TempDir(), Create: true}), t.Context()
	by, big := admin(t, s), draft("::1", true)
	big.Comment = new(strings.Repeat("x", 60<<10))
	// The limit is a connection's, and calls that follow each other use one.
	dbtest.Exec(t, s.DB, `PRAGMA max_page_count = 1`)

	_, err := s.Create(ctx, by, big)
	if _, refused := errors.AsType[RuleError](err); err == nil || refused || len(must(s.List(ctx, by)).Blocks) != 0 {
		t.Fatalf("a write to a full disk gave %v", err)
	}
	dbtest.Exec(t, s.DB, `PRAGMA max_page_count = 100000`)
	must(s.Create(ctx, by, big))
}
