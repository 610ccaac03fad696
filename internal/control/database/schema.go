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
	done, err := View(ctx, db, Timeout, db.stepsDone)
	if err != nil {
		return fmt.Errorf("opening the database: %w", err)
	} else if done >= len(steps) {
		return nil
	}
	err = db.Update(ctx, BulkTimeout, func(t Tx) error {
		if err := t.Exec(db.lockSchema); err != nil {
			return err
		}
		done, err := db.stepsDone(t)
		switch {
		case err != nil || done >= len(steps):
			return err
		case done == 0 && !cfg.Create:
			return ErrMissing
		}
		db.isNew = done == 0
		for step := done + 1; step <= len(steps); step++ {
			text, err := schemaSteps.ReadFile(fmt.Sprintf("schema/%d.sql", step))
			if err != nil {
				return err
			}
			if err := t.Exec(string(text)); err != nil {
				return fmt.Errorf("making version %d of the schema: %w", step, err)
			}
		}
		if db.isNew {
			if err := t.Exec(cfg.OnCreate); err != nil {
				return err
			}
		}
		if err := t.Exec(`UPDATE schema_steps SET step = $1`, len(steps)); err != nil {
			return err
		}
		return t.Exec(`UPDATE schema_version SET version = $1`, schemaVersion)
	})
	if err != nil {
		return fmt.Errorf("opening the database: %w", err)
	}
	return nil
}

// stepsDone returns 0 for a database that has no schema.
func (db *DB) stepsDone(t Tx) (int, error) {
	version, err := db.numberIn(t, "schema_version")
	if err != nil || version == 0 {
		return 0, err
	}
	if err := CheckVersion(version); err != nil {
		return 0, err
	}
	step, err := db.numberIn(t, "schema_steps") // which the first step did not make
	return max(step, 1), err
}

// numberIn reads a table that holds one number, or returns 0 if there is no such table.
func (db *DB) numberIn(t Tx, table string) (int, error) {
	if exists, err := One[bool](t, db.hasTable, table); err != nil || !exists {
		return 0, err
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
