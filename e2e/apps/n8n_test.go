package apps

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// n8nOffline switches off n8n's telemetry, update checks and catalogues.
const n8nOffline = `N8N_DIAGNOSTICS_ENABLED=false N8N_VERSION_NOTIFICATIONS_ENABLED=false N8N_TEMPLATES_ENABLED=false
	N8N_DYNAMIC_BANNERS_ENABLED=false N8N_COMMUNITY_PACKAGES_ENABLED=false N8N_VERIFIED_PACKAGES_ENABLED=false
	N8N_LICENSE_AUTO_RENEW_ENABLED=false N8N_DISABLED_MODULES=mcp-registry,community-packages,instance-ai,instance-reporting`

// SAML, OIDC, LDAP and embedding need a paid licence, and are not run.
func TestN8n(t *testing.T) {
	needHeavy(t)
	t.Parallel()
	const password = "Correct-horse-1" // n8n wants a capital and a digit
	inbox := startMailbox(t)
	addr := startN8n(t, inbox)
	send := func(target, body string, args ...any) request {
		return post(target, jsonType, fmt.Sprintf(body, args...))
	}
	logIn := func(target, user string) request {
		return send(target, `{"emailOrLdapLoginId":"%s@app.example","password":%q}`, user, password)
	}
	invited := 0
	// invitation returns the request that accepts a new invitation for user.
	invitation := func(user string) request {
		owner := newVisitor(t, addr, member)
		logIn("/rest/login", "alice").from(owner)
		send("/rest/invitations", `[{"email":"%s@app.example","role":"global:member"}]`, user).from(owner).want(http.StatusOK, "")
		return send("/rest/invitations/accept", `{"token":%q,"firstName":"A","lastName":"B","password":%q}`,
			inbox.find(t, `/signup\?token=([\w.-]+)`), password)
	}
	a := app{
		preset: "n8n",
		addr:   addr,
		logIn:  func(v *visitor, user string) reply { return logIn("/rest/login", user).from(v) },
		knows:  func(v *visitor) bool { return get("/rest/login").from(v).has("alice@app.example") },
		ways: []way{
			{name: "an odd path", try: logIn("/REST/Login/", "alice").from},
			// The cookie that this sets is made from the old password, and opens nothing.
			{name: "a reset", shows: "{}", try: func(v *visitor) reply {
				send("/rest/forgot-password", `{"email":"alice@app.example"}`).from(v.at(addr)).want(http.StatusOK, "")
				return send("/rest/change-password", `{"token":%q,"password":%q}`, inbox.find(t, `/change-password\?token=([\w.-]+)`), password).from(v)
			}},
			{name: "an invitation", shows: `"email":"member`, try: func(v *visitor) reply {
				invited++
				return invitation(fmt.Sprint("member", invited)).from(v)
			}},
		},
		work: func(_ *testing.T, v *visitor) {
			id := send("/rest/workflows", `{"name":"Made on a train","nodes":[],"connections":{}}`).from(v).want(http.StatusOK, "").find(`"id":"(\w{16})"`)
			get("/rest/workflows/"+id).from(v).want(http.StatusOK, "Made on a train")
			post("/webhook/orders", jsonType, "{}").withCredentials("Basic ", "the webhook's own").from(v).want(http.StatusNotFound, "not registered")
			send("/rest/logout", "{}").from(v).want(http.StatusOK, "")
		},
	}
	a.claim(t, send("/rest/owner/setup", `{"email":"alice@app.example","firstName":"A","lastName":"B","password":%q}`, password)).want(http.StatusOK, "alice")
	invitation("guest").from(newVisitor(t, addr, member)).want(http.StatusOK, "")
	a.test(t)
}

func startN8n(t *testing.T, inbox *mailbox) string {
	dir, addr, bin := t.TempDir(), testenv.FreeAddr(t), filepath.Join(*heavy, "node24", "bin")
	database, err := url.Parse(pgtest.New(t).Database(t))
	if err != nil {
		t.Fatal(err)
	}
	secret, _ := database.User.Password()
	_, port, _ := net.SplitHostPort(addr)
	_, brokerPort, _ := net.SplitHostPort(testenv.FreeAddr(t))

	cmd := exec.Command(filepath.Join(bin, "node"), filepath.Join(*heavy, "n8n/node_modules/n8n/bin/n8n"), "start")
	cmd.Dir = dir
	cmd.Env = append(strings.Fields(n8nOffline), "HOME="+dir, "PATH="+bin,
		"NODE_ENV=development", // in production it limits logins to five a minute
		"N8N_LISTEN_ADDRESS=127.0.0.1", "N8N_PORT="+port, "N8N_SECURE_COOKIE=false", "N8N_RUNNERS_BROKER_PORT="+brokerPort,
		"N8N_SMTP_HOST=127.0.0.1", "N8N_SMTP_PORT="+inbox.port, "N8N_SMTP_SSL=false", "N8N_SMTP_STARTTLS=false", "N8N_SMTP_SENDER=n8n@app.example",
		"DB_TYPE=postgresdb", "DB_POSTGRESDB_HOST="+database.Hostname(), "DB_POSTGRESDB_PORT="+database.Port(),
		"DB_POSTGRESDB_DATABASE="+database.Path[1:], "DB_POSTGRESDB_USER="+database.User.Username(), "DB_POSTGRESDB_PASSWORD="+secret)
	rig.Listening(t, cmd, addr).WaitFor(t, "Editor is now accessible")
	return addr
}
