package database

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"iter"
	"time"
)

// A Tx is a transaction. It remembers its first failure, whether of the database
// or of a rule, as a bufio.Writer does: from then on statements do nothing and
// queries find nothing, and it ends with that error and leaves no trace. So no
// failure can be overlooked, but what a Tx has read counts only if it succeeds.
type Tx struct {
	ctx     context.Context
	tx      *sql.Tx
	db      *DB
	failure *error
}

// View runs f on one consistent state of the database.
func View[T any](ctx context.Context, db *DB, limit time.Duration, f func(Tx) T) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var result, none T
	if err := db.transact(ctx, &db.read, func(t Tx) { result = f(t) }); err != nil {
		return none, err
	}
	return result, nil
}

// Look is [View] for an f that has no one result.
func (db *DB) Look(ctx context.Context, f func(Tx)) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	return db.transact(ctx, &db.read, f)
}

// Update runs f in a transaction that may write. On PostgreSQL other processes
// write meanwhile, unless f begins with [Tx.Lock].
func (db *DB) Update(ctx context.Context, limit time.Duration, f func(Tx)) error {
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
func (db *DB) UpdateApart(ctx context.Context, table string, f func(Tx)) error {
	if db.oneWriter {
		return db.Update(ctx, Timeout, f)
	}
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	return db.transact(ctx, &db.write, func(t Tx) {
		t.Lock(table)
		f(t)
	})
}

// transact commits unless the transaction has failed.
func (db *DB) transact(ctx context.Context, opts *sql.TxOptions, f func(Tx)) error {
	if err := db.Verify(); err != nil {
		return err
	}
	tx, err := db.pool.BeginTx(ctx, opts)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // nothing to do after a commit
	if f(Tx{ctx, tx, db, &err}); err == nil {
		err = tx.Commit()
	}
	if errors.Is(err, sql.ErrTxDone) { // which hides that ctx has ended
		return cmp.Or(ctx.Err(), err)
	}
	return err
}

// Failed reports whether the transaction has failed.
func (t Tx) Failed() bool { return *t.failure != nil }

// Fail makes the transaction fail, unless it has already.
func (t Tx) Fail(failure error) {
	if !t.Failed() {
		*t.failure = failure
	}
}

// Check makes the transaction fail if err is not nil, and reports whether it still stands.
func (t Tx) Check(err error) bool {
	t.Fail(err)
	return !t.Failed()
}

// FailIf makes the transaction fail if the query finds a row.
func (t Tx) FailIf(failure error, query string, args ...any) {
	if t.Exists(query, args...) {
		t.Fail(failure)
	}
}

// Exec runs a statement, and returns how many rows it changed. The empty one does nothing.
func (t Tx) Exec(statement string, args ...any) (changed int64) {
	if statement == "" || t.Failed() {
		return 0
	}
	result, err := t.tx.ExecContext(t.ctx, statement, args...)
	if err == nil {
		changed, err = result.RowsAffected()
	}
	t.Check(err)
	return changed
}

// Lock waits for every other transaction that has locked table, which has one row.
func (t Tx) Lock(table string) { t.Exec(t.db.lockRow(table)) }

// Announce wakes every [DB.Listen] when the transaction commits.
func (t Tx) Announce() { t.Exec(t.db.announce) }

// CheckWritable fails if the database refuses writes.
func (t Tx) CheckWritable() {
	if t.db.readOnly != "" {
		t.FailIf(errors.New("the database is a standby, or is set to take no writes: point --database at the primary"), t.db.readOnly)
	}
}

// A Row is one row of a result.
type Row struct {
	t       Tx
	scan    func(dest ...any) error
	missing error
}

// Row is a query for one row, which runs when it is scanned. It fails if there is none.
func (t Tx) Row(query string, args ...any) Row {
	return Row{t, func(dest ...any) error { return t.tx.QueryRowContext(t.ctx, query, args...).Scan(dest...) }, sql.ErrNoRows}
}

// Or names the failure if there is no row. With nil, that is no failure.
func (r Row) Or(missing error) Row { return Row{r.t, r.scan, missing} }

// Scan copies the row's columns to dest, and reports whether it did.
func (r Row) Scan(dest ...any) bool {
	if r.t.Failed() {
		return false
	}
	err := r.scan(dest...)
	if errors.Is(err, sql.ErrNoRows) {
		r.t.Check(r.missing)
		return false
	}
	return r.t.Check(err)
}

// Rows runs a query for many rows. Run no other statement until the loop has ended.
func (t Tx) Rows(query string, args ...any) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		if t.Failed() {
			return
		}
		rows, err := t.tx.QueryContext(t.ctx, query, args...)
		if !t.Check(err) {
			return
		}
		defer rows.Close()
		row := Row{t: t, scan: rows.Scan}
		for more := true; more && rows.Next(); {
			more = yield(row) && !t.Failed()
		}
		t.Check(rows.Err())
	}
}

// Collect runs a query and scans every row. The result is never nil.
func Collect[T any](t Tx, scan func(Row) T, query string, args ...any) []T {
	all := []T{}
	for row := range t.Rows(query, args...) {
		all = append(all, scan(row))
	}
	return all
}

// Value scans a row of one column.
func Value[T any](row Row) (v T) {
	row.Scan(&v)
	return v
}

// One runs a query for one value.
func One[T any](t Tx, query string, args ...any) T { return Value[T](t.Row(query, args...)) }

// Exists reports whether the query finds a row.
func (t Tx) Exists(query string, args ...any) bool {
	return One[bool](t, `SELECT EXISTS (`+query+`)`, args...)
}

// JSON returns v as a column holds it.
func (t Tx) JSON(v any) string {
	text, err := json.Marshal(v)
	t.Check(err)
	return string(text)
}
