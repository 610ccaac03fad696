package apps

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// This is not "server -dev", which also takes the port after its own.
const vaultConfig = `
disable_mlock      = true
disable_clustering = true
storage "inmem" {}
listener "tcp" {
  address     = %q
  tls_disable = true
}
`

func TestVault(t *testing.T) {
	t.Parallel()
	home, addr := t.TempDir(), testenv.FreeAddr(t)
	vault := func(addr string, args ...string) *exec.Cmd {
		cmd := exec.Command(testenv.Program(t, "vault"), args...)
		cmd.Env = []string{"HOME=" + home, "CHECKPOINT_DISABLE=1", "VAULT_ADDR=http://" + addr}
		return cmd
	}
	rig.Listening(t, vault(addr, "server", "-config", rig.WriteFile(t, filepath.Join(home, "vault.hcl"), fmt.Sprintf(vaultConfig, addr))), addr)
	root := setUpVault(t, addr)

	at := func(target string) request { return post(target, jsonType, `{"password":"`+password+`"}`) }
	a := app{preset: "vault", addr: addr}
	g := startGate(t, addr, a.rules()+denialMessage)
	ways := waysOf(`"client_token"`, []namedRequest{
		{"userpass", at("/v1/auth/userpass/login/alice")},
		{"PUT", at("/v1/auth/userpass/login/alice").withMethod(http.MethodPut)},
		{"a deeper mount", at("/v1/auth/team/eu/login/alice")},
		{"encoded slashes", at("/v1/auth%2Fteam%2Feu%2Flogin%2Falice")},
		{"a form", post("/v1/auth/userpass/login/alice", formType, "password="+password)},
	})
	t.Run("hints", func(t *testing.T) { a.measureHints(t, ways) })
	for _, w := range ways {
		t.Run(w.name, func(t *testing.T) {
			a.mustLogIn(t, w, addr, stranger)
			a.mustBeRefused(t, w, g.addr)
			a.mustLogIn(t, w, g.addr, member)
		})
	}

	t.Run("every method's login", func(t *testing.T) { testAuthMethods(t, addr, root, g) })

	logIn := []string{"login", "-method=userpass", "username=alice", "password=" + password}
	rig.Run(t, vault(g.addr, logIn...))
	g.removeMember(t, func(v *visitor, user string) reply { return at("/v1/auth/userpass/login/" + user).from(v) })

	t.Run("a token outlives its block", func(t *testing.T) {
		rig.Run(t, vault(g.addr, "token", "renew"))
		rig.Run(t, vault(g.addr, "write", "secret/auth/shop/login", "note=On a train"))
		if note := rig.Run(t, vault(g.addr, "read", "-field=note", "secret/auth/shop/login")); note != "On a train" {
			t.Errorf("read %q", note)
		}
	})
	t.Run("the CLI shows the refusal", func(t *testing.T) {
		if out, err := vault(g.addr, logIn...).CombinedOutput(); err == nil || !strings.Contains(string(out), advice) {
			t.Errorf("got %v: %s", err, out)
		}
	})
}

// testAuthMethods asks Vault which paths of its auth methods need no token. The
// clouds' methods are left out, since they may call their cloud.
func testAuthMethods(t *testing.T, addr, root string, g gate) {
	v := newVisitor(t, addr, member)
	methods := strings.Fields("approle cert github jwt kerberos kubernetes ldap okta radius")
	for _, method := range methods {
		post("/v1/sys/auth/"+method, jsonType, `{"type":"`+method+`"}`).with("X-Vault-Token", root).from(v).want(http.StatusNoContent, "")
	}
	var spec struct {
		Paths map[string]struct {
			Open bool `json:"x-vault-unauthenticated"`
		}
	}
	if err := json.Unmarshal([]byte(get("/v1/sys/internal/specs/openapi").with("X-Vault-Token", root).from(v).body), &spec); err != nil {
		t.Fatal(err)
	}
	givesNoToken := []string{"/auth/jwt/oidc/auth_url", "/auth/okta/verify/{nonce}"}
	logins := 0
	for path, about := range spec.Paths {
		if !about.Open || !strings.HasPrefix(path, "/auth/") || slices.Contains(givesNoToken, path) {
			continue
		}
		logins++
		if r := post("/v1"+path, jsonType, "{}").from(newVisitor(t, g.addr, stranger)); !r.refused() {
			t.Errorf("%s needs no token, and %v", path, r)
		}
	}
	if logins < len(methods) {
		t.Errorf("Vault describes %d logins for %d methods", logins, len(methods))
	}
}

// setUpVault unseals a new Vault, gives alice a password at two mounts, and
// returns the root token.
func setUpVault(t *testing.T, addr string) (root string) {
	v := newVisitor(t, addr, member)
	keys := post("/v1/sys/init", jsonType, `{"secret_shares":1,"secret_threshold":1}`).from(v).want(http.StatusOK, "")
	post("/v1/sys/unseal", jsonType, `{"key":"`+keys.find(`"keys":\["(\w+)"`)+`"}`).from(v).want(http.StatusOK, `"sealed":false`)
	root = keys.find(`"root_token":"([^"]+)"`)
	write := func(path, body string) {
		post("/v1/"+path, jsonType, body).with("X-Vault-Token", root).from(v).want(http.StatusNoContent, "")
	}
	write("sys/mounts/secret", `{"type":"kv"}`)
	write("sys/policy/staff", `{"policy":"path \"secret/*\" {capabilities = [\"create\", \"read\"]}"}`)
	for _, mount := range []string{"userpass", "team/eu"} {
		write("sys/auth/"+mount, `{"type":"userpass"}`)
		write("auth/"+mount+"/users/alice", `{"password":"`+password+`","token_policies":"staff"}`)
	}
	return root
}
