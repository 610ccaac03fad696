package database

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

func openPostgres(text string) (*sql.DB, backend, error) {
	conn, err := parseURL(text)
	if err != nil {
		return nil, backend{}, err
	}
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = Timeout / 2
	}
	return stdlib.OpenDB(*conn), backend{
		hasTable:   `SELECT EXISTS (SELECT 1 FROM pg_tables WHERE tablename = $1 AND schemaname = ANY (current_schemas(false)))`,
		lockSchema: `SELECT pg_advisory_xact_lock(hashtext('logingate schema'))`,
		lockRow: func(table string) string {
			// The timeout frees the lock from a replica that froze while it held it.
			return `SET LOCAL idle_in_transaction_session_timeout = '10s'; SELECT 1 FROM ` + table + ` FOR UPDATE`
		},
		announce: `NOTIFY logingate_changes`,
		readOnly: `SELECT 1 WHERE pg_is_in_recovery() OR current_setting('default_transaction_read_only') = 'on'`,
		read:     sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true},
		// Statements after the lock must see what the last holder committed.
		write:  sql.TxOptions{Isolation: sql.LevelReadCommitted},
		poll:   250 * time.Millisecond,
		listen: func(ctx context.Context, heard func()) error { return listen(ctx, conn, heard) },
	}, nil
}

// listenCheck is how long a listening connection may be silent before it is
// tested. A firewall that drops an idle connection tells neither end.
const listenCheck = 30 * time.Second

// errPooled says that a pooler such as PgBouncer stands before the database.
// It may give each transaction another connection, and LISTEN holds for one.
var errPooled = errors.New("the database is behind a pooler")

func listen(ctx context.Context, cfg *pgx.ConnConfig, heard func()) error {
	conn, err := pgx.ConnectConfig(ctx, cfg)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	check, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	var pid uint32
	if err := conn.QueryRow(check, `SELECT pg_backend_pid()`).Scan(&pid); err != nil {
		return err
	}
	if pid != conn.PgConn().PID() { // a pooler makes up the id that it greets with
		return errPooled
	}
	for {
		// Listening twice changes nothing, so it serves as the test.
		check, cancel := context.WithTimeout(ctx, Timeout)
		_, err := conn.Exec(check, `LISTEN logingate_changes`)
		cancel()
		if err != nil {
			return err
		}
		for err == nil {
			heard()
			wait, cancel := context.WithTimeout(ctx, listenCheck)
			_, err = conn.WaitForNotification(wait)
			cancel()
		}
		if !pgconn.Timeout(err) {
			return err
		}
	}
}
