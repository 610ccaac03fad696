package database

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/logingate/logingate/internal/base/wait"
)

// FileName is the name of the SQLite file in [Config.Dir].
const FileName = "logingate.db"

func openSQLite(ctx context.Context, cfg Config) (*sql.DB, backend, error) {
	path, err := filepath.Abs(filepath.Join(cfg.Dir, FileName))
	if err != nil {
		return nil, backend{}, err
	}
	opened, err := privateFile(path, cfg)
	if err != nil {
		return nil, backend{}, fmt.Errorf("opening the database in %s: %w", cfg.Dir, err)
	}
	connector, err := sqlite.NewConnector(sqliteURI(path))
	if err != nil {
		return nil, backend{}, err
	}
	db := sql.OpenDB(connector)
	if err := useWAL(ctx, db); err != nil {
		if hasCode(err, sqlitelib.SQLITE_NOTADB) || hasCode(err, sqlitelib.SQLITE_CORRUPT) {
			err = fmt.Errorf("%w: restore it from a backup", err)
		}
		return nil, backend{}, errors.Join(fmt.Errorf("opening %s: %w", path, err), db.Close())
	}
	return db, backend{
		hasTable:  `SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE name = $1)`,
		lockRow:   func(string) string { return "" }, // beginning the transaction took the lock
		oneWriter: true,
		read:      sql.TxOptions{ReadOnly: true},
		poll:      100 * time.Millisecond,
		// SQLite would go on acknowledging writes to a file that has no name.
		verify: func() error {
			if found, err := os.Stat(path); err != nil || !os.SameFile(opened, found) {
				return fmt.Errorf("%s was removed or replaced while in use: restore it, and start the server again", path)
			}
			return nil
		},
	}, nil
}

// privateFile makes sure that only its owner can read the file at path, which
// holds the clients' secrets. SQLite gives its side files the same mode.
func privateFile(path string, cfg Config) (fs.FileInfo, error) {
	if cfg.Create {
		if err := makeFolder(filepath.Dir(path), cfg.OwnerOf); err != nil {
			return nil, err
		}
		// Only a new file is opened: closing an old one would drop the locks
		// that SQLite holds on it in this process.
		f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
		if err == nil {
			err = errors.Join(f.Close(), inheritOwner(path, ""))
		}
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && info.Size() == 0 && !cfg.Create: // as while a backup is copied in
		return nil, ErrMissing
	case err == nil && info.Mode().IsRegular() && info.Mode().Perm()&0o077 != 0: // as a copy from a backup may be
		err = os.Chmod(path, 0o600)
	}
	return info, err
}

// makeFolder is os.MkdirAll, with [inheritOwner] for each folder that it makes.
func makeFolder(path, ownerOf string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || path == filepath.Dir(path) {
		return err
	}
	if err := makeFolder(filepath.Dir(path), ownerOf); err != nil {
		return err
	}
	if err := os.MkdirAll(path, 0o700); err != nil { // which lets another process be first
		return err
	}
	return inheritOwner(path, ownerOf)
}

func sqliteURI(path string) string {
	options := url.Values{
		"mode":    {"rw"},        // never make an empty file in place of a lost one
		"_txlock": {"immediate"}, // a write transaction begins by taking the lock
		"_pragma": {
			fmt.Sprintf("busy_timeout(%d)", Timeout.Milliseconds()),
			"synchronous(FULL)",  // a commit is on the disk before it returns
			"temp_store(MEMORY)", // a container may have no temporary folder for a large sort
		},
	}
	rooted := "/" + strings.TrimPrefix(filepath.ToSlash(path), "/") // on Windows too
	return (&url.URL{Scheme: "file", Path: rooted, RawQuery: options.Encode()}).String()
}

// useWAL lets readers work beside a writer. When two processes switch a new
// file at once, SQLite fails one of them without waiting, so it tries again.
func useWAL(ctx context.Context, db *sql.DB) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	for {
		_, err := db.ExecContext(ctx, `PRAGMA journal_mode = WAL`)
		if !hasCode(err, sqlitelib.SQLITE_BUSY) || !wait.Sleep(ctx, 10*time.Millisecond) {
			return err
		}
	}
}

// hasCode reports whether err is SQLite's, with that primary code.
func hasCode(err error, code int) bool {
	failure, ok := errors.AsType[*sqlite.Error](err)
	return ok && failure.Code()&0xff == code
}
