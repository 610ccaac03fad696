package database

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/control/database/pgtest"
)

func TestSQLiteFilesArePrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no file modes")
	}
	cfg := Config{Dir: filepath.Join(t.TempDir(), "a ?b=c#%41"), Create: true}
	want(t, must(Open(t.Context(), cfg)).Close(), nil)
	want(t, os.Chmod(filepath.Join(cfg.Dir, FileName), 0o644), nil) // as a careless restore leaves it
	db := must(Open(t.Context(), cfg))
	defer db.Close()
	must(db.pool.Exec(`UPDATE account SET switch_on = TRUE`))
	for _, name := range []string{".", FileName, FileName + "-wal", FileName + "-shm"} {
		if mode := must(os.Stat(filepath.Join(cfg.Dir, name))).Mode(); mode.Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", name, mode)
		}
	}
}

func TestSQLiteDamagedFileIsLeftAsItIs(t *testing.T) {
	dir, damaged := t.TempDir(), strings.Repeat("no database ", 100)
	path := filepath.Join(dir, FileName)
	want(t, os.WriteFile(path, []byte(damaged), 0o600), nil)
	if _, err := Open(t.Context(), Config{Dir: dir}); err == nil || !strings.Contains(err.Error(), "restore it from a backup") {
		t.Errorf("got %v", err)
	}
	if string(must(os.ReadFile(path))) != damaged {
		t.Error("the file was changed")
	}
}

func TestPasswordStaysSecret(t *testing.T) {
	good := pgtest.New(t).Database(t)
	for _, bad := range []string{
		strings.Replace(good, pgtest.Password, "wrong-s3cret", 1),
		strings.Replace(good, "/test_", "/missing_", 1),
		strings.Replace(good, "disable", "sometimes", 1),
		strings.Replace(good, "disable", "require", 1),
		strings.Replace(good, "postgres:", "mysql:", 1),
	} {
		if _, err := Open(t.Context(), Config{URL: bad}); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s gave the error %v", bad, err)
		}
	}
}

func TestURLsAreReadAsPsqlReadsThem(t *testing.T) {
	t.Setenv("PGPORT", "")
	for text, expected := range map[string]string{
		"postgres://u@h1:5433,h2/list?sslmode=disable":                "list h1:5433 h2:5432",
		"postgresql://u:p@h1,[2001:db8::1]:5433/list?sslmode=disable": "list h1:5432 2001:db8::1:5433",
		"postgres://%2Frun%2Fpg/list":                                 "list /run/pg:5432",
		"postgres:///list?host=/run/pg&port=5433":                     "list /run/pg:5433",
		"postgres://h1?dbname=a%20b&sslmode=disable":                  "a b h1:5432",
	} {
		conn, err := parseURL(text)
		want(t, err, nil)
		got := fmt.Sprintf("%s %s:%d", conn.Database, conn.Host, conn.Port)
		for _, next := range conn.Fallbacks {
			got += fmt.Sprintf(" %s:%d", next.Host, next.Port)
		}
		if got != expected {
			t.Errorf("%s gave %s, want %s", text, got, expected)
		}
	}
}

// FuzzParseURL puts a password into a URL unescaped, as people do.
func FuzzParseURL(f *testing.F) {
	for _, start := range []string{"", "1/", "a@", "1?x=", "1#", "%zz", "a b", "a:", "a,b:1/"} {
		f.Add(start)
	}
	f.Fuzz(func(t *testing.T, start string) {
		conn, err := parseURL("postgres://user:" + start + "s3cret@db.example/list")
		if err != nil {
			want(t, err, errBadURL)
			return
		}
		if password, _ := url.PathUnescape(start + "s3cret"); conn.Host != "db.example" || conn.Database != "list" || conn.Password != password {
			t.Errorf("the host is %q, the database %q and the password %q", conn.Host, conn.Database, conn.Password)
		}
	})
}

func want(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got the error %v, want %v", got, want)
	}
}

// must is for calls that only a broken database can fail.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestOptionsOfPsqlAreTakenOrNamed(t *testing.T) {
	const base = "postgres://ann:secret@db.example/list?"
	conn, err := parseURL(base + "gssencmode=disable&keepalives=1&keepalives_idle=30&search_path=gate")
	if err != nil || fmt.Sprint(conn.RuntimeParams) != "map[search_path:gate]" {
		t.Errorf("got %v, %v", conn, err)
	}
	for _, option := range []string{"gssencmode=require", "sslcrl=crl.pem"} {
		name, _, _ := strings.Cut(option, "=")
		if err := CheckURL(base + option); err == nil || !strings.Contains(err.Error(), name) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v", option, err)
		}
	}
}

func TestSQLiteSortsWithoutATemporaryFolder(t *testing.T) {
	db, err := Open(t.Context(), Config{Dir: t.TempDir(), Create: true})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	const memory = 2
	if got, err := View(t.Context(), db, Timeout, func(t Tx) int { return One[int](t, `PRAGMA temp_store`) }); got != memory {
		t.Errorf("temp_store is %d, %v", got, err)
	}
}

func TestAFailedTransactionLeavesNoTrace(t *testing.T) {
	db := must(Open(t.Context(), Config{Dir: t.TempDir(), Create: true}))
	defer db.Close()
	rule, later := errors.New("a rule"), errors.New("a later rule")
	for says, fail := range map[string]func(Tx){
		"a rule":        func(tx Tx) { tx.FailIf(rule, `SELECT 1`) },
		"no such table": func(tx Tx) { tx.Exec(`DELETE FROM missing`) },
		"no rows":       func(tx Tx) { One[int](tx, `SELECT id FROM blocks`) },
		"converting":    func(tx Tx) { Collect(tx, Value[int], `SELECT 'text'`) },
		"no such col":   func(tx Tx) { Collect(tx, Value[int], `SELECT missing`) },
	} {
		err := db.Update(t.Context(), Timeout, func(tx Tx) {
			tx.Exec(`UPDATE account SET switch_on = TRUE`)
			fail(tx)
			if tx.Check(nil) || tx.Exists(`SELECT 1`) || tx.Exec(`UPDATE account SET block_count = 1`) != 0 {
				t.Errorf("after %q the transaction went on", says)
			}
			tx.Fail(later)
		})
		if err == nil || errors.Is(err, later) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
		if must(View(t.Context(), db, Timeout, func(tx Tx) bool { return One[bool](tx, `SELECT switch_on FROM account`) })) {
			t.Fatalf("after %q a write stayed", says)
		}
	}
}
