package statuspage

import (
	"bytes"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/matcher"
)

const pageSize = 50

// A listing is one page of the blocks that match a search.
type listing struct {
	Query       string
	Rows        []row
	Matches     int
	First, Last int    // the numbers of Rows among the matches, from 1
	Prev, Next  string // links, if there are such pages
}

type row struct {
	matcher.Block
	AlwaysAllow bool
	Entry       *keeper.Match // that gives the block, if it is known
}

// search goes once through the list, and keeps one page. A page past the end
// gives the last one, since the list may have shrunk under a link.
func search(list *matcher.Snapshot, site, query string, page int) listing {
	l := listing{Query: strings.TrimSpace(query)}
	page = max(page, 1)
	matches := newFilter(l.Query)
	pages := 0
	consider := func(r row) {
		if !matches(r.Block) {
			return
		}
		if l.Matches++; l.Matches%pageSize == 1 && pages < page {
			pages++
			l.Rows, l.First = l.Rows[:0], l.Matches
		}
		if len(l.Rows) < pageSize {
			l.Rows, l.Last = append(l.Rows, r), l.Matches
		}
	}
	alwaysAllow := list.Terms().AlwaysAllow
	for _, prefix := range alwaysAllow {
		consider(row{Block: matcher.Block{Prefix: prefix}, AlwaysAllow: true})
	}
	for b := range list.Blocks() {
		if b.Comment != "" || !slices.Contains(alwaysAllow, b.Prefix) {
			consider(row{Block: b})
		}
	}

	link := func(page int) string {
		return "?" + url.Values{"site": {site}, "q": {l.Query}, "page": {strconv.Itoa(page)}}.Encode() + "#blocks"
	}
	if pages > 1 {
		l.Prev = link(pages - 1)
	}
	if l.Last < l.Matches {
		l.Next = link(pages + 1)
	}
	return l
}

// newFilter matches a block if query is in its comment, in any letter case. An
// address or a block also matches those that it overlaps, and any other text
// those whose spelling holds it.
func newFilter(query string) func(matcher.Block) bool {
	if query == "" {
		return func(matcher.Block) bool { return true }
	}
	query = strings.ToLower(query)
	var spelling []byte
	covers := func(p netip.Prefix) bool {
		spelling = p.AppendTo(spelling[:0])
		return bytes.Contains(spelling, []byte(query))
	}
	if network, err := matcher.ParsePrefix(query); err == nil {
		covers = network.Overlaps
	}
	return func(b matcher.Block) bool {
		return covers(b.Prefix) || strings.Contains(strings.ToLower(b.Comment), query)
	}
}
