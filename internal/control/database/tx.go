package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"
)

// A Tx is a transaction, with the context that bounds it.
type Tx struct {
	ctx context.Context
	tx  *sql.Tx
	db  *DB
}

// Exec runs a statement. The empty one does nothing.
func (t Tx) Exec(statement string, args ...any) error {
	if statement == "" {
		return nil
	}
	_, err := t.tx.ExecContext(t.ctx, statement, args...)
	return err
}

// Affected runs a statement, and returns how many rows it changed.
func (t Tx) Affected(statement string, args ...any) (int64, error) {
	result, err := t.tx.ExecContext(t.ctx, statement, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

// Row runs a query for one row.
func (t Tx) Row(query string, args ...any) *sql.Row {
	return t.tx.QueryRowContext(t.ctx, query, args...)
}

// A Row is one row of a result.
type Row interface{ Scan(dest ...any) error }

// ScanValue scans a row of one column.
func ScanValue[T any](row Row) (v T, err error) {
	err = row.Scan(&v)
	return v, err
}

// One runs a query for one value.
func One[T any](t Tx, query string, args ...any) (T, error) {
	return ScanValue[T](t.Row(query, args...))
}

// Collect runs a query and scans every row. The result is never nil.
func Collect[T any](t Tx, scan func(Row) (T, error), query string, args ...any) ([]T, error) {
	rows, err := t.tx.QueryContext(t.ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	all := []T{}
	for rows.Next() {
		v, err := scan(rows)
		if err != nil {
			return nil, err
		}
		all = append(all, v)
	}
	return all, rows.Err()
}

// View runs f on one consistent state of the database.
func View[T any](ctx context.Context, db *DB, limit time.Duration, f func(Tx) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var result T
	err := db.transact(ctx, &db.read, func(t Tx) (err error) {
		result, err = f(t)
		return err
	})
	return result, err
}

// Update runs f in a transaction that may write. On PostgreSQL other processes
// write meanwhile, unless f begins with [Tx.Lock].
func (db *DB) Update(ctx context.Context, limit time.Duration, f func(Tx) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	select {
	case db.writer <- struct{}{}:
		defer func() { <-db.writer }()
	case <-ctx.Done():
		return ctx.Err()
	}
	return db.transact(ctx, &db.write, f)
}

// UpdateApart is [DB.Update] under the lock on table. Where the database allows,
// it runs beside this process's other writers and holds none of them up.
func (db *DB) UpdateApart(ctx context.Context, table string, f func(Tx) error) error {
	if db.oneWriter {
		return db.Update(ctx, Timeout, f)
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	return db.transact(ctx, &db.write, func(t Tx) error {
		if err := t.Lock(table); err != nil {
			return err
		}
		return f(t)
	})
}

// transact commits if f succeeds, and otherwise leaves no trace.
func (db *DB) transact(ctx context.Context, opts *sql.TxOptions, f func(Tx) error) error {
	if db.verify != nil {
		if err := db.verify(); err != nil {
			return err
		}
	}
	tx, err := db.pool.BeginTx(ctx, opts)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // nothing to do after a commit
	if err = f(Tx{ctx, tx, db}); err == nil {
		err = tx.Commit()
	}
	if errors.Is(err, sql.ErrTxDone) { // which hides that ctx has ended
		return cmp.Or(ctx.Err(), err)
	}
	return err
}

// FailIf returns failure if the query finds a row.
func (t Tx) FailIf(failure error, query string, args ...any) error {
	if found, err := One[bool](t, `SELECT EXISTS (`+query+`)`, args...); err != nil || !found {
		return err
	}
	return failure
}

// Lock waits for every other transaction that has locked table, which has one row.
func (t Tx) Lock(table string) error { return t.Exec(t.db.lockRow(table)) }

// Announce wakes every [DB.Listen] when the transaction commits.
func (t Tx) Announce() error { return t.Exec(t.db.announce) }

// CheckWritable fails if the database refuses writes.
func (t Tx) CheckWritable() error {
	if t.db.readOnly == "" {
		return nil
	}
	return t.FailIf(errors.New("the database is a standby, or is set to take no writes: point --database at the primary"), t.db.readOnly)
}
