// Package database opens the server's SQLite or PostgreSQL database, brings its
// schema up to date, and runs transactions. Both kinds run the same statements.
//
// It knows no table. A job with tables of its own adds the next file to the
// folder schema, and reads and writes them with [View] and [DB.Update].
package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/wait"
)

// Config says where the database is.
type Config struct {
	// Dir is the folder of the SQLite file. It is not used if URL is set.
	Dir string

	// OwnerOf names a file. If root makes Dir within a folder of its own, the owner
	// of that file gets it.
	OwnerOf string

	// URL names a PostgreSQL database. No error repeats its password.
	URL string

	// Create makes the database if there is none. Otherwise that is an error, so
	// that a mistyped place does not pass for an empty list.
	Create bool

	// OnCreate is a statement that runs in the transaction that makes the database.
	OnCreate string
}

// String names the place. It leaves out the URL, which may hold a password.
func (c Config) String() string {
	if c.URL != "" {
		return "PostgreSQL"
	}
	path, _ := filepath.Abs(filepath.Join(c.Dir, FileName)) // if that fails, so does Open
	return path
}

// A DB is an open database. It is safe for concurrent use, also by several processes.
type DB struct {
	pool *sql.DB
	backend
	isNew bool

	// writer is a lock that a context can give up on. It keeps this process's
	// writers from filling the pool, or sleeping in SQLite's busy handler.
	writer chan struct{}
}

// A backend is all that differs between the databases.
type backend struct {
	// hasTable is a query that says whether the table named $1 exists.
	hasTable string

	// lockSchema makes a migration wait for all others, and announce tells other
	// processes of a commit. Each is empty where there is nothing to do.
	lockSchema, announce string

	// lockRow returns the statement that makes a write transaction wait for all
	// others that lock the one row of table.
	lockRow func(table string) string

	// oneWriter is set if the database runs one write transaction at a time.
	oneWriter bool

	// readOnly, if set, is a query that finds a row if the database refuses writes.
	readOnly string

	read, write sql.TxOptions

	// poll is how often to look for a change that nothing announced.
	poll time.Duration

	// listen, if set, calls heard after each announcement, and whenever one may
	// have been missed. It returns when its connection fails.
	listen func(ctx context.Context, heard func()) error

	// verify, if set, fails once the database is no longer the one opened.
	verify func() error
}

const (
	// maxConns is the size of the pool.
	maxConns = 8

	// Timeout bounds a transaction, so that a database that hangs gives an error.
	Timeout = 10 * time.Second

	// BulkTimeout bounds those whose work grows with the list.
	BulkTimeout = 2 * time.Minute
)

// Open opens the database, and brings its schema up to date. It refuses a
// schema that is newer than this program.
func Open(ctx context.Context, cfg Config) (*DB, error) {
	pool, b, err := cfg.connect(ctx)
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(maxConns)
	pool.SetMaxIdleConns(maxConns)
	db := &DB{pool: pool, backend: b, writer: make(chan struct{}, 1)}
	if err := db.migrate(ctx, cfg); err != nil {
		return nil, errors.Join(fmt.Errorf("opening the database: %w", err), pool.Close())
	}
	return db, nil
}

func (c Config) connect(ctx context.Context) (*sql.DB, backend, error) {
	if c.URL != "" {
		return openPostgres(c.URL)
	}
	return openSQLite(ctx, c)
}

// IsNew reports whether Open made the database.
func (db *DB) IsNew() bool { return db.isNew }

// Verify fails once the SQLite file has been removed or replaced.
func (db *DB) Verify() error {
	if db.verify == nil {
		return nil
	}
	return db.verify()
}

// Close closes the database.
func (db *DB) Close() error { return db.pool.Close() }

// PollInterval is how often to look for a change that nothing announced.
func (db *DB) PollInterval() time.Duration { return db.poll }

// relisten is the pause before a lost listener connects again.
const relisten = 250 * time.Millisecond

// Listen calls heard after each [Tx.Announce] by any process, and whenever one
// may have been missed, until ctx ends. Where the database has no such thing it
// returns at once, so poll beside it.
func (db *DB) Listen(ctx context.Context, log *zap.Logger, heard func()) {
	for warned := false; db.listen != nil; warned = true {
		err := db.listen(ctx, func() {
			warned = false
			heard()
		})
		if errors.Is(err, errPooled) {
			log.Info("the database is behind a pooler; polling for other replicas' changes", zap.Duration("interval", db.poll))
			return
		}
		if !warned && ctx.Err() == nil {
			log.Warn("not hearing other replicas' changes; polling for them meanwhile", zap.Error(err), zap.Duration("interval", db.poll))
		}
		if !wait.Sleep(ctx, relisten) {
			return
		}
	}
}
