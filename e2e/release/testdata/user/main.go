// This program uses the library as someone outside the repository would.
package main

import (
	"context"
	"fmt"
	"log"
	"net/http/httptest"

	"github.com/logingate/logingate/matcher"
	"github.com/logingate/logingate/middleware"
	gatesync "github.com/logingate/logingate/sync"
)

func main() {
	list := new(matcher.Matcher)
	syncer, err := gatesync.New(list, gatesync.Config{Source: gatesync.File("allowlist.txt")})
	if err != nil {
		log.Fatal(err)
	}
	if err := syncer.Sync(context.Background()); err != nil {
		log.Fatal(err)
	}
	gate, err := middleware.New(list, middleware.Config{Login: []middleware.Route{{Path: "/login"}}})
	if err != nil {
		log.Fatal(err)
	}
	for _, client := range []string{"192.0.2.1", "198.51.100.1"} {
		r := httptest.NewRequest("POST", "/login", nil)
		r.RemoteAddr = client + ":1234"
		fmt.Println(client, gate.Check(r).Outcome)
	}
}
