package apps

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// With no uplink and no audit middleware, Verdaccio makes no outgoing call.
const verdaccioConfig = `
listen: %s
storage: storage
auth: {htpasswd: {file: htpasswd}}
uplinks: {}
packages: {"**": {access: $authenticated, publish: $authenticated}}
web: {gravatar: false}
`

// This follows docs/guides/guard-an-app.md, but forgets the web login until step 6.
func TestTheGuideGuardsAnAppWithNoPreset(t *testing.T) {
	t.Parallel()
	dir, a := t.TempDir(), app{addr: testenv.FreeAddr(t)}
	rig.WriteFile(t, filepath.Join(dir, "verdaccio.yaml"), fmt.Sprintf(verdaccioConfig, a.addr))
	rig.Listening(t, nodeApp(t, dir, "verdaccio", "--config", "./verdaccio.yaml"), a.addr)

	const user, alice = "/-/user/org.couchdb.user:alice", `{"name":"alice","username":"alice","password":"` + password + `"}`
	// npm sends the password twice to log in, and once to sign up.
	signUp := post(user, jsonType, alice).withMethod(http.MethodPut)
	npmLogin := signUp.withCredentials("Basic ", password)
	ways := []way{
		{name: "npm login", try: npmLogin.from, shows: `"token"`},
		{name: "Basic", try: get("/-/whoami").withCredentials("Basic ", password).from, shows: "alice"},
		{name: "the web", try: post("/-/verdaccio/sec/login", jsonType, alice).from, shows: `"token"`},
	}

	guide, err := os.ReadFile(filepath.Join(rig.Root(), "docs", "guides", "guard-an-app.md"))
	if err != nil {
		t.Fatal(err)
	}
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(guide), -1)
	addr, admin := testenv.FreeAddr(t), testenv.FreeAddr(t)
	watching := strings.NewReplacer("127.0.0.1:8080", addr, "127.0.0.1:9090", admin, "127.0.0.1:4873", a.addr, "198.51.100.0/24", rig.OnList).Replace(blocks[0][1])
	config := rig.WriteFile(t, filepath.Join(dir, "logingate.yaml"), watching)
	gate := rig.Logingate(t, "serve", "--config", config)
	rig.WaitReady(t, admin)

	token := signUp.from(newVisitor(t, addr, rig.OnList)).want(http.StatusCreated, "").find(`"token": "([^"]+)"`)
	a.mustLogIn(t, ways[1], addr, rig.OnList)
	gate.WaitFor(t, "basic_auth: true")

	// enforce reloads the gate with rules, and checks that they guard ways.
	enforce := func(rules string, ways []way) {
		t.Helper()
		rig.WriteFile(t, config, strings.Replace(watching, "mode: report", "mode: enforce", 1)+rules)
		run(t, dir, rig.Binary(), "check", "--config", config)
		reloads := strings.Count(gate.Output(), "reloaded")
		gate.Signal(syscall.SIGHUP)
		rig.Eventually(t, "the gate has reloaded", func() bool { return strings.Count(gate.Output(), "reloaded") > reloads })
		rig.MustPassProbe(t, addr, "--config", config)
		for _, w := range ways {
			a.mustBeRefused(t, w, addr)
			a.mustLogIn(t, w, addr, rig.OnList)
		}
		get("/-/whoami").with("Authorization", "Bearer "+token).from(newVisitor(t, addr, stranger)).want(http.StatusOK, "alice")
	}
	enforce(pasteHints(gate.Output()), ways[:2])

	a.mustLogIn(t, ways[2], addr, stranger)
	gate.WaitFor(t, "/-/verdaccio/sec/login")
	enforce(pasteHints(gate.Output()), ways)
	enforce(blocks[1][1], ways)
}

// pasteHints returns the section login that the hints in a gate's log add up to.
func pasteHints(log string) string {
	var keys, routes string
	for line := range strings.Lines(log) {
		var entry struct{ Msg, Rule string }
		switch err := json.Unmarshal([]byte(line), &entry); {
		case err != nil || !strings.Contains(entry.Msg, "no rule covers"):
		case strings.HasPrefix(entry.Rule, "{"):
			routes += "    - " + entry.Rule + "\n"
		default:
			keys += "  " + entry.Rule + "\n"
		}
	}
	return "login:\n" + keys + "  routes:\n" + routes
}
