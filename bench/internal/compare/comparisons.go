package compare

import "slices"

// The sizes of list that the targets name.
const (
	usualList = 1000
	longList  = 100_000
)

// A comparison is servers that take turns under one load.
type comparison struct {
	name, title string
	load        load
	weight      int        // how many times Options.Rounds it runs: a narrow margin needs more
	entrants    []*entrant // the first of each size of list is the one that the others are divided by
}

// Names holds the name of each comparison.
func Names() (names []string) {
	for _, c := range comparisons(nil) {
		names = append(names, c.name)
	}
	return names
}

func comparisons(sizes []int) []*comparison {
	with := func(blocks int, servers ...*server) (entrants []*entrant) {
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
	for _, size := range sizes {
		bySize = append(bySize, with(size, haproxy, logingate, nginx, caddy)...)
	}
	return []*comparison{
		{"sessions", "Session traffic through a reverse proxy", sessionLoad, 2, with(usualList, haproxy, logingate, httputil, caddy, nginx)},
		{"logins", "Logins from the list, by its length", loginLoad, 1, bySize},
		{"snippet", "Session traffic through nginx", sessionLoad, 2, with(usualList, nginxAlone, nginxSnippet)},
		{"middleware", "A Go server that answers with the page itself", sessionLoad, 5, with(usualList, page, guardedPage)},
		{"flood", "A flood of logins from off the list", floodLoad, 2, with(usualList, refuser, logingate)},
	}
}

// find returns the entrant, or nil if it did not run. Zero blocks match any.
func (c *comparison) find(s *server, blocks int) *entrant {
	i := slices.IndexFunc(c.entrants, func(e *entrant) bool {
		return e.server == s && (blocks == 0 || e.blocks == blocks) && len(e.rates) > 0
	})
	if i < 0 {
		return nil
	}
	return c.entrants[i]
}

// baseline returns the entrant that e's rate is divided by.
func (c *comparison) baseline(e *entrant) *entrant {
	if same := c.find(c.entrants[0].server, e.blocks); same != nil {
		return same
	}
	return c.entrants[0]
}
