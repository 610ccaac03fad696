package demo

import (
	"fmt"
	"io"
	"net/http"
	"sync"

	"github.com/logingate/logingate/internal/list/protocol"
)

const (
	traveller = "ann@example.com"
	deskAddr  = "192.0.2.1" // the administrator's
)

// A role is someone whom the visitor can pretend to be, at some place. Each
// address is one of those set aside for documentation.
type role struct {
	Key, Name, Addr string
	person          string // whose cookies the browser sends
}

var (
	annAtCafe   = role{"cafe", "Ann at a café", "203.0.113.9", "ann"}
	annAtHotel  = role{"hotel", "Ann at her hotel", "192.0.2.44", "ann"}
	annAtOffice = role{"office", "Ann at the office", "198.51.100.7", "ann"}
	stranger    = role{"stranger", "A stranger at the café", annAtCafe.Addr, "stranger"}
	roles       = []role{annAtCafe, annAtHotel, annAtOffice, stranger}

	// Whoever opens the console is the administrator.
	administrator = role{Addr: deskAddr, person: "administrator"}
)

// A scene is one request of the browser's to a site, and how it went.
type scene struct {
	role       role
	host, path string
	status     int
	granted    bool // the gate admits a browser of Ann's
}

func (s scene) isAccepted(path string) bool { return s.path == path && s.status == http.StatusSeeOther }
func (s scene) isRefused() bool             { return s.path == "/login" && s.status == http.StatusForbidden }

// A step is one thing for the visitor to do, and what they will see.
type step struct {
	Do, See string

	playedBy func(scene) bool
	after    int // if set, it counts only after the step of that number
}

var steps = [...]step{{
	Do: "Sign in from the café.", See: "Refused, with the right password: only the office and the VPN are on the list.",
	playedBy: func(s scene) bool { return s.role == annAtCafe && s.isRefused() },
}, {
	Do: "Let yourself in.", See: "Press “Let me in from here”, and prove who you are. No administrator is woken.",
	playedBy: func(s scene) bool { return s.isAccepted(protocol.WaitPage) },
}, {
	Do: "Go to the hotel, and sign in.", See: "Your browser was let in, not the café's address.",
	playedBy: func(s scene) bool { return s.role == annAtHotel && s.isAccepted("/login") },
}, {
	Do: "Sign in to the wiki too.", See: "Press the same button. This time it asks nothing.",
	playedBy: func(s scene) bool { return s.granted && s.host == wikiHost && s.isAccepted("/login") },
}, {
	Do: "Be the stranger, and sign in.", See: "Refused, with Ann's password and at her table.",
	playedBy: func(s scene) bool { return s.role == stranger && s.isRefused() },
}, {
	Do: "Revoke Ann.", See: "That ends her grant at both sites.", after: 2,
	playedBy: func(s scene) bool { return !s.granted },
}, {
	Do: "As Ann, save a note.", See: "Her session goes on.", after: 6,
	playedBy: func(s scene) bool { return s.isAccepted("/notes") },
}, {
	Do: "Sign out, and sign in again.", See: "Refused: she cannot begin a new one.", after: 6,
	playedBy: func(s scene) bool { return s.role != stranger && s.isRefused() },
}}

// A story ticks off the steps as they really happen, in any order.
type story struct {
	mu     sync.Mutex
	played [len(steps)]bool
}

type stepView struct {
	step
	State string // "done", "next" or "later"
}

func (s *story) watch(now scene) []stepView {
	s.mu.Lock()
	defer s.mu.Unlock()
	views := make([]stepView, len(steps))
	state := "next"
	for i, step := range steps {
		views[i] = stepView{step, "done"}
		isDue := step.after == 0 || s.played[step.after-1]
		if s.played[i] = s.played[i] || (isDue && step.playedBy(now)); !s.played[i] {
			views[i].State, state = state, "later"
		}
	}
	return views
}

// guide has double quotes only, which every shell reads alike.
const guide = `logingate demo: a real gate in front of two tiny apps, on this machine only.

  Open %[1]s in a browser. You are Ann, at a café: be refused,
  let yourself in with no administrator, and be revoked.

Or try the list from another terminal. The header stands in for where you are:
the office is %[4]s, and a café is %[5]s.

  # From the café, signing in is refused: 403.
  curl -H "X-Forwarded-For: %[5]s" -d "user=demo&password=demo" %[1]s/login

  # From the office it works.
  curl -H "X-Forwarded-For: %[4]s" -d "user=demo&password=demo" -c "%[3]s" %[1]s/login

  # Take the office off the list.
  curl -d office=off %[1]s/demo/list

  # The session goes on...
  curl -H "X-Forwarded-For: %[4]s" -b "%[3]s" %[1]s/

  # ...but the next sign-in is refused: 403.
  curl -H "X-Forwarded-For: %[4]s" -d "user=demo&password=demo" %[1]s/login

  # Put the office back.
  curl -d office=on %[1]s/demo/list

The administrator's console is at %[1]s/demo/console
The gate's status page is at %[2]s
Press Ctrl-C to stop.
`

func writeGuide(w io.Writer, site, statusPage, cookieJar string) error {
	_, err := fmt.Fprintf(w, guide, site, statusPage, cookieJar, annAtOffice.Addr, annAtCafe.Addr)
	return err
}
