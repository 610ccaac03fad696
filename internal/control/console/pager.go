package console

import (
	"net/url"
	"strconv"

	"github.com/logingate/logingate/internal/control/database"
)

// pageSize is how many rows a page shows.
const pageSize = 50

// A pager says which rows a page shows, and links to its neighbours.
type pager struct {
	First, Last, Total int
	Prev, Next         string
}

// pageNumber is 1 for anything but a page's number.
func (v *visit) pageNumber() int {
	n, err := strconv.ParseUint(v.field("page"), 10, 24)
	if err != nil {
		return 1
	}
	return max(int(n), 1)
}

func (v *visit) rows() database.Range {
	return database.Range{Offset: (v.pageNumber() - 1) * pageSize, Limit: pageSize}
}

func (v *visit) pager(total int64) pager {
	link := func(page int) string {
		query := v.URL.Query()
		query.Del("done")
		query.Set("page", strconv.Itoa(page))
		return (&url.URL{Path: root + v.path, RawQuery: query.Encode()}).String()
	}
	page, p := v.pageNumber(), pager{Total: int(total)}
	p.First, p.Last = v.rows().Offset+1, min(page*pageSize, p.Total)
	if lastPage := (p.Total + pageSize - 1) / pageSize; page > 1 && p.Total > 0 {
		p.Prev = link(min(page-1, lastPage))
	}
	if p.Last < p.Total {
		p.Next = link(page + 1)
	}
	return p
}
