package frontproxy

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/internal/testing/testenv"
)

// The route of the examples for a rule that needs the body.
const (
	tokenPath  = "/identity/connect/token"
	tokenRules = "login:\n  routes:\n    - {path: " + tokenPath + ", unless: {grant_type: [refresh_token]}}\n"
	bodyLimit  = 64 << 10
)

// serveBodies runs the example as the manual says to for [tokenRules].
func (f front) serveBodies(t *testing.T, edits ...string) site {
	t.Helper()
	switch f.example {
	case "envoy":
		return f.serve(t, append(edits, exampleRules, "forward_auth_body: 64KiB\n"+tokenRules)...)
	case "traefik":
		s := f.fill(t, append(edits, exampleRules, "forward_auth_body: 64KiB\n"+tokenRules, "filename: /etc/traefik/dynamic.yaml", "directory: dynamic")...)
		for _, name := range []string{"dynamic.yaml", "body.yaml"} {
			rig.WriteFile(t, s.file("dynamic/"+name), readFile(t, s.file(name)))
		}
		return f.run(t, s)
	case "nginx":
		edits = append(edits, "include logingate.conf;", "include logingate.conf; include body.conf;")
	case "caddy":
		edits = append(edits, "import logingate.caddy\n\n\t# The app listens on loopback only, so that Caddy is the one way in.\n\treverse_proxy 127.0.0.1:3000", "import body.caddy")
	}
	second, admin := testenv.FreeAddr(t), testenv.FreeAddr(t)
	s := f.fill(t, append(edits, exampleRules, tokenRules, "127.0.0.1:8081", second)...)
	asProxy := strings.NewReplacer("forward_auth: "+f.example, "upstream: http://"+s.app, s.gateAddr, second, s.admin, admin)
	rig.Logingate(t, "serve", "--config", rig.WriteFile(t, s.file("second.yaml"), asProxy.Replace(readFile(t, s.file("logingate.yaml")))))
	rig.WaitReady(t, admin)
	f.makeSnippet(t, s, rig.Binary())
	return f.run(t, s)
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestARefreshPassesAndALoginDoesNot(t *testing.T) {
	const refresh, password = "grant_type=refresh_token&refresh_token=abc", "grant_type=password&password=abc"
	form := func(target, body string) cases.Request {
		return cases.Request{Method: http.MethodPost, Target: target, Body: body}.With("Content-Type: application/x-www-form-urlencoded")
	}
	each(t, func(t *testing.T, f front) {
		s := f.serveBodies(t)
		for _, chunked := range []bool{false, true} {
			r := form(tokenPath, refresh)
			r.Chunked = chunked
			if reply := s.send(t, rig.OffList, r); !strings.HasSuffix(reply.Body, fmt.Sprintf("\n%d bytes\n", len(refresh))) {
				t.Errorf("%v got %d %q, want the app to have read it", r, reply.Status, reply.Body)
			}
		}
		if reply := s.send(t, rig.OnList, form(tokenPath, password)); !reply.FromApp() {
			t.Errorf("a login from on the list got %d", reply.Status)
		}
		if reply := s.send(t, rig.OffList, form(tokenPath+"?password=abc", refresh).With("Connection: Content-Type")); reply.FromApp() && !reply.AppGot("Content-Type") {
			t.Error("the app got a password in the query, beside a body that it would not read")
		}
		for _, plain := range []cases.Request{
			form(tokenPath, password),
			form(tokenPath, refresh+"&granttype=password"),
			form(tokenPath+"?grant_type=refresh_token", password),
			form("/IDENTITY/connect/token?grant_type=refresh_token", password), // which shows no body
			form(tokenPath, refresh+strings.Repeat("x", bodyLimit)+"&"+password),
		} {
			for _, r := range []cases.Request{plain, plain.With(forged...)} {
				if reply := s.send(t, rig.OffList, r); reply.Status != http.StatusForbidden && reply.Status != http.StatusUnauthorized {
					t.Errorf("%.200v got %d from off the list", r, reply.Status)
				}
			}
		}
	}, nginx, caddy, traefik, envoy)
}

func TestTraefikStillStreamsAnUploadToAnotherRoute(t *testing.T) {
	begun := make(chan struct{})
	files := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			close(begun)
		}
	}))
	defer files.Close()
	f := traefik
	f.start = func(t *testing.T, s site) *rig.Process { return rig.Traefik(t, s.file("traefik.yaml"), s.addr) }
	s := f.serveBodies(t, "127.0.0.1:3000", files.Listener.Addr().String())
	rig.Eventually(t, "Traefik has its routers", func() bool { return s.send(t, rig.OffList, page).Status == http.StatusOK })

	conn, err := net.Dial("tcp", s.addr)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	// The rest of the body never comes.
	fmt.Fprintf(conn, "PUT /files/a HTTP/1.1\r\nHost: app.example\r\nContent-Length: 1000000\r\n\r\n%s", strings.Repeat("x", bodyLimit/2))
	select {
	case <-begun:
	case <-time.After(time.Minute):
		t.Error("the upload was held back")
	}
}
