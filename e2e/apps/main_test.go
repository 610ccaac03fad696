// Package apps runs real apps behind the gate, each with its preset.
package apps

import (
	"net/http"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }

// Each app has the users alice, whom the tests log in, and guest.
const password = "correct-horse"

// An app is a running app, and what the tests need to know of it.
type app struct {
	preset string
	addr   string
	base   string // the path that it is mounted at, if not the root

	// keepsUser says that the app takes no login from a visitor who has a session.
	keepsUser bool

	// logIn uses the app's own form.
	logIn func(v *visitor, user string) reply

	// knows reports whether the visitor has a session as alice.
	knows func(*visitor) bool

	// ways holds every way in which alice can log in.
	ways []way

	// work reads, saves, uploads and logs out, and checks each result.
	work func(*testing.T, *visitor)
}

// A way is one way to log in.
type way struct {
	name string
	try  func(*visitor) reply

	// shows is text that only alice is sent, for a way that starts no session.
	shows string
}

// attempt tries w through addr with no cookies, and reports whether it logged in.
func (a app) attempt(t *testing.T, w way, addr, from string) (reply, bool) {
	v := newVisitor(t, addr, from)
	r := w.try(v)
	if w.shows != "" {
		return r, r.has(w.shows)
	}
	return r, a.knows(v.at(a.addr))
}

func (a app) mustLogIn(t *testing.T, w way, addr, from string) {
	t.Helper()
	if r, in := a.attempt(t, w, addr, from); !in {
		t.Fatalf("no login at %s from %s: %v", addr, from, r)
	}
}

func (a app) mustBeRefused(t *testing.T, w way, addr string) {
	t.Helper()
	if r, in := a.attempt(t, w, addr, stranger); in || !r.refused() {
		t.Fatalf("from off the list, logged in: %t; %v", in, r)
	}
}

// claim takes over an app that has no user yet, by a request that works only once.
func (a app) claim(t *testing.T, setUp request) reply {
	t.Helper()
	g := startGate(t, a.addr, a.rules())
	a.mustBeRefused(t, way{try: setUp.from, shows: "alice"}, g.addr)
	return setUp.from(newVisitor(t, g.addr, member))
}

// commonWays returns the plain login, and one that comes with guest's session.
func (a app) commonWays() []way {
	form := way{name: "the form", try: func(v *visitor) reply { return a.logIn(v, "alice") }}
	if a.keepsUser {
		return []way{form}
	}
	return []way{form, {name: "with a session cookie", try: func(v *visitor) reply {
		if r := a.logIn(v.at(a.addr), "guest"); r.status >= http.StatusBadRequest {
			v.t.Fatalf("guest could not log in: %v", r)
		}
		return a.logIn(v, "alice")
	}}}
}

// rules returns the part of a gate's config that guards a.
func (a app) rules() string {
	return "login: {presets: [" + a.preset + "], preset_base: " + a.base + "/}\n"
}

// test holds a to both promises.
func (a app) test(t *testing.T) {
	ways := append(a.commonWays(), a.ways...)
	const wrongRule = "login: {routes: [{path: /sign-in}]}\n"

	t.Run("hints", func(t *testing.T) { a.measureHints(t, ways) })

	t.Run("logins", func(t *testing.T) {
		g := startGate(t, a.addr, a.rules())
		for _, w := range ways {
			t.Run(w.name, func(t *testing.T) {
				a.mustLogIn(t, w, a.addr, stranger)
				a.mustBeRefused(t, w, g.addr)
				a.mustLogIn(t, w, g.addr, member)
			})
		}
	})

	t.Run("a session outlives its block", func(t *testing.T) {
		a.testSession(t, startGate(t, a.addr, a.rules()))
	})

	t.Run("the pass closes a login that the rule misses", func(t *testing.T) {
		a.mustLogIn(t, ways[0], startGate(t, a.addr, wrongRule).addr, stranger)

		g := startGate(t, a.addr, wrongRule+withPass(t, "[]"))
		for _, w := range ways {
			t.Run(w.name, func(t *testing.T) { a.mustBeRefused(t, w, g.addr) })
		}
		t.Run("and a session still outlives its block", func(t *testing.T) { a.testSession(t, g) })
	})
}

func (a app) testSession(t *testing.T, g gate) {
	v := newVisitor(t, g.addr, member)
	if r := a.logIn(v, "alice"); !a.knows(v) {
		t.Fatalf("no login from on the list: %v", r)
	}
	g.removeMember(t, a.logIn)
	if !a.knows(v) {
		t.Fatal("the session ended when its block was removed")
	}
	a.work(t, v)
	if a.knows(v.at(a.addr)) {
		t.Error("the session outlived its logout")
	}
}
