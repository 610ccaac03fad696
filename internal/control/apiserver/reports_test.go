package apiserver_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/control/apiserver"
	"github.com/logingate/logingate/internal/control/reports"
	"github.com/logingate/logingate/internal/list/protocol"
)

// report returns a report's body, with further members.
func report(members string) string {
	return fmt.Sprintf(`{"instance": "a", "sequence": 1, "name": "gate", "version": "v1", "revision": "r", "grants": "g"%s}`, members)
}

func TestReports(t *testing.T) {
	c := start(t, apiserver.Config{})
	c.add(office)
	c.do("POST", v3+"/enable", "").is(204)
	revision, gate, now := c.revision(), c.as(c.server.Reader).at(outside), time.Now().Format(time.RFC3339)
	good := report(fmt.Sprintf(`, "later": 1, "counts": [{"client": %q, "site": "git", "count": 2, "last": %q}],
		"references": [{"reference": "abc", "client": %q, "site": "git", "time": %[2]q, "noise": 1}]`, office, now, outside))

	for _, wrong := range [][2]string{
		{`"a"`, `""`}, {`"sequence": 1`, `"sequence": 0`}, {`"gate"`, `"\u001b[2J"`}, {`"gate"`, `"` + strings.Repeat("a", 201) + `"`}, {`"r"`, `""`},
		{`"count": 2`, `"count": -2`}, {`"count": 2`, `"count": 9223372036854775807`}, {`"count": 2`, `"count": "2"`}, {office, "<script>"},
		{`"git"`, `"a b"`}, {`"abc"`, `"a\u0000"`}, {`"noise": 1`, `"noise": -1`}, {`"last"`, `"first"`}, {now, "now"}, {`}]`, `}`},
	} {
		gate.do("POST", protocol.ReportsPath, strings.Replace(good, wrong[0], wrong[1], 1)).is(400, "invalid-request")
	}
	gate.do("POST", protocol.ReportsPath, report(`, "counts": [{}`+strings.Repeat(",{}", 1000)+`]`)).is(400, "over 1000 rows")
	gate.do("POST", protocol.ReportsPath, good+strings.Repeat(" ", protocol.MaxBodyBytes)).is(413)
	gate.send(gate.request("POST", protocol.ReportsPath, good, gate.sign("POST", protocol.ReportsPath, report("")))).is(401)
	gate.do("GET", protocol.ImpactPath+"?block=1", "").is(200, `"known":false`)

	signature := gate.sign("POST", protocol.ReportsPath, good)
	for range 2 {
		gate.send(gate.request("POST", protocol.ReportsPath, good, signature)).is(204)
	}
	gate.do("GET", protocol.RefusalsPath+"?reference=abc", "").is(200, `[{"client":"`+outside+`","site":"git","reference":"abc","count":1,`)
	gate.do("GET", protocol.ImpactPath+"?block=1", "").is(200, `"logins":2`, office)
	gate.do("GET", protocol.ImpactPath+"?block=2", "").is(404)
	gate.do("GET", protocol.RefusalsPath+"?since=7d", "").is(400, "since")
	gate.do("GET", protocol.RefusalsPath+"?client=Ann", "").is(400, "client")
	if c.revision() != revision {
		t.Error("a report moved the revision")
	}
}

func TestRefusalsPastTheLastRowAreFolded(t *testing.T) {
	c := start(t, apiserver.Config{})
	const total = protocol.MaxRefusalRows + 1000
	r := protocol.Report{Instance: "a", Name: "gate", Version: "v1", Revision: protocol.Revision{Blocks: "r", Grants: "g"}}
	for i := range total {
		r.References = append(r.References, protocol.Reference{Reference: fmt.Sprint(i), Client: fmt.Sprintf("2001:db8::%x", i), Site: "git", Time: time.Now()})
		if len(r.References) == 1000 {
			r.Sequence++
			if err := reports.NewRecorder(c.server.Store.DB).Record(t.Context(), r); err != nil {
				t.Fatal(err)
			}
			r.References = nil
		}
	}
	var rows []protocol.Refused
	if err := json.Unmarshal([]byte(c.do("GET", protocol.RefusalsPath, "").is(200).body), &rows); err != nil || len(rows) != protocol.MaxRefusalRows {
		t.Fatalf("got %d rows, %v", len(rows), err)
	}
	if last := rows[len(rows)-1]; last.Client != protocol.OtherClients || last.Count != 1001 {
		t.Errorf("the last row is %+v", last)
	}
}
