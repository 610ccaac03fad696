package compare

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/logingate/logingate/bench/internal/lab"
)

// A load is the one request that is repeated, and the right answer to it.
type load struct {
	target      string
	form        int // the size of the form that it posts, if any
	connections int
	refused     bool // it is a login from off the list
	size        int  // of the body of a reply that is no refusal

	http2 bool // and TLS
	auth  bool // it is nginx's auth request about target
	idle  bool // each connection carries one request, and then stays open; there may be none
}

const (
	pageTarget   = "/app/items?page=2"
	downloadSize = 100 << 20
)

var (
	pageLoad     = load{target: pageTarget, connections: 64, size: len(lab.Page)}
	postLoad     = load{target: pageTarget, connections: 64, size: len(lab.Page), form: 2 << 10}
	aloneLoad    = load{target: pageTarget, connections: 1, size: len(lab.Page)}
	http2Load    = load{target: pageTarget, connections: 16, size: len(lab.Page), http2: true}
	authLoad     = load{target: pageTarget, connections: 64, auth: true}
	idleLoad     = load{target: pageTarget, connections: 5000, size: len(lab.Page), idle: true}
	restLoad     = load{target: pageTarget, size: len(lab.Page), http2: true, idle: true}
	downloadLoad = load{target: "/download", connections: 1, size: downloadSize}
	loginLoad    = load{target: "/login", connections: 64, size: len(lab.Page)}
	floodLoad    = load{target: "/login", connections: 64, refused: true}
)

// browserHeaders are what Chrome sends beside Host when a link is followed.
var browserHeaders = []string{
	`sec-ch-ua: "Chromium";v="140", "Not=A?Brand";v="24", "Google Chrome";v="140"`,
	"sec-ch-ua-mobile: ?0",
	`sec-ch-ua-platform: "Linux"`,
	"User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
	"Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
	"Sec-Fetch-Site: same-origin",
	"Sec-Fetch-Mode: navigate",
	"Sec-Fetch-Dest: document",
	"Referer: https://app.example/app/items",
	"Accept-Encoding: gzip, deflate, br, zstd",
	"Accept-Language: en-GB,en;q=0.9",
	"Cookie: session=0123456789abcdef0123456789abcdef; theme=dark",
}

// authHeader returns what nginx adds to ask about a GET of target.
func authHeader(client, target string) http.Header {
	return http.Header{"X-Original-Method": {"GET"}, "X-Original-Url": {"https://app.example" + target}, "X-Forwarded-For": {client}}
}

// headerFlags returns the request's headers as flags of wrk or h2load.
func (l load) headerFlags() (flags []string) {
	headers := slices.Clone(browserHeaders)
	if l.auth {
		for name, values := range authHeader(strangers[0].String(), l.target) {
			headers = append(headers, name+": "+values[0])
		}
	}
	for _, header := range headers {
		flags = append(flags, "--header", header)
	}
	return flags
}

// A summary is what one second of a load came to.
type summary struct {
	Micros, Replies, Bytes float64
	Median, P99            float64 // in microseconds; zero if they are not known
	Refused                float64 // replies with a status of 400 or more
	Broken                 int     // connections that failed, and requests that timed out
	Wrong                  int     // replies with another status than the one that was asked for
}

// apply loads addr for a second. Unless status is zero, every reply must have it.
// Otherwise a page is told from a refusal by the status's class and the length.
func (b *bench) apply(ctx context.Context, l load, addr string, status int) (summary, error) {
	generate := b.wrk
	if l.http2 {
		generate = b.h2load
	}
	s, err := generate(ctx, l, addr, status)
	if err == nil {
		err = s.check(l)
	}
	if l.size == downloadSize {
		s.Replies = s.Bytes / downloadSize // so that the last, unfinished one counts too
	}
	return s, err
}

func (s summary) check(l load) error {
	right := s.Refused == 0 && s.Bytes >= s.Replies*float64(l.size)
	if l.refused {
		right = s.Refused == s.Replies
	}
	if !right || s.Wrong > 0 || s.Broken > 0 {
		return fmt.Errorf("not every request for %s got the right answer: %+v", l.target, s)
	}
	return nil
}
