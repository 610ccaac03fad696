package database

import (
	"context"
	"embed"
	"errors"
	"fmt"
)

// A schema has two numbers. The table schema_steps says how many of the files
// in the folder schema have run. The table schema_version changes only when a
// step would mislead an older logingate, which then refuses the database. No
// step has needed that, so replicas can be upgraded one by one.
const schemaVersion = 1

//go:embed schema/*.sql
var schemaSteps embed.FS

// ErrMissing is the error of [Open] where there is no database, and none may be made.
var ErrMissing = errors.New(`it holds no list yet: check the spelling, or make one with "logingate api client add"`)

// migrate brings the schema up to date in one transaction. One that is up to
// date is only read, so it opens while another program holds the writers' lock.
func (db *DB) migrate(ctx context.Context, cfg Config) error {
	steps, err := schemaSteps.ReadDir("schema")
	if err != nil {
		return err
	}
	if done, err := View(ctx, db, Timeout, db.stepsDone); err != nil || done >= len(steps) {
		return err
	}
	return db.Update(ctx, BulkTimeout, func(t Tx) {
		t.Exec(db.lockSchema)
		done := db.stepsDone(t)
		if done >= len(steps) {
			return
		}
		if db.isNew = done == 0; db.isNew && !cfg.Create {
			t.Fail(ErrMissing)
		}
		for step := done + 1; step <= len(steps) && !t.Failed(); step++ {
			text, err := schemaSteps.ReadFile(fmt.Sprintf("schema/%d.sql", step))
			if err == nil {
				_, err = t.tx.ExecContext(t.ctx, string(text))
			}
			if err != nil {
				t.Fail(fmt.Errorf("making version %d of the schema: %w", step, err))
			}
		}
		if db.isNew {
			t.Exec(cfg.OnCreate)
		}
		t.Exec(`UPDATE schema_steps SET step = $1`, len(steps))
		t.Exec(`UPDATE schema_version SET version = $1`, schemaVersion)
	})
}

// stepsDone returns 0 for a database that has no schema.
func (db *DB) stepsDone(t Tx) int {
	version := db.numberIn(t, "schema_version")
	if !t.Check(CheckVersion(version)) || version == 0 {
		return 0
	}
	return max(db.numberIn(t, "schema_steps"), 1) // the first step did not make that table
}

// numberIn reads a table that holds one number, or returns 0 if there is no such table.
func (db *DB) numberIn(t Tx, table string) int {
	if !One[bool](t, db.hasTable, table) {
		return 0
	}
	return One[int](t, `SELECT * FROM `+table)
}

// CheckVersion fails if the number in the table schema_version is of a schema
// that is newer than this program.
func CheckVersion(version int) error {
	if version <= schemaVersion {
		return nil
	}
	return fmt.Errorf("the schema is version %d, newer than the %d that this logingate knows: upgrade logingate, or restore a backup from before the upgrade",
		version, schemaVersion)
}
