package apiserver

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/list/protocol"
)

// Gates that are behind by any number of editions must come to hold just what a
// whole reading would give them.
func TestChangesAddUpToTheWhole(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var e edition
	var gates [4]*protocol.Access
	var partial, whole int
	for step := range 2000 {
		now := &protocol.Access{URL: fmt.Sprint(random.IntN(2)), Sites: map[string]protocol.AccessSite{}}
		for range random.IntN(4) {
			site := protocol.AccessSite{Offered: random.IntN(2) == 0, Browsers: map[string]protocol.Browser{}}
			for range random.IntN(4) {
				site.Browsers[fmt.Sprint(random.IntN(4))] = protocol.Browser{Person: "ann", Expires: 1 + random.Int64N(2)}
			}
			now.Sites[fmt.Sprint(random.IntN(3))] = site
		}
		e = e.next(now, "", time.Time{})
		for i, held := range gates {
			if random.IntN(1+i*i*i*3) > 0 {
				continue
			}
			if held == nil || e.since(held.Edition) == nil {
				gates[i], whole = now, whole+1
				continue
			}
			before, _ := json.Marshal(held)
			sent, _ := json.Marshal(e.since(held.Edition))
			var changes protocol.Access
			if err := json.Unmarshal(sent, &changes); err != nil {
				t.Fatal(err)
			}
			gates[i], partial = held.With(&changes), partial+1
			if after, _ := json.Marshal(held); !gates[i].Equal(now) || gates[i].Edition != now.Edition || string(after) != string(before) {
				t.Fatalf("step %d: %s with %s gave %+v, want %+v", step, before, sent, gates[i], now)
			}
		}
	}
	if partial < 1000 || whole <= len(gates) || len(e.steps) != maxSteps {
		t.Errorf("%d partial readings and %d whole ones, and %d steps are kept", partial, whole, len(e.steps))
	}
}
