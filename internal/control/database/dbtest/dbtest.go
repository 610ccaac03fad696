// Package dbtest runs tests on both kinds of database.
package dbtest

import (
	"testing"

	"github.com/logingate/logingate/internal/control/database"
	"github.com/logingate/logingate/internal/control/database/pgtest"
)

// A Suite holds tests by name. Each gets a place that holds nothing yet.
type Suite map[string]func(*testing.T, database.Config)

// OnSQLite runs the suite on SQLite.
func (s Suite) OnSQLite(t *testing.T) {
	for name, test := range s {
		t.Run(name, func(t *testing.T) { test(t, database.Config{Dir: t.TempDir(), Create: true}) })
	}
}

// OnPostgreSQL runs the suite on pg.
func (s Suite) OnPostgreSQL(t *testing.T, pg *pgtest.Server) {
	for name, test := range s {
		t.Run(name, func(t *testing.T) { test(t, database.Config{URL: pg.Database(t), Create: true}) })
	}
}

// Run runs the suite on both.
func (s Suite) Run(t *testing.T) {
	t.Run("SQLite", s.OnSQLite)
	t.Run("PostgreSQL", func(t *testing.T) { s.OnPostgreSQL(t, pgtest.New(t)) })
}

// Exec runs a statement behind the back of the code under test.
func Exec(t testing.TB, db *database.DB, statement string, args ...any) {
	t.Helper()
	if err := db.Update(t.Context(), database.BulkTimeout, func(tx database.Tx) { tx.Exec(statement, args...) }); err != nil {
		t.Fatal(err)
	}
}

// Value runs a query for one value.
func Value[T any](t testing.TB, db *database.DB, query string) T {
	t.Helper()
	return Read(t, db, func(tx database.Tx) T { return database.One[T](tx, query) })
}

// Read runs f in a transaction that must succeed.
func Read[T any](t testing.TB, db *database.DB, f func(database.Tx) T) T {
	t.Helper()
	v, err := database.View(t.Context(), db, database.BulkTimeout, f)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// Rows counts the rows of a table.
func Rows(t testing.TB, db *database.DB, table string) int64 {
	t.Helper()
	return Value[int64](t, db, `SELECT count(*) FROM `+table)
}
