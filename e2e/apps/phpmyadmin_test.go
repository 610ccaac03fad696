package apps

import (
	"net/http"
	"net/url"
	"path/filepath"
	"testing"
)

const (
	pmaHome  = "/index.php?route=/"
	pmaToken = `token:"(\w+)"`
)

func TestPHPMyAdmin(t *testing.T) {
	t.Parallel()
	root := copyPackage(t, "phpmyadmin")
	// Debian points these at the machine's own config and files.
	run(t, root, "sed", "-i", "s|/etc/phpmyadmin|"+root+"|; s|/var/lib/phpmyadmin|"+root+"|", "libraries/vendor_config.php")
	startMariaDBWithUsers(t, filepath.Join(root, "db.sock"))
	addr := servePHP(t, root, "index index.php;")

	form := func(target, fields string) func(*visitor) reply {
		return func(v *visitor) reply {
			return post(target, formType, fields+"&token="+get(pmaHome).from(v.at(addr)).find(pmaToken)).from(v)
		}
	}
	const alice = "pma_username=alice&pma_password=" + password
	app{
		preset: "phpmyadmin",
		addr:   addr,
		logIn: func(v *visitor, user string) reply {
			return form(pmaHome, "pma_username="+user+"&pma_password="+password)(v)
		},
		knows: func(v *visitor) bool { return get(pmaHome).from(v).has("alice@localhost") },
		ways: []way{
			{name: "on another page", try: form("/index.php/x?route=/server/databases", alice)},
			{name: "other punctuation", try: form("/", "pma.username=alice&pma[password="+password)},
			{name: "Basic", try: get(pmaHome+"&server=2").withCredentials("Basic ", password).from, shows: "alice@localhost"},
		},
		work: workInPHPMyAdmin,
	}.test(t)
}

func workInPHPMyAdmin(t *testing.T, v *visitor) {
	token := get(pmaHome).from(v).find(pmaToken)
	dump := "CREATE OR REPLACE TABLE notes (text LONGTEXT); INSERT INTO notes VALUES ('pma_password=a'), ('" + bigText + "');"
	upload(t, "/index.php?route=/import", "import_file", "dump.sql", dump, "token", token, "db", "app", "import_type", "database", "format", "sql").
		from(v).want(http.StatusOK, "Import has been successfully finished")
	query := url.Values{"token": {token}, "db": {"app"}, "sql_query": {"SELECT UPPER(text) FROM notes LIMIT 1"}}
	post("/index.php?route=/sql", formType, query.Encode()).from(v).want(http.StatusOK, "PMA_PASSWORD=A")
	post("/index.php?route=/logout", formType, "token="+token).from(v).want(http.StatusFound, "")
}
