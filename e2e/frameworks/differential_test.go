// Package frameworks asks real web frameworks what they take for a login, and
// checks that the gate refuses all of it from off the list.
package frameworks

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/cases"
	"github.com/logingate/logingate/internal/testing/testenv"
)

var (
	seed     = flag.Uint64("seed", 1, "the seed of the inputs")
	inputs   = flag.Int("inputs", 600, "how many inputs each framework gets")
	released = flag.Bool("released", false, "test the first release, which fails")
)

// rules are what anyone would write for the app, knowing none of the tricks.
const rules = `
login:
  routes:
    - /auth/login
    - {path: /token, params: {grant_type: password}}
    - {path: /refresh, unless: {grant_type: [refresh_token]}}
    - {path: /users, params: {"user[password]": "*"}}
    - {path: /rpc, params: {"params[0][password]": "*"}}
    - {path: /wizard, params: {step: "1"}}
    - {path: /session, methods: [PUT]}
    - {path: /api, headers: [X-Api-Key]}
    - {path: /admin, host: sso.example}
  except: [/auth/login/help]
  basic_auth: true
`

// The test stands for a trusted proxy, so that the X-Forwarded headers of an
// input reach the framework.
const (
	proxy    = "127.0.0.1"
	listed   = "192.0.2.7"
	stranger = "203.0.113.9"
)

// A trial is the test of one framework, with its counts.
type trial struct {
	generator
	taken   map[string]int // inputs that the framework took for a login, by the login's path
	letIn   int            // those of them that the gate did not refuse from off the list
	refused int            // ordinary requests that did not arrive
}

// maxShown is how many failures of each kind are printed for a framework.
const maxShown = 10

func TestFrameworks(t *testing.T) {
	for n, f := range frameworks {
		t.Run(f.name, func(t *testing.T) {
			t.Parallel()
			upstream := f.start(t)
			tr := trial{generator: generator{rand.New(rand.NewPCG(*seed, uint64(n)))}, taken: map[string]int{}}
			gates := []gate{startGate(t, upstream, true), startGate(t, upstream, false)}
			for i := range *inputs {
				tr.tryLogin(t, gates, logins[i%len(logins)])
			}
			sessions := *inputs / 5
			for range sessions {
				tr.trySession(t, gates)
			}

			for _, l := range logins {
				if tr.taken[l.path] == 0 {
					t.Errorf("no input was taken for the login at %s, so nothing was shown of it", l.path)
				}
			}
			taken := 0
			for _, n := range tr.taken {
				taken += n
			}
			t.Logf("seed %d: %d inputs, %d taken for a login, %d let in; %d ordinary requests, %d refused",
				*seed, *inputs, taken, tr.letIn, sessions, tr.refused)
		})
	}
}

// tryLogin sends a variation of l from the list, through either gate. If the
// framework takes it for a login, both gates must refuse it from off the list.
func (tr *trial) tryLogin(t *testing.T, gates []gate, l login) {
	req := tr.vary(l)
	if gates[tr.IntN(len(gates))].send(t, listed, req).Header.Get("X-Took") != "login" {
		return
	}
	tr.taken[l.path]++
	for _, g := range gates {
		reply := g.send(t, stranger, req)
		if reply.Header["X-Took"] != nil || reply.Status != http.StatusForbidden && reply.Status != http.StatusBadRequest {
			if tr.letIn++; tr.letIn <= maxShown {
				t.Errorf("fast_path %t: this login got %d from off the list: %v", g.fastPath, reply.Status, req)
			}
			return
		}
	}
}

// trySession checks that what a signed-in person sends arrives from off the list.
func (tr *trial) trySession(t *testing.T, gates []gate) {
	req := tr.ordinary()
	if tr.oneIn(5) && !*released { // which has no unless
		req = tr.refresh()
	}
	for _, g := range gates {
		if reply := g.send(t, stranger, req); reply.Header.Get("X-Took") != "other" {
			if tr.refused++; tr.refused <= maxShown {
				t.Errorf("fast_path %t: this ordinary request got %d: %v", g.fastPath, reply.Status, req)
			}
			return
		}
	}
}

// A gate is a running logingate.
type gate struct {
	addr     string
	fastPath bool
}

func startGate(t *testing.T, upstream string, fastPath bool) gate {
	g := gate{testenv.FreeAddr(t), fastPath}
	binary, config := rig.Binary(), fmt.Sprintf("fast_path: %t\n", fastPath)
	rules := rules
	if *released {
		binary, config, rules = rig.Released(t), "", strings.Replace(rules, ", unless: {grant_type: [refresh_token]}", "", 1)
	}
	config += fmt.Sprintf("listen: %s\nupstream: http://%s\nallowlist: {file: list.txt}\nclient_ip: {trusted_proxies: [%s]}", g.addr, upstream, proxy)
	dir := t.TempDir()
	rig.WriteFile(t, filepath.Join(dir, "list.txt"), listed+"\n")
	rig.Listening(t, exec.Command(binary, "serve", "--config", rig.WriteFile(t, filepath.Join(dir, "gate.yaml"), config+rules)), g.addr)
	rig.Eventually(t, "the gate has its list", func() bool {
		return g.send(t, listed, cases.Request{Method: http.MethodPost, Target: "/auth/login"}).Header.Get("X-Took") == "login"
	})
	return g
}

// send returns a reply with no status if the connection was cut, as some servers
// do to malformed input.
func (g gate) send(t *testing.T, client string, req cases.Request) cases.Reply {
	t.Helper()
	reply, err := req.With("X-Forwarded-For: "+client).Send(g.addr, proxy)
	if os.IsTimeout(err) || errors.Is(err, syscall.ECONNREFUSED) {
		t.Fatalf("%v: %v", req, err)
	}
	return reply
}
