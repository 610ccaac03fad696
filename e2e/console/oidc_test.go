package console_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestSigningInThroughAProvider(t *testing.T) {
	t.Parallel()
	const secret = "client-s3cret"
	l, addr, providerAddr := list{dir: t.TempDir()}, testenv.FreeAddr(t), testenv.FreeAddr(t)
	// To the browser the console is another site than the provider, as it usually is.
	host := strings.Replace(addr, "127.0.0.1", "console.test", 1)
	console := "https://" + host + "/console/"
	flags := []string{
		"--oidc-issuer", "http://" + providerAddr, "--oidc-client-id", "console",
		"--oidc-secret-file", rig.WriteFile(t, filepath.Join(t.TempDir(), "secret"), secret+"\n"),
		"--oidc-admins", "security", "--oidc-viewers", "vic@example.com",
	}
	server := l.serve(t, addr, flags...)

	p := newPerson(t)
	p.open(console, http.StatusUnauthorized)
	p.LookAt("sign-in")
	p.press("#oidc", http.StatusBadGateway) // the provider has not started
	l.gate(t, "git", addr)                  // which gets its list from the API
	p.useLink(l, host, "bob")
	p.press("#sign-out", http.StatusUnauthorized)

	rig.Provider(t, providerAddr, secret, console+"callback")
	begin := func(name string) {
		t.Helper()
		p.ClearCookies()
		p.open(console, http.StatusUnauthorized)
		p.press("#oidc", http.StatusOK)
		p.Fill("[name=name]", name)
	}
	begin("eve")
	p.press("button", http.StatusForbidden)
	p.WantText("main", "not verified")

	begin("vic")
	p.press("button", http.StatusOK)
	p.WantText(".person", "vic@example.com", "viewer")
	p.open(console+"switch?to=on", http.StatusForbidden)

	begin("ann")
	server.Stop() // another process finishes what this one began
	next := l.serve(t, addr, flags...)
	p.press("button", http.StatusOK)
	p.press(`nav [href$=list]`, http.StatusOK)
	p.Fill("#add [name=network]", "192.0.2.0/24")
	p.press("#add button", http.StatusOK)
	if audit := rig.Run(t, l.command("audit")); !strings.Contains(audit, "console:ann@example.com") {
		t.Errorf("the audit trail is:\n%s", audit)
	}
	rig.Run(t, l.command("signout", "Ann@example.com"))
	p.open(console, http.StatusUnauthorized)
	if strings.Contains(server.Output()+next.Output(), secret) {
		t.Error("the log holds the client's secret")
	}
}
