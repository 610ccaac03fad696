package apps

import (
	"fmt"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestRedmine(t *testing.T) {
	needHeavy(t)
	t.Parallel()
	addr := startRedmine(t)
	token := func(v *visitor) string {
		return get("/projects").from(v.at(addr)).find(`name="csrf-token" content="([^"]+)"`)
	}
	form := func(v *visitor, target, fields string) reply {
		return post(target, formType, fields+"&authenticity_token="+url.QueryEscape(token(v))).from(v)
	}
	const alice = "username=alice&password=" + password
	registered := 0
	app{
		preset: "redmine",
		addr:   addr,
		logIn:  func(v *visitor, user string) reply { return form(v, "/login", "username="+user+"&password="+password) },
		knows:  func(v *visitor) bool { return get("/my/account").from(v).has("alice@app.example") },
		ways: []way{
			{name: "a format, which needs no token", try: post("/login.json", formType, alice).from},
			{name: "the query", try: func(v *visitor) reply { return form(v, "//login/?"+alice, "") }},
			{name: "Basic", try: get("/my/account.json").withCredentials("Basic ", password).from, shows: "alice@app.example"},
			{name: "signing up", shows: "/my/account", try: func(v *visitor) reply {
				registered++
				return form(v, "/account/register", fmt.Sprintf(
					"user[login]=u%d&user[mail]=u%[1]d@app.example&user[firstname]=A&user[lastname]=B&user[password]=%s&user[password_confirmation]=%[2]s",
					registered, password))
			}},
		},
		work: func(_ *testing.T, v *visitor) {
			get("/login").from(v).want(http.StatusFound, "")
			form(v, "/projects/notes/issues", "issue[subject]=Written+on+a+train").want(http.StatusFound, "")
			post("/uploads.js?filename=notes.txt", "application/octet-stream", bigText).with("X-CSRF-Token", token(v)).from(v).want(http.StatusOK, "token")
			key := get("/my/api_key").from(v).find(`<pre>(\w+)</pre>`)
			get("/issues.json").with("X-Redmine-API-Key", key).from(v).want(http.StatusOK, "Written on a train")
			form(v, "/logout", "").want(http.StatusFound, "")
		},
	}.test(t)
}

// startRedmine starts a copy of Debian's Redmine, which makes no outgoing call.
func startRedmine(t *testing.T) string {
	root, addr := t.TempDir(), testenv.FreeAddr(t)
	// Its links lead to the machine's own Redmine, so they are left out.
	run(t, root, "cp", "-r", debianPackage(t, "redmine")+"/.", ".")
	run(t, root, "rm", "Gemfile.lock", "instances", "config/database.yml")
	overlay(t, "testdata/redmine", root)
	config := filepath.Join(root, "instances", "default", "config")
	rig.WriteFile(t, filepath.Join(config, "database.yml"), "production: {adapter: sqlite3, database: db/app.sqlite}\n")
	rig.WriteFile(t, filepath.Join(config, "secret_key.txt"), password)

	ruby := func(args ...string) *exec.Cmd {
		cmd := exec.Command(testenv.Program(t, "ruby"), args...)
		cmd.Dir, cmd.Env = root, []string{"HOME=" + root, "PATH=/usr/bin", "RAILS_ENV=production"}
		return cmd
	}
	rig.Run(t, ruby("/usr/bin/bundle", "install", "--local"))
	rig.Run(t, ruby("bin/rails", "db:migrate"))
	rig.Run(t, ruby("bin/rails", "runner", "seed.rb", password))
	rig.Listening(t, ruby("/usr/bin/bundle", "exec", "puma", "--bind", "tcp://"+addr), addr)
	return addr
}
