package apps

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/net/websocket"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestNodeRED(t *testing.T) {
	t.Parallel()
	const fields = "client_id=node-red-editor&grant_type=password&scope=*&password=" + password + "&username="
	sending := func(r request) func(*visitor) reply {
		return func(v *visitor) reply { return keepToken(v, r.from(v)) }
	}
	a := app{
		preset: "nodered",
		addr:   startNodeRED(t, ""),
		logIn:  func(v *visitor, user string) reply { return sending(post("/auth/token", formType, fields+user))(v) },
		knows:  func(v *visitor) bool { return asEditor(v, get("/settings")).has(`"username":"alice"`) },
		ways: []way{
			{name: "an odd path", try: sending(post("/AUTH/Token/", formType, fields+"alice"))},
			{name: "JSON", try: sending(post("/auth/token", jsonType,
				`{"client_id":"node-red-admin","grant_type":"password","scope":"*","username":"alice","password":"`+password+`"}`))},
			{name: "Basic on a flow's endpoint", try: get("/api/lights").withCredentials("Basic ", password).from, shows: "The lights are on"},
		},
		work: workInNodeRED,
	}
	a.test(t)

	t.Run("single sign-on", func(t *testing.T) {
		a.addr, a.ways, a.keepsUser = startNodeRED(t, startProvider(t)), nil, true
		for _, path := range []string{"/auth/strategy", "/auth/strategy/callback"} {
			a.logIn = func(v *visitor, _ string) reply {
				r := get(path + "?code=1").from(v)
				if _, token, ok := strings.Cut(r.header.Get("Location"), "?access_token="); ok {
					v.setCookie("token", url.QueryEscape(token))
				}
				return r
			}
			t.Run(path, a.test)
		}
	})
}

func startNodeRED(t *testing.T, provider string) string {
	dir, addr := t.TempDir(), testenv.FreeAddr(t)
	overlay(t, "testdata/nodered", dir)
	_, port, _ := net.SplitHostPort(addr)
	cmd := nodeApp(t, dir, "node-red", "--no-telemetry", "--userDir", dir, "--port", port)
	cmd.Env = append(cmd.Env, "PASSWORD="+password, "PROVIDER="+provider)
	rig.Listening(t, cmd, addr).WaitFor(t, "Started flows")
	return addr
}

// keepToken has v keep the token that r may hold. A cookie stands in for the
// editor's local storage.
func keepToken(v *visitor, r reply) reply {
	if r.status == http.StatusOK {
		v.setCookie("token", url.QueryEscape(r.find(`"access_token":"([^"]+)"`)))
	}
	return r
}

func keptToken(v *visitor) string {
	token, _ := url.QueryUnescape(v.cookie("token")) // it was escaped to be kept
	return token
}

// asEditor sends r with the token that v keeps.
func asEditor(v *visitor, r request) reply {
	return r.with("Authorization", "Bearer "+keptToken(v)).from(v)
}

func workInNodeRED(t *testing.T, v *visitor) {
	get("/auth/login").from(v).want(http.StatusOK, `"prompts"`)
	asEditor(v, post("/flow", jsonType, `{"label":"Made on a train","nodes":[]}`)).want(http.StatusOK, "")
	asEditor(v, get("/flows")).want(http.StatusOK, "Made on a train")

	config, err := websocket.NewConfig("ws://"+v.addr+"/comms", "http://"+v.addr)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range v.client.Jar.Cookies(config.Origin) {
		config.Header.Add("Cookie", c.String())
	}
	socket, err := config.DialContext(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	fmt.Fprintf(socket, `{"auth":%q}`, keptToken(v))
	var answer string
	if err := websocket.Message.Receive(socket, &answer); err != nil || answer != `{"auth":"ok"}` {
		t.Errorf("the editor's WebSocket answered %q, %v", answer, err)
	}

	asEditor(v, post("/auth/revoke", formType, "token="+v.cookie("token"))).want(http.StatusOK, "")
}
