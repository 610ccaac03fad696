package apps

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// Ghost checks for updates and reports to its makers only in the environments
// production and development, and useTinfoil stops its other calls.
const ghostConfig = `{
  "url": "http://%[1]s", "server": {"host": "127.0.0.1", "port": %[2]s},
  "database": {"client": "mysql", "connection": {"socketPath": "%[3]s/db.sock", "user": "alice", "password": %[4]q, "database": "app"}},
  "paths": {"contentPath": %[3]q},
  "privacy": {"useTinfoil": true}, "updateCheck": {"url": "http://%[1]s"},
  "mail": {"from": "ghost@app.example", "transport": "SMTP", "options": {"host": "127.0.0.1", "port": %[5]s}},
  "spam": {"user_reset": {"freeRetries": 99}, "global_reset": {"freeRetries": 99}, "user_verification": {"freeRetries": 99}}
}`

const ghostAPI = "/ghost/api/admin"

func TestGhost(t *testing.T) {
	needHeavy(t)
	t.Parallel()
	inbox := startMailbox(t)
	addr := startGhost(t, inbox)
	// Ghost takes a session's requests only from the origin of its URL.
	send := func(method, target, body string, args ...any) request {
		return post(target, jsonType, fmt.Sprintf(body, args...)).withMethod(method).with("Origin", "http://"+addr)
	}
	verify := func(v *visitor, api string) reply {
		return send("PUT", api+"/session/verify/", `{"token":%q}`, inbox.find(t, `>\s*(\d{6})\s*<`)).from(v)
	}
	sendPassword := func(v *visitor, target, user string) reply {
		return send("POST", target, `{"username":"%s@app.example","password":%q}`, user, password).from(v)
	}
	// logIn sends the password through v, and the mailed code straight to Ghost.
	logIn := func(v *visitor, target, user string) reply {
		r := sendPassword(v, target, user)
		if r.has("Needs2FAError") {
			return verify(v.at(addr), ghostAPI)
		}
		return r
	}
	at := func(target string) way {
		return way{name: target, try: func(v *visitor) reply { return logIn(v, target, "alice") }}
	}
	invited := 0
	// invitation returns the request that accepts a new invitation for user.
	invitation := func(user string) request {
		owner := newVisitor(t, addr, member)
		logIn(owner, ghostAPI+"/session/", "alice")
		role := send("GET", ghostAPI+"/roles/", "").from(owner).find(`"id":"(\w+)","name":"Editor"`)
		send("POST", ghostAPI+"/invites/", `{"invites":[{"email":"%s@app.example","role_id":%q}]}`, user, role).from(owner).want(http.StatusCreated, "")
		token, _ := url.PathUnescape(inbox.find(t, `/signup/([\w%=-]+)`))
		return send("POST", ghostAPI+"/authentication/invitation/",
			`{"invitation":[{"token":%q,"email":"%s@app.example","name":%[2]q,"password":%q}]}`, token, user, password)
	}
	reset := func(target string) way {
		return way{name: "a reset at " + target, try: func(v *visitor) reply {
			send("POST", ghostAPI+"/authentication/password_reset/", `{"password_reset":[{"email":"alice@app.example"}]}`).from(v.at(addr))
			token, _ := url.PathUnescape(inbox.find(t, `/reset/([\w%=-]+)`))
			return send("PUT", target, `{"password_reset":[{"token":%q,"newPassword":%q,"ne2Password":%[2]q}]}`, token, password).from(v)
		}}
	}
	const moved = "/?ghost/api/v4/admin/" // has Ghost drop "v4/" from anywhere in the path

	a := app{
		preset:    "ghost",
		addr:      addr,
		keepsUser: true,
		logIn:     func(v *visitor, user string) reply { return logIn(v, ghostAPI+"/session/", user) },
		knows:     func(v *visitor) bool { return send("GET", ghostAPI+"/users/me/", "").from(v).has("alice@app.example") },
		ways: []way{
			at("/ghost/api/v2/admin/session/"), at("/ghost/api/v3/admin/session"), at("/ghost/api/v4/admin/session/"), at("/ghost/api/canary/admin/SESSION/"),
			at("/ghost/api/adv4/min/session" + moved), at(ghostAPI + "/sesv4/sion" + moved), at(ghostAPI + "/sessionv4/" + moved),
			{name: "the mailed code", try: func(v *visitor) reply {
				sendPassword(v.at(addr), ghostAPI+"/session/", "alice").want(http.StatusForbidden, "Needs2FAError")
				return verify(v, ghostAPI)
			}},
			reset(ghostAPI + "/authentication/password_reset/"),
			reset(ghostAPI + "/authv4/entication/password_reset" + moved),
			reset(ghostAPI + "/authentication/passv4/word_reset" + moved),
			{name: "an invitation", shows: "Invitation accepted", try: func(v *visitor) reply {
				invited++
				return invitation(fmt.Sprint("writer", invited)).from(v)
			}},
		},
		work: func(t *testing.T, v *visitor) {
			send("GET", ghostAPI+"/authentication/setup/", "").from(v).want(http.StatusOK, "true")
			send("POST", ghostAPI+"/posts/", `{"posts":[{"title":"Written on a train"}]}`).from(v).want(http.StatusCreated, "")
			send("GET", ghostAPI+"/posts/", "").from(v).want(http.StatusOK, "Written on a train")
			upload(t, ghostAPI+"/files/upload/", "file", "notes.txt", bigText).with("Origin", "http://"+addr).from(v).want(http.StatusCreated, "notes")
			get("/members/api/integrity-token/").from(v).want(http.StatusOK, "")
			send("DELETE", ghostAPI+"/session/", "").from(v).want(http.StatusNoContent, "")
		},
	}
	a.claim(t, send("POST", ghostAPI+"/authentication/setup/",
		`{"setup":[{"name":"alice","email":"alice@app.example","password":%q,"blogTitle":"Notes"}]}`, password)).want(http.StatusCreated, "alice")
	invitation("guest").from(newVisitor(t, addr, member)).want(http.StatusOK, "")
	a.test(t)
}

func startGhost(t *testing.T, inbox *mailbox) string {
	dir, addr, ghost := t.TempDir(), testenv.FreeAddr(t), filepath.Join(*heavy, "ghost", "package")
	overlay(t, filepath.Join(ghost, "content"), dir)
	startMariaDBWithUsers(t, filepath.Join(dir, "db.sock"))
	_, port, _ := net.SplitHostPort(addr)
	rig.WriteFile(t, filepath.Join(dir, "config.offline.json"), fmt.Sprintf(ghostConfig, addr, port, dir, password, inbox.port))
	run(t, dir, "ln", "-s", filepath.Join(ghost, "package.json"), filepath.Join(ghost, "core"), ".")

	cmd := exec.Command(filepath.Join(*heavy, "node24", "bin", "node"), ghost)
	cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir, "NODE_ENV=offline"}
	rig.Listening(t, cmd, addr).WaitFor(t, "Ghost booted")
	return addr
}
