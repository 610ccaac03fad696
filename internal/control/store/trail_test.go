package store

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
)

func TestAuditFilters(t *testing.T) { dbtest.Suite{"with clocks that differ": testAuditFilters}.Run(t) }

func testAuditFilters(t *testing.T, cfg database.Config) {
	s := must(Open(t.Context(), cfg))
	defer s.Close()
	noon := time.Date(2030, 1, 5, 12, 0, 0, 0, time.UTC)
	for i, e := range []struct {
		second time.Duration
		actor  string
	}{{-5, "ann"}, {3, "console:Ann"}, {-1, "local:ann"}, {0, "bob"}, {4, "console:anne"}, {5, "local:ann"}} {
		dbtest.Exec(t, s.DB, `INSERT INTO audit VALUES ($1, $2, $3, '', 'switch.on', 'null', 'null')`, i+1, database.TimeOf(noon.Add(e.second*time.Second)), e.actor)
	}
	for f, want := range map[AuditFilter]string{
		{Since: noon}:               "[2 4 5 6]",
		{Actor: "ANN"}:              "[1 2 3 6]",
		{Actor: "local:ann"}:        "[3 6]",
		{Since: noon, Actor: "ann"}: "[2 6]",
		{Actor: "a\x00%"}:           "[]",
	} {
		var exported, shown []int64
		for e, err := range s.Audit(t.Context(), f) {
			exported = append(exported, must(e, err).ID)
		}
		for offset := 0; offset < 6; offset += 3 {
			for _, e := range must(s.AuditPage(t.Context(), f, database.Range{Offset: offset, Limit: 3})).Rows {
				shown = append(shown, e.ID)
			}
		}
		if slices.Reverse(shown); fmt.Sprint(exported) != want || fmt.Sprint(shown) != want {
			t.Errorf("%+v: exported %v and showed %v, want %s", f, exported, shown, want)
		}
	}
}
