package cli_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/apiserver/apitest"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

// TestGrantScripts gives each script a real server, which it reaches with no
// flag. $AKAMAI and $RELEASED are the hosts of servers that have no grants.
func TestGrantScripts(t *testing.T) {
	atAkamai, atReleased := withoutGrants(t, ""), withoutGrants(t, "r")
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/grant",
		RequireExplicitExec: true,
		Cmds:                map[string]func(*testscript.TestScript, bool, []string){"report": report, "status": status},
		Setup: func(env *testscript.Env) error {
			server := apitest.Start(env.T().(testing.TB), apiserver.Config{})
			env.Values["store"] = server.Store
			env.Vars = append(env.Vars, "LOGINGATE_ALLOWLIST_AKAMAI_CA_FILE="+server.CAFile, "HOME="+env.WorkDir, "USERPROFILE="+env.WorkDir,
				"AKAMAI="+atAkamai, "RELEASED="+atReleased)
			return os.Rename(server.Edgerc, env.WorkDir+"/.edgerc")
		},
	})
}

// withoutGrants starts a server that can be asked for its switch and its one
// block, and fails the test at anything else. It returns its host.
func withoutGrants(t *testing.T, revision string) string {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		const block = `{"cidrBlockId": 1, "cidrBlock": "198.51.100.0/24", "enabled": true}`
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set(protocol.RevisionHeader, revision)
		body, ok := map[string]string{"GET /status": `{"enabled": true}`, "GET ": "[" + block + "]"}[r.Method+" "+strings.TrimPrefix(r.URL.Path, akamai.V3.BasePath())]
		if !ok {
			t.Errorf("a server without grants was sent %s %s", r.Method, r.URL)
		}
		fmt.Fprint(w, body)
	}))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// report is the script command "report login CLIENT SITE AGE COUNT" or "report
// refusal CLIENT SITE AGE REFERENCE". It records what a gate would send.
func report(ts *testscript.TestScript, _ bool, args []string) {
	age, err := time.ParseDuration(args[3])
	ts.Check(err)
	r := protocol.Report{Instance: rand.Text(), Sequence: 1, Name: "gate", Version: "v1", Revision: protocol.Revision{Blocks: "r", Grants: "g"}}
	if args[0] == "refusal" {
		r.References = []protocol.Reference{{Client: args[1], Site: args[2], Time: time.Now().Add(-age), Reference: args[4]}}
	} else {
		n, err := strconv.ParseInt(args[4], 10, 64)
		ts.Check(err)
		r.Counts = []protocol.Count{{Client: args[1], Site: args[2], Last: time.Now().Add(-age), N: n}}
	}
	ts.Check(reports.NewRecorder(ts.Value("store").(*store.Store).DB).Record(context.Background(), r))
}

// "check" would otherwise say of a revoked grant, once its time is over, that it expired.
func TestPastGrantsLeaveOutTheRevoked(t *testing.T) {
	s, by := apitest.Start(t, apiserver.Config{}).Store, store.Actor{Name: "ann", AdminFrom: true}
	for _, entry := range []string{"192.0.2.1", "192.0.2.2"} {
		if _, err := s.AddGrant(t.Context(), by, store.GrantDraft{Entry: entry}); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := s.RevokeGrant(t.Context(), by, 1); err != nil {
		t.Fatal(err)
	}
	if past, err := s.PastGrants(t.Context()); err != nil || len(past) != 1 || past[0].Entry != "192.0.2.2/32" {
		t.Errorf("got %v, %v", past, err)
	}
}
