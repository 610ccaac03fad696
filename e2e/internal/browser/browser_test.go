package browser_test

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/logingate/logingate/e2e/internal/browser"
)

func TestAFormIsSentAndItsRefusalRead(t *testing.T) {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		if r.Method == http.MethodPost {
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprintf(w, `<h1>to %s</h1><form method=post><input name=user value=old><button>Go</button></form>`, html.EscapeString(r.FormValue("user")))
	}))
	defer site.Close()

	b := browser.Open(t)
	if status := b.Go(site.URL); status != http.StatusOK {
		t.Fatalf("the form came with status %d", status)
	}
	b.Fill("[name=user]", "new")
	if status, text := b.Follow("button"), b.Text("h1"); status != http.StatusForbidden || text != "to new" {
		t.Errorf("the answer is %d %q", status, text)
	}
	b.Screen(400, 600, "dark")
	if !browser.Eval[bool](b, `innerWidth == 400 && matchMedia("(prefers-color-scheme: dark)").matches`) {
		t.Error("the window is not narrow and dark")
	}
}
