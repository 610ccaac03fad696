package demo

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

var (
	//go:embed pages.html
	markup string
	//go:embed stage.css
	style string

	pages = sync.OnceValue(func() *template.Template { return template.Must(template.New("").Parse(markup)) })
)

const (
	htmlType   = "text/html; charset=utf-8"
	roleCookie = "logingate-demo-role"
)

// A stage passes requests to the gate as if they came from the visitor's role,
// and frames what comes back with the story and its controls. It decides nothing.
type stage struct {
	list         list
	ports        ports
	providerAddr string
	transport    http.Transport
	story        story
}

func (s *stage) statusPage() string { return "http://" + s.list.gate.AdminAddr() }

// handler returns what answers at host's port.
func (s *stage) handler(host string) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /demo/role", s.changeRole)
	mux.HandleFunc("POST /demo/revoke", s.revoke)
	mux.HandleFunc("POST /demo/list", s.editList)
	mux.HandleFunc("GET /demo/console", s.openConsole)
	controls := http.NewCrossOriginProtection().Handler(mux)
	// The mux would redirect an odd path, which is for the gate to see.
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case strings.HasPrefix(r.URL.Path, "/demo/"):
			controls.ServeHTTP(w, r)
		case host == serverHost && strings.HasPrefix(r.URL.Path, "/console"):
			s.forward(w, r, host, administrator)
		default:
			s.forward(w, r, host, roleOf(r))
		}
	})
}

func roleOf(r *http.Request) role {
	if cookie, err := r.Cookie(roleCookie); err == nil {
		for _, role := range roles {
			if role.Key == cookie.Value {
				return role
			}
		}
	}
	return annAtCafe
}

func (s *stage) changeRole(w http.ResponseWriter, r *http.Request) {
	http.SetCookie(w, &http.Cookie{Name: roleCookie, Value: url.QueryEscape(r.PostFormValue("role")), Path: "/", SameSite: http.SameSiteLaxMode})
	done(w, r, "Moved.")
}

func (s *stage) revoke(w http.ResponseWriter, r *http.Request) {
	if err := s.list.revokeTraveller(r.Context()); err != nil {
		fail(w, err)
		return
	}
	done(w, r, "Revoked.")
}

func (s *stage) editList(w http.ResponseWriter, r *http.Request) {
	state := r.PostFormValue("office")
	if state != "on" && state != "off" {
		http.Error(w, "Send office=on or office=off.", http.StatusBadRequest)
		return
	}
	if err := s.list.setOffice(r.Context(), state == "on"); err != nil {
		fail(w, err)
		return
	}
	done(w, r, fmt.Sprintf("The office is %s the list.", state))
}

// openConsole does what "logingate api link" would, and opens the link.
func (s *stage) openConsole(w http.ResponseWriter, r *http.Request) {
	token, err := signin.AddLink(r.Context(), s.list.store, operator.Name, signin.Person{Name: "you"})
	if err != nil {
		fail(w, err)
		return
	}
	http.Redirect(w, r, s.ports.url(serverHost)+console.LinkPath(token), http.StatusSeeOther)
}

// fail says why a control did not work.
func fail(w http.ResponseWriter, err error) {
	if rule, ok := errors.AsType[store.RuleError](err); ok {
		http.Error(w, "Nothing was changed: "+string(rule)+".", http.StatusConflict)
		return
	}
	http.Error(w, err.Error(), http.StatusInternalServerError)
}

// A stageView is all that the stage's page shows.
type stageView struct {
	Style                      template.CSS
	Steps                      []stepView
	Roles                      []role
	Role                       role
	Host                       string
	Notebook, Wiki, StatusPage string // URLs
	Granted                    bool

	// One of the next two is set: what the gate answered, or what the app did.
	Denial string
	App    template.HTML
	Status int
}

// frame ticks off the steps that a site's reply completes. If its body is a page, the app's or
// the gate's denial, it returns that within the stage's own.
func (s *stage) frame(reply *http.Response, body []byte, host string, who role) ([]byte, error) {
	now := scene{who, host, reply.Request.URL.Path, reply.StatusCode, s.list.holdsBrowser()}
	view := stageView{
		Style: template.CSS(style), Steps: s.story.watch(now), Roles: roles, Role: who, Host: host,
		Notebook: s.ports.url(notebookHost), Wiki: s.ports.url(wikiHost), StatusPage: s.statusPage(),
		Granted: now.granted, Status: now.status,
	}
	if reply.Header.Get("Content-Type") != htmlType || reply.Header.Get("Location") != "" {
		return body, nil
	}
	if reply.StatusCode == http.StatusOK {
		view.App = template.HTML(body) // made by an app's render, from no visitor's text
	} else {
		view.Denial = string(body) + `<base target="_top">` // its link leaves the frame
	}
	reply.Header.Set("Cache-Control", "no-store")
	reply.Header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:")
	var page bytes.Buffer
	err := pages().ExecuteTemplate(&page, "stage", view)
	return page.Bytes(), err
}
