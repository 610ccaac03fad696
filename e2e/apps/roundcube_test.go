package apps

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

const roundcubeConfig = `<?php
$config = [
  'db_dsnw' => 'sqlite:///%[1]s/db.sqlite', 'temp_dir' => '%[1]s', 'log_dir' => '%[1]s',
  'imap_host' => '%[2]s', 'smtp_host' => '127.0.0.1:%[3]s', 'smtp_user' => '', 'smtp_pass' => '',
  'des_key' => 'twenty-four-characters..', 'mail_domain' => 'app.example', 'login_rate_limit' => 0,
  'oauth_provider' => 'generic', 'oauth_client_id' => 'roundcube', 'oauth_client_secret' => 'none',
  'oauth_auth_uri' => '%[4]s', 'oauth_token_uri' => '%[4]s', 'oauth_identity_uri' => '%[4]s',
];`

const roundcubeToken = `"request_token":"(\w+)"`

func TestRoundcube(t *testing.T) {
	t.Parallel()
	debianPackage(t, "roundcube")
	root, outbox := t.TempDir(), startMailbox(t)
	overlay(t, "testdata/roundcube", root)
	rig.WriteFile(t, filepath.Join(root, "config", "config.inc.php"), fmt.Sprintf(roundcubeConfig, root, startDovecot(t), outbox.port, startProvider(t)))
	run(t, root, "cp", "/etc/roundcube/defaults.inc.php", "config")
	addr := servePHP(t, root, "index index.php;")

	// form gives v the login page's cookie and token, and sends fields with them.
	form := func(target, fields string) func(*visitor) reply {
		return func(v *visitor) reply {
			return post(target, formType, fields+"&_token="+get("/").from(v.at(addr)).find(roundcubeToken)).from(v)
		}
	}
	// back returns from the provider, with the login page's cookie.
	back := func(r request) func(*visitor) reply {
		return func(v *visitor) reply {
			get("/").from(v.at(addr))
			return r.from(v)
		}
	}
	const alice = "_user=alice&_pass=" + password
	app{
		preset:    "roundcube",
		addr:      addr,
		keepsUser: true,
		logIn: func(v *visitor, user string) reply {
			return form("/?_task=login", "_action=login&_user="+user+"&_pass="+password)(v)
		},
		knows: func(v *visitor) bool { return get("/?_task=mail").from(v).has(`username">alice`) },
		ways: []way{
			{name: "an odd task and action", try: form("/?_task=mail&_action=lo!gin", alice)},
			{name: "the action in the path", try: form("/index.php/x/login", alice)},
			{name: "a dot for the underscore", try: form("/?_action=login", "_user=alice&.pass="+password)},
			{name: "a space and a NUL around the name", try: form("/?_action=login", "_user=alice&%20_pass%00x="+password)},
			{name: "OAuth", try: back(get("/index.php/login/oauth?code=1"))},
			{name: "OAuth with an odd action", try: back(get("/?_action=oa!uth&code=1"))},
			{name: "OAuth with the action in a cookie", try: back(get("/?code=1").with("Cookie", "_action=oauth"))},
		},
		work: func(t *testing.T, v *visitor) {
			token := get("/?_task=mail").from(v).find(roundcubeToken)
			get("/?_task=mail&_action=list&_mbox=INBOX&_remote=1").from(v).want(http.StatusOK, `"messagecount":0`)

			draft := get("/?_task=mail&_action=compose").from(v).want(http.StatusFound, "").header.Get("Location")
			id := "&_id=" + get(draft).from(v).find(`"compose_id":"(\w+)"`)
			upload(t, "/?_task=mail&_action=upload&_remote=1&_uploadid=1"+id, "_attachments[]", "notes.txt", bigText).
				with("X-Roundcube-Request", token).from(v).want(http.StatusOK, "add2attachment_list")
			post("/?_task=mail&_action=send&_framed=1"+id, formType,
				"_from=alice@app.example&_to=guest@app.example&_subject=Hello&_message=_pass%3Da&_token="+token).from(v).want(http.StatusOK, "sent_successfully")
			outbox.find(t, `(notes\.txt)`)

			get("/?_task=logout&_token="+token).from(v).want(http.StatusOK, "")
		},
	}.test(t)
}

// Dovecot checks an OAuth token as it does a password.
const dovecotConfig = `
base_dir = %[1]s/run
state_dir = %[1]s/state
log_path = %[1]s/log
protocols = imap
listen = 127.0.0.1
ssl = no
auth_mechanisms = plain xoauth2
mail_location = maildir:%[1]s/%%u
default_internal_user = %[3]s
default_internal_group = %[4]s
default_login_user = %[3]s
first_valid_uid = 1
passdb {
  driver = static
  args = password=%[5]s
}
userdb {
  driver = static
  args = uid=%[3]s gid=%[4]s
}
service anvil {
  chroot =
}
service imap-login {
  chroot =
  inet_listener imap {
    port = %[2]s
  }
}
`

// startDovecot starts an IMAP server, and returns its address. Dovecot keeps no
// mail as root, so root runs it as nobody.
func startDovecot(t *testing.T) string {
	program := testenv.Program(t, "dovecot")
	owner, err := user.Current()
	if os.Geteuid() == 0 {
		owner, err = user.Lookup("nobody")
	}
	if err != nil {
		t.Fatal(err)
	}
	dir, addr := run(t, "", "mktemp", "-d"), testenv.FreeAddr(t) // nobody cannot enter t.TempDir
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	run(t, "", "chown", owner.Uid, dir)
	_, port, _ := net.SplitHostPort(addr)
	config := fmt.Sprintf(dovecotConfig, dir, port, owner.Username, run(t, "", "id", "-gn", owner.Username), password)

	cmd := exec.Command(program, "-F", "-c", rig.WriteFile(t, filepath.Join(dir, "dovecot.conf"), config))
	uid, _ := strconv.Atoi(owner.Uid) // both are numbers on Unix
	gid, _ := strconv.Atoi(owner.Gid)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid), NoSetGroups: os.Geteuid() != 0}}
	rig.Listening(t, cmd, addr)
	return addr
}
