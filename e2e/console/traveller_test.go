package console_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/e2e/internal/browser"
	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/control/database/pgtest"
	"github.com/logingate/logingate/internal/testing/testenv"
)

const cafe = "203.0.113.9"

func TestTheTravellerOnSQLite(t *testing.T) {
	t.Parallel()
	l, addr := list{dir: t.TempDir()}, testenv.FreeAddr(t)
	l.serve(t, addr)
	travel(t, l, addr, addr)
	collide(t, l, addr, addr)
}

func TestTheTravellerOnTwoReplicas(t *testing.T) {
	t.Parallel()
	l, one, two := list{t.TempDir(), pgtest.New(t).Database(t)}, testenv.FreeAddr(t), testenv.FreeAddr(t)
	l.serve(t, one)
	l.serve(t, two)
	travel(t, l, one, two)
	collide(t, l, one, two)
}

// travel plays the story with a gate on each replica. The administrator signs in
// at one, and lets the traveller in at the other, to the first one's gate.
func travel(t *testing.T, l list, one, two string) {
	git, wiki := l.gate(t, "git", one), l.gate(t, "wiki", two)
	ann := newPerson(t)
	ann.useLink(l, one, "ann")
	ann.press(`nav [href$=list]`, http.StatusOK)
	for _, network := range []string{"127.0.0.1", "198.51.100.0/24"} {
		ann.Fill("#add [name=network]", network)
		ann.press("#add [name=network]", http.StatusOK)
	}
	ann.press(`[href$="to=on"]`, http.StatusOK)
	ann.press("#confirm", http.StatusOK)
	awaitLogin(t, git, "192.0.2.1", http.StatusForbidden)
	awaitLogin(t, wiki, "192.0.2.1", http.StatusForbidden)
	awaitLogin(t, git, "198.51.100.7", http.StatusOK)
	awaitLogin(t, wiki, "198.51.100.8", http.StatusOK)

	traveller := newPerson(t)
	traveller.SendHeader("X-Forwarded-For", cafe)
	traveller.open("http://"+git+"/login", http.StatusForbidden)
	reference := traveller.Text("#reference")

	ann.open("https://"+two+"/console/", http.StatusOK)
	rig.Eventually(t, "the console finds the reference", func() bool {
		ann.Fill("[name=reference]", reference)
		ann.press("[name=reference]", http.StatusOK)
		return strings.Contains(ann.Text("#refusals"), cafe)
	})
	letIn := func(length, unit string) {
		t.Helper()
		ann.open("https://"+two+"/console/refusals?reference="+reference, http.StatusOK)
		ann.press("#refusals td a", http.StatusOK)
		ann.WantText("main", cafe+"/32", "Only git")
		ann.Fill("[name=length]", length)
		ann.Choose("[name=unit]", unit)
		ann.press("#confirm", http.StatusOK)
	}
	letIn("1", "days")
	ann.WantText("#grants", cafe, "24 hours", "git", reference)
	awaitLogin(t, git, cafe, http.StatusOK)
	traveller.open("http://"+git+"/login", http.StatusOK)
	traveller.open("http://"+wiki+"/login", http.StatusForbidden)

	// A grant of six seconds takes the place of the day's. However slow the
	// machine, she must be refused again, and not before it has run out.
	runsOut := time.Now().Add(6 * time.Second)
	letIn("0.1", "minutes")
	ann.press("#grants tbody tr:last-child button", http.StatusOK)
	awaitLogin(t, git, cafe, http.StatusForbidden)
	if early := time.Until(runsOut); early > 0 {
		t.Errorf("she was refused %v before her grant ran out", early)
	}
	traveller.open("http://"+git+"/inbox", http.StatusOK)
	ann.press(`nav [href$=grants]`, http.StatusOK)
	ann.WantText("#grants", "No grant is in force")

	ann.press(`nav [href$=list]`, http.StatusOK)
	ann.press(`[aria-label="Remove 198.51.100.0/24"]`, http.StatusOK)
	ann.WantText("main", "2 logins from 2 addresses", "198.51.100.7", "198.51.100.8")
	ann.press("#confirm", http.StatusOK)
	awaitLogin(t, git, "198.51.100.7", http.StatusForbidden)
	ann.press(`nav [href$=audit]`, http.StatusOK)
	ann.WantText("#audit", "console:ann", "127.0.0.1", "Added a grant", "Removed from the list")
	rig.Eventually(t, "both gates are up to date", func() bool {
		ann.press(".brand", http.StatusOK)
		return strings.Contains(ann.Text(".tiles"), "2 up to date")
	})

	rig.Run(t, l.command("signout", "ann"))
	ann.open("https://"+one+"/console/", http.StatusUnauthorized)
	ann.open("https://"+two+"/console/", http.StatusUnauthorized)
}

// collide has two administrators, each at a replica, click twice and work from old pages.
func collide(t *testing.T, l list, one, two string) {
	ann, bob := newPerson(t), newPerson(t)
	ann.open(rig.Run(t, l.command("link", "ann", "--host", one)), http.StatusOK)
	ann.DoubleClick("#sign-in")
	ann.WantText("header", "Sign out")
	bob.useLink(l, two, "bob")

	ann.open("https://"+one+"/console/list", http.StatusOK)
	ann.Fill("#add [name=network]", "192.0.2.0/24")
	ann.press("#add [name=network]", http.StatusOK)
	ann.press(`[aria-label="Edit 192.0.2.0/24"]`, http.StatusOK)
	bob.open("https://"+two+"/console/list", http.StatusOK)
	bob.press(`[aria-label="Disable 192.0.2.0/24"]`, http.StatusOK)
	bob.press("#confirm", http.StatusOK)
	ann.Fill("[name=comment]", "Branch")
	ann.press("#save", http.StatusConflict)
	ann.WantText("main", "Someone has changed this", "It is disabled", "Branch")

	ann.open("https://"+one+"/console/grants?entry="+cafe, http.StatusOK)
	ann.DoubleClick("#add button")
	ann.WantText("#done", "Granted")
	ann.Back()
	browser.Eval[string](ann.Browser, `document.querySelector("[name=entry]").value = "`+cafe+`"`) // the browser may have emptied it
	ann.DoubleClick("#add button")
	bob.open("https://"+two+"/console/grants", http.StatusOK)
	bob.press("#grants tbody button", http.StatusOK)
	bob.WantText("main", "Revoked", "No grant is in force")
}
