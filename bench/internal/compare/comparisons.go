package compare

import "slices"

// The sizes of list that the ratios name.
const (
	usualList = 1000
	longList  = 100_000
)

// A comparison is servers that take turns under one load.
type comparison struct {
	name, title string
	load        load
	entrants    []*entrant
}

// Names holds the name of each comparison.
func Names() (names []string) {
	for _, c := range comparisons(Options{}) {
		names = append(names, c.name)
	}
	return names
}

func comparisons(o Options) []*comparison {
	with := func(blocks int, servers ...*server) (entrants []*entrant) {
		if o.Against != "" && slices.Contains(servers, logingate) {
			servers = []*server{release, logingate}
		}
		for _, s := range servers {
			e := &entrant{server: s}
			if s.listed != s.unlisted {
				e.blocks = blocks
			}
			entrants = append(entrants, e)
		}
		return entrants
	}
	var bySize []*entrant
	for _, size := range o.Sizes {
		bySize = append(bySize, with(size, haproxy, logingate, nginx, caddy)...)
	}
	return []*comparison{
		{"pages", "Pages", pageLoad, with(usualList, haproxy, logingate, netHTTPOnly, nginx, caddy)},
		{"alone", "Pages, on one connection", aloneLoad, with(usualList, haproxy, logingate)},
		{"posts", "2 KiB `POST`s", postLoad, with(usualList, haproxy, logingate)},
		{"download", "100 MiB downloads", downloadLoad, with(usualList, haproxy, logingate)},
		{"http2", "Pages, over HTTP/2 with TLS", http2Load, with(usualList, haproxy, logingate, caddy)},
		{"logins", "Logins", loginLoad, bySize},
		{"flood", "Refusals", floodLoad, with(usualList, refuser, logingate)},
		{"auth", "Auth requests", authLoad, with(usualList, nginxEmpty, forwardAuth)},
		{"snippet", "Pages, through nginx", pageLoad, with(usualList, nginxAlone, nginxSnippet)},
		{"middleware", "Pages, from a Go server", pageLoad, with(usualList, page, guardedPage)},
		{"idle", "Idle connections", idleLoad, with(usualList, haproxy, logingate, netHTTPOnly)},
		{"rest", "At rest", restLoad, with(100, oneProcess)},
	}
}

// find returns the entrant, or nil if it did not run.
func (c *comparison) find(p pick) *entrant {
	i := slices.IndexFunc(c.entrants, func(e *entrant) bool {
		return e.server == p.server && (p.blocks == 0 || e.blocks == p.blocks) && len(e.rates) > 0
	})
	if i < 0 {
		return nil
	}
	return c.entrants[i]
}
