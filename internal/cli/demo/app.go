package demo

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/logingate/logingate/internal/base/words"
)

// The app's one account.
const (
	user     = "demo"
	password = "demo"
)

const sessionCookie = "session"

// An app is an upstream: some notes behind a sign-in form. Like any app
// behind the gate, it knows nothing of the list.
type app struct {
	name    string
	session string
	notes   atomic.Int32
}

func newApp(name string) http.Handler {
	a := &app{name: name, session: rand.Text()}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", a.home)
	mux.HandleFunc("GET /login", a.home)
	mux.HandleFunc("POST /login", a.signIn)
	mux.HandleFunc("POST /logout", a.signOut)
	mux.HandleFunc("POST /notes", a.saveNote)
	return mux
}

func (a *app) signedIn(r *http.Request) bool {
	cookie, err := r.Cookie(sessionCookie)
	return err == nil && cookie.Value == a.session
}

func (a *app) home(w http.ResponseWriter, r *http.Request) {
	switch {
	case isBrowser(r) && a.signedIn(r):
		a.render(w, "notes", words.Count(int(a.notes.Load()), "note"))
	case isBrowser(r):
		a.render(w, "sign-in", "")
	case a.signedIn(r):
		fmt.Fprintf(w, "Still signed in as %s.\n", user)
	default:
		fmt.Fprintln(w, "Not signed in.")
	}
}

func (a *app) signIn(w http.ResponseWriter, r *http.Request) {
	if r.PostFormValue("user") != user || r.PostFormValue("password") != password {
		const wrong = `The user and the password are both "demo".`
		if isBrowser(r) {
			a.render(w, "sign-in", wrong)
		} else {
			http.Error(w, wrong, http.StatusUnauthorized)
		}
		return
	}
	http.SetCookie(w, &http.Cookie{Name: sessionCookie, Value: a.session, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	done(w, r, "Signed in as "+user+".")
}

func (a *app) signOut(w http.ResponseWriter, r *http.Request) {
	http.SetCookie(w, &http.Cookie{Name: sessionCookie, Path: "/", MaxAge: -1})
	done(w, r, "Signed out.")
}

func (a *app) saveNote(w http.ResponseWriter, r *http.Request) {
	if !a.signedIn(r) {
		http.Error(w, "Not signed in.", http.StatusUnauthorized)
		return
	}
	a.notes.Add(1)
	done(w, r, "Saved.")
}

// render writes one of the app's pages, which are fragments for the stage to frame.
func (a *app) render(w http.ResponseWriter, page, text string) {
	w.Header().Set("Content-Type", htmlType)
	_ = pages().ExecuteTemplate(w, page, struct{ Name, Text string }{a.name, text}) // an error means that the visitor has gone
}

func isBrowser(r *http.Request) bool { return strings.Contains(r.Header.Get("Accept"), "text/html") }

// done sends a browser home, and tells any other client what happened.
func done(w http.ResponseWriter, r *http.Request, what string) {
	if isBrowser(r) {
		http.Redirect(w, r, "/", http.StatusSeeOther)
		return
	}
	fmt.Fprintln(w, what)
}
