package compare

import "fmt"

// A target is a bound on the ratio of two entrants of one comparison.
type target struct {
	title        string
	comparison   string
	ours, theirs pick
	figure       func(*entrant) series
	bound        bound
}

type pick struct {
	server *server
	blocks int
}

type bound struct {
	relation relation
	limit    float64
}

type relation string

const (
	atLeast relation = "at least"
	atMost  relation = "at most"
	below   relation = "below"
)

func (b bound) holds(ratio float64) bool {
	return b.relation == atLeast && ratio >= b.limit || b.relation == atMost && ratio <= b.limit || b.relation == below && ratio < b.limit
}

func (b bound) String() string { return fmt.Sprintf("%s %g", b.relation, b.limit) }

func rate(e *entrant) series      { return e.rates }
func memory(e *entrant) series    { return series{e.loadMiB} }
func startTime(e *entrant) series { return e.starts }

var targets = []target{
	{"Sessions a second, against HAProxy", "sessions", pick{logingate, 0}, pick{haproxy, 0}, rate, bound{atLeast, 0.35}},
	{"Sessions a second, against Caddy", "sessions", pick{logingate, 0}, pick{caddy, 0}, rate, bound{atLeast, 1.3}},
	{"Sessions a second, against `httputil` with no gate", "sessions", pick{logingate, 0}, pick{httputil, 0}, rate, bound{atLeast, 0.95}},
	{"Logins a second, against HAProxy", "logins", pick{logingate, usualList}, pick{haproxy, usualList}, rate, bound{atLeast, 0.35}},
	{"Logins a second, against Caddy", "logins", pick{logingate, usualList}, pick{caddy, usualList}, rate, bound{atLeast, 1.3}},
	{"Logins a second, 100,000 blocks against 1,000", "logins", pick{logingate, longList}, pick{logingate, usualList}, rate, bound{atLeast, 0.9}},
	{"Memory under load with 100,000 blocks, against HAProxy", "logins", pick{logingate, longList}, pick{haproxy, longList}, memory, bound{atMost, 2}},
	{"Time to load 100,000 blocks, against HAProxy", "logins", pick{logingate, longList}, pick{haproxy, longList}, startTime, bound{below, 1}},
	{"Sessions a second through nginx, with the snippet against no gate", "snippet", pick{nginxSnippet, 0}, pick{nginxAlone, 0}, rate, bound{atLeast, 0.9}},
	{"Requests a second, with the middleware against without", "middleware", pick{guardedPage, 0}, pick{page, 0}, rate, bound{atLeast, 0.97}},
	{"Refusals a second, against a bare handler", "flood", pick{logingate, 0}, pick{refuser, 0}, rate, bound{atLeast, 0.8}},
}

// ratios returns nothing unless c ran both of the target's entrants.
func (t target) ratios(c *comparison) series {
	ours, theirs := c.find(t.ours.server, t.ours.blocks), c.find(t.theirs.server, t.theirs.blocks)
	if c.name != t.comparison || ours == nil || theirs == nil {
		return nil
	}
	return t.figure(ours).over(t.figure(theirs))
}
