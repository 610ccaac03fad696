package demo

import (
	"bytes"
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strconv"
	"strings"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/control/console"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/control/store"
)

const placeCookie = "logingate-demo-place"

// A stage passes requests to the gate as if they came from the visitor's
// place, and frames what comes back with the story and its controls. It
// decides nothing.
type stage struct {
	http.Handler
	list       list
	statusPage string
	transport  http.Transport
	story      story
}

func newStage(l list, admin *console.Console) *stage {
	s := &stage{list: l, statusPage: "http://" + l.gate.AdminAddr()}
	toGate := &httputil.ReverseProxy{Rewrite: s.travel, ModifyResponse: s.frame, Transport: &s.transport}
	// A ServeMux would redirect an odd path, which is for the gate to see.
	s.Handler = http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch route := r.Method + " " + r.URL.Path; {
		case route == "POST /demo/place":
			s.move(w, r)
		case route == "POST /demo/list":
			s.editList(w, r)
		case route == "GET /demo/console":
			s.makeLink(w, r)
		case strings.HasPrefix(r.URL.Path+"/", "/console/"):
			admin.Serve(w, r, operator)
		default:
			toGate.ServeHTTP(w, r)
		}
	}))
	return s
}

func placeOf(r *http.Request) place {
	if cookie, err := r.Cookie(placeCookie); err == nil && cookie.Value == cafe.Key {
		return cafe
	}
	return office
}

func (s *stage) move(w http.ResponseWriter, r *http.Request) {
	http.SetCookie(w, &http.Cookie{Name: placeCookie, Value: url.QueryEscape(r.PostFormValue("place")), Path: "/", SameSite: http.SameSiteLaxMode})
	done(w, r, "Moved.")
}

func (s *stage) editList(w http.ResponseWriter, r *http.Request) {
	state := r.PostFormValue("office")
	if state != "on" && state != "off" {
		http.Error(w, "Send office=on or office=off.", http.StatusBadRequest)
		return
	}
	err := s.list.change(r.Context(), state == "on")
	if rule, ok := errors.AsType[store.RuleError](err); ok {
		explain(w, r, "Nothing was changed: "+string(rule)+".")
		return
	} else if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	done(w, r, fmt.Sprintf("The office is %s the list.", state))
}

// explain says why a control did nothing: to a browser, on a page that leads back.
func explain(w http.ResponseWriter, r *http.Request, why string) {
	if !isBrowser(r) {
		http.Error(w, why, http.StatusConflict)
		return
	}
	_ = look.Render(w, http.StatusConflict, pages().Lookup("unchanged"), struct {
		Style template.CSS
		Why   string
	}{template.CSS(style), why}) // the page has no part that can fail
}

// makeLink does what "logingate api link" would, and opens the link.
func (s *stage) makeLink(w http.ResponseWriter, r *http.Request) {
	token, err := signin.AddLink(r.Context(), s.list.store, operator.Name, signin.Person{Name: "you"})
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	http.Redirect(w, r, console.LinkPath(token), http.StatusSeeOther)
}

// travel names the visitor's place to the gate, unless the request names one.
func (s *stage) travel(r *httputil.ProxyRequest) {
	r.SetURL(&url.URL{Scheme: "http", Host: s.list.gate.Addr()})
	const header = "X-Forwarded-For"
	if r.Out.Header[header] = r.In.Header[header]; r.In.Header[header] == nil {
		r.Out.Header.Set(header, placeOf(r.In).Addr)
	}
}

// frame puts a page, the app's or the gate's denial, within the stage's own.
func (s *stage) frame(reply *http.Response) error {
	r := reply.Request
	if !isBrowser(r) {
		return nil
	}
	grant, err := s.list.grantFor(r.Context(), cafe)
	if err != nil {
		return err
	}
	now := scene{placeOf(r), s.list.holdsOffice(), grant != nil, r.URL.Path, reply.StatusCode}
	view := stageView{
		Style: template.CSS(style), Steps: s.story.watch(now), StatusPage: s.statusPage,
		Places: []place{office, cafe}, Place: now.place, OfficeBlock: officeBlock, OfficeListed: now.officeListed, Grant: grant, Status: now.status,
	}
	if reply.Header.Get("Content-Type") != htmlType || reply.Header.Get("Location") != "" {
		return nil
	}
	inner, err := io.ReadAll(reply.Body)
	reply.Body.Close()
	if err != nil {
		return err
	}
	if reply.StatusCode == http.StatusOK {
		view.App = template.HTML(inner) // made by render, from no visitor's text
	} else {
		view.Denial = string(inner)
	}
	var page bytes.Buffer
	if err := pages().ExecuteTemplate(&page, "stage", view); err != nil {
		return err
	}
	reply.Body = io.NopCloser(&page)
	reply.Header.Set("Content-Length", strconv.Itoa(page.Len()))
	reply.Header.Set("Cache-Control", "no-store")
	reply.Header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:")
	return nil
}
