package cli_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/control/database"
)

// The folder of "api serve --data" also serves as data_dir as it is.
func TestDatabaseOf6ce5353OpensWhole(t *testing.T) {
	dir := t.TempDir()
	dump, err := os.ReadFile("testdata/6ce5353/database.sql")
	st.Must(t, err)
	db, err := sql.Open("sqlite", filepath.Join(dir, database.FileName))
	st.Must(t, err)
	defer db.Close()
	_, err = db.Exec(string(dump))
	st.Must(t, err)
	before := rowCounts(t, db, string(dump))

	for _, command := range []string{"allowlist list", "allowlist status", "grant list", "api client list", "api audit"} {
		printed, err := os.ReadFile("testdata/6ce5353/" + strings.ReplaceAll(command, " ", "-") + ".json")
		st.Must(t, err)
		cmd := exec.Command("logingate", strings.Fields(command+" --json")...) // which TestMain put on the path
		cmd.Env = []string{"LOGINGATE_SERVER_HOST=access.example", "LOGINGATE_DATA_DIR=" + dir}
		prints, err := cmd.Output()
		st.Must(t, err)
		var was, is any
		st.Must(t, json.Unmarshal(printed, &was))
		st.Must(t, json.Unmarshal(prints, &is))
		if !extends(is, was) {
			t.Errorf("%s printed\n%s\nand now prints\n%s", command, printed, prints)
		}
	}
	if after := rowCounts(t, db, string(dump)); after != before {
		t.Errorf("the tables had\n%s\nand now have\n%s", before, after)
	}
}

// rowCounts says how many rows each table of the dump has.
func rowCounts(t *testing.T, db *sql.DB, dump string) (counts string) {
	for _, table := range regexp.MustCompile(`CREATE TABLE (\w+)`).FindAllStringSubmatch(dump, -1) {
		var n int
		st.Must(t, db.QueryRow(`SELECT count(*) FROM `+table[1]).Scan(&n))
		counts += fmt.Sprintln(table[1], n)
	}
	return counts
}

// extends reports whether one JSON value is the other, but for added members.
func extends(is, was any) bool {
	switch was := was.(type) {
	case map[string]any:
		is, ok := is.(map[string]any)
		for name, value := range was {
			member, has := is[name]
			ok = ok && has && extends(member, value)
		}
		return ok
	case []any:
		is, ok := is.([]any)
		ok = ok && len(is) == len(was)
		for i := range was {
			ok = ok && extends(is[i], was[i])
		}
		return ok
	}
	return is == was
}
