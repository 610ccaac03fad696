package api_test

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
	"github.com/logingate/logingate/internal/testing/testenv"
)

func TestAnOlderReplicaNeverSignsTheHelpdeskIn(t *testing.T) {
	s, addr, oldAddr := site{dir: t.TempDir()}, testenv.FreeAddr(t), testenv.FreeAddr(t)
	s.serve(t, addr)
	site{dir: s.dir, binary: rig.Release(t, rig.SecondRelease)}.serve(t, oldAddr)

	browser := s.https(t)
	browser.Jar, _ = cookiejar.New(nil) // a cookie goes to every port of its host
	status := func(reply *http.Response, err error) int {
		t.Helper()
		check(t, err)
		reply.Body.Close()
		return reply.StatusCode
	}
	signIn := func(flags ...string) (atOld, atNew, thenAtOld int) {
		link, err := url.Parse(rig.Run(t, s.command(append([]string{"link", "hal", "--host", addr}, flags...)...)))
		check(t, err)
		return status(browser.Get("https://" + oldAddr + link.RequestURI())), //nolint:bodyclose // status closes it
			status(browser.PostForm("https://"+addr+"/console/link", link.Query())), //nolint:bodyclose // likewise
			status(browser.Get("https://" + oldAddr + "/console/")) //nolint:bodyclose // likewise
	}
	if a, b, c := signIn("--helpdesk"); a != http.StatusForbidden || b != http.StatusOK || c != http.StatusUnauthorized {
		t.Errorf("the helpdesk got %d, %d and %d", a, b, c)
	}
	if a, b, c := signIn(); a != http.StatusOK || b != http.StatusOK || c != http.StatusOK {
		t.Errorf("an administrator got %d, %d and %d", a, b, c)
	}

	atNew, atOld := s.edgerc(t, "new", addr), s.edgerc(t, "old", oldAddr)
	s.call(t, atNew, "grant", "add", "203.0.113.9", "--person", "hal")
	contains(t, s.call(t, atOld, "grant", "list"), "203.0.113.9")
	out, _ := s.logingate("grant", "revoke", "--person", "hal", "--edgerc", atOld, "--ca-file", s.caFile()).CombinedOutput()
	contains(t, string(out), "older logingate")
	contains(t, s.call(t, atNew, "grant", "revoke", "--person", "hal"), "Ended 1 grant, 2 sign-ins")
}
