package compare

import (
	"fmt"

	"github.com/logingate/logingate/internal/base/words"
)

// A ratio sets a figure of one entrant against that of another in the same comparison.
type ratio struct {
	title        string
	comparison   string
	ours, theirs pick
	figure       func(*entrant) series
}

type pick struct {
	server *server
	blocks int // zero matches any
}

func rate(e *entrant) series      { return e.rates }
func median(e *entrant) series    { return e.medians }
func p99(e *entrant) series       { return e.p99s }
func cost(e *entrant) series      { return e.costs }
func ownMemory(e *entrant) series { return series{e.ownMiB} }
func memory(e *entrant) series    { return series{e.loadMiB} }
func startTime(e *entrant) series { return e.starts }

var ratios = []ratio{
	{"Pages a second, against HAProxy", "pages", pick{logingate, 0}, pick{haproxy, 0}, rate},
	{"The same, against nginx", "pages", pick{logingate, 0}, pick{nginx, 0}, rate},
	{"The same, against Caddy", "pages", pick{logingate, 0}, pick{caddy, 0}, rate},
	{"The same with `fast_path: false`, against HAProxy", "pages", pick{netHTTPOnly, 0}, pick{haproxy, 0}, rate},
	{"p99 latency under load, against HAProxy (less is better)", "pages", pick{logingate, 0}, pick{haproxy, 0}, p99},
	{"Median latency on one connection, against HAProxy (less is better)", "alone", pick{logingate, 0}, pick{haproxy, 0}, median},
	{"2 KiB `POST`s a second, against HAProxy", "posts", pick{logingate, 0}, pick{haproxy, 0}, rate},
	{"Speed of a 100 MiB download, against HAProxy", "download", pick{logingate, 0}, pick{haproxy, 0}, rate},
	{"Pages a second over HTTP/2 with TLS, against Caddy", "http2", pick{logingate, 0}, pick{caddy, 0}, rate},
	{"The same, against HAProxy", "http2", pick{logingate, 0}, pick{haproxy, 0}, rate},
	{"Logins a second, against HAProxy", "logins", pick{logingate, usualList}, pick{haproxy, usualList}, rate},
	{"Logins a second, 100,000 blocks against 1,000", "logins", pick{logingate, longList}, pick{logingate, usualList}, rate},
	{"Memory under load with 100,000 blocks, against HAProxy (less is better)", "logins", pick{logingate, longList}, pick{haproxy, longList}, memory},
	{"Time to load 100,000 blocks, against HAProxy (less is better)", "logins", pick{logingate, longList}, pick{haproxy, longList}, startTime},
	{"Refusals a second, against a bare `net/http` handler", "flood", pick{logingate, 0}, pick{refuser, 0}, rate},
	{"Forward auth answers a second, against nginx answering 204", "auth", pick{forwardAuth, 0}, pick{nginxEmpty, 0}, rate},
	{"Pages a second through nginx, with the snippet against no gate", "snippet", pick{nginxSnippet, 0}, pick{nginxAlone, 0}, rate},
	{"Pages a second from a Go server, with the middleware against without", "middleware", pick{guardedPage, 0}, pick{page, 0}, rate},
}

// releaseRatios sets logingate against the other commit, if that ran in c.
func (c *comparison) releaseRatios() (all []ratio) {
	for _, e := range c.entrants {
		if e.server != release || c.load.idle {
			continue
		}
		add := func(what string, figure func(*entrant) series) {
			title := fmt.Sprintf("%s, %s: %s", c.title, words.Count(e.blocks, "block"), what)
			all = append(all, ratio{title, c.name, pick{logingate, e.blocks}, pick{release, e.blocks}, figure})
		}
		add("rate, against the other commit", rate)
		add("CPU time (less is better)", cost)
		add("resident memory (less is better)", memory)
		add("the same without the program's file", ownMemory)
	}
	return all
}

// in returns nothing unless c ran both of the ratio's entrants.
func (r ratio) in(c *comparison) series {
	ours, theirs := c.find(r.ours), c.find(r.theirs)
	if c.name != r.comparison || ours == nil || theirs == nil {
		return nil
	}
	return r.figure(ours).over(r.figure(theirs))
}
