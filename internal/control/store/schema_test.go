package store

import (
	"database/sql"
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/dbtest"
)

func testVersion1OpensWhole(t *testing.T, cfg database.Config) {
	ctx := t.Context()
	driver, place := "pgx", cfg.URL
	if place == "" {
		driver, place = "sqlite", filepath.Join(cfg.Dir, database.FileName)
	}
	db := must(sql.Open(driver, place))
	must(db.Exec(string(must(os.ReadFile("testdata/version1.sql")))))
	want(t, db.Close(), nil)

	cfg.Create = false
	s := open(t, cfg)
	client := must(s.Client(ctx, "lg-ci"))
	by := client.Actor(Actor{Addr: netip.MustParseAddr("198.51.100.7")})
	for expected, got := range map[string]any{
		`{"SwitchOn":true,"Revision":"REVISION","GrantsRevision":"new","Blocks":2,"HasBrowsers":false}`: must(s.State(ctx)),

		`[{"cidrBlockId":1,"cidrBlock":"198.51.100.6/24","enabled":true,"comments":"Büro","createdDate":"2026-01-01T00:00:00.000Z","createdBy":"old",` +
			`"modifiedDate":"2026-01-02T00:00:00.000Z","modifiedBy":"ci"},` +
			`{"cidrBlockId":5,"cidrBlock":"2001:DB8::/32","enabled":false,"comments":null,"createdDate":"2026-01-03T00:00:00.000Z","createdBy":"ci",` +
			`"modifiedDate":"2026-01-03T00:00:00.000Z","modifiedBy":"ci"}]`: must(s.List(ctx, by)).Blocks,

		`[{"name":"old","readOnly":true,"clientToken":"lg-old","createdDate":"2025-01-01T00:00:00.000Z","revokedDate":"2026-01-02T00:00:00.000Z"},` +
			`{"name":"ci","readOnly":false,"clientToken":"lg-ci","createdDate":"2026-01-01T00:00:00.000Z"}]`: must(s.Clients(ctx)),

		`["lg-ci-access","not-a-secret="]`: []string{client.AccessToken, client.Secret},

		`[{"id":1,"time":"2026-01-04T00:00:00.000Z","actor":"ci","address":"198.51.100.7","action":"switch.on",` +
			`"before":{"enabled":false},"after":{"enabled":true}}]`: trail(t, s),
	} {
		if text := string(must(json.Marshal(got))); text != expected {
			t.Errorf("got  %s\nwant %s", text, expected)
		}
	}
	if list := must(s.List(ctx, by)).Blocks; list[0].MayEdit || !list[1].MayDelete {
		t.Errorf("the blocks are %+v", list)
	}
	must(s.AddGrant(ctx, by, GrantDraft{Entry: "::1"}))
	if dbtest.Rows(t, s.DB, "report_state") != 1 {
		t.Error("the tables of reports were not made")
	}
	want(t, s.Spend(ctx, "lg-ci", "spent", time.Now()), ErrReplayed)
	want(t, errOf(s.Create(ctx, by, draft("2001:db8::/32", true))), ErrDuplicate)
	if b := must(s.Create(ctx, by, draft("::1", true))); b.ID != 8 {
		t.Errorf("the next id is %d, want 8", b.ID)
	}
}

func testNewerSchemaIsRefused(t *testing.T, cfg database.Config) {
	want(t, errOf(Open(t.Context(), database.Config{Dir: cfg.Dir, URL: cfg.URL})), database.ErrMissing)
	s := open(t, cfg)
	by := admin(t, s)
	dbtest.Exec(t, s.DB, `UPDATE schema_version SET version = version + 1`)
	for _, err := range []error{
		errOf(Open(t.Context(), cfg)),
		errOf(s.List(t.Context(), by)),
		errOf(s.Create(t.Context(), by, draft("::1", true))),
	} {
		if err == nil || !strings.Contains(err.Error(), "upgrade logingate") {
			t.Errorf("got the error %v", err)
		}
	}
}
