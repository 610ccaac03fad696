package middleware_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"net/netip"

	"github.com/logingate/logingate/matcher"
	"github.com/logingate/logingate/middleware"
	gatesync "github.com/logingate/logingate/sync"
)

func Example() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()

	list := new(matcher.Matcher)
	syncer, err := gatesync.New(list, gatesync.Config{Source: gatesync.File("testdata/allowlist.txt")})
	if err != nil {
		log.Panic(err)
	}
	go syncer.Run(ctx)
	if err := syncer.Wait(ctx); err != nil {
		log.Panic(err)
	}
	gate, err := middleware.New(list, middleware.Config{Login: []middleware.Route{{Path: "/login"}}})
	if err != nil {
		log.Panic(err)
	}
	app := gate.Handler(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))

	for _, visit := range []struct{ from, path string }{
		{"198.51.100.7", "/login"},
		{"203.0.113.9", "/login"},
		{"203.0.113.9", "/inbox"},
	} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, visit.path, nil)
		r.RemoteAddr = visit.from + ":4711"
		app.ServeHTTP(w, r)
		fmt.Println(visit.from, visit.path, w.Code)
	}
	// Output:
	// 198.51.100.7 /login 200
	// 203.0.113.9 /login 403
	// 203.0.113.9 /inbox 200
}

func ExampleGate_Check() {
	snapshot, err := matcher.NewSnapshot(matcher.List{Blocks: []matcher.Block{
		{Prefix: netip.MustParsePrefix("198.51.100.0/24"), Comment: "office"},
	}})
	if err != nil {
		log.Fatal(err)
	}
	list := new(matcher.Matcher)
	list.Store(snapshot)
	gate, err := middleware.New(list, middleware.Config{
		Login:          []middleware.Route{{Path: "/login"}},
		TrustedProxies: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")},
	})
	if err != nil {
		log.Fatal(err)
	}

	r := httptest.NewRequest(http.MethodPost, "/x/..//LOGIN.json", nil)
	r.RemoteAddr = "192.0.2.2:4711"
	r.Header.Set("X-Forwarded-For", "198.51.100.7")
	d := gate.Check(r)
	fmt.Println(d.Outcome, d.Reason, d.Client, d.Rule, d.Block.Comment)
	// Output: allow listed 198.51.100.7 /login office
}

// A denial of your own learns from the context why the request was refused.
func ExampleFromContext() {
	denial := func(w http.ResponseWriter, r *http.Request) {
		d, _ := middleware.FromContext(r.Context())
		http.Error(w, "No sign-in for "+d.Client.String()+": "+string(d.Reason), d.Reason.Status())
	}
	gate, err := middleware.New(new(matcher.Matcher), middleware.Config{
		Presets: []string{"wordpress"},
		Denial:  http.HandlerFunc(denial),
	})
	if err != nil {
		log.Fatal(err)
	}

	w := httptest.NewRecorder()
	gate.Handler(http.NotFoundHandler()).ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/xmlrpc.php", nil))
	fmt.Println(w.Code, w.Body)
	// Output: 503 No sign-in for 192.0.2.1: no_list
}
