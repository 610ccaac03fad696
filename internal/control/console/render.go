package console

import (
	"embed"
	"html/template"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/control/signin"
	"github.com/logingate/logingate/internal/list/protocol"
)

//go:embed pages
var markup embed.FS

var pages = sync.OnceValue(func() *template.Template {
	return template.Must(look.New().Funcs(template.FuncMap{
		"int":        func(n int64) int { return int(n) },
		"left":       timeLeft,
		"comment":    commentOf,
		"extent":     extentOf,
		"wholeMonth": isWholeMonth,
	}).ParseFS(markup, "pages/*.html"))
})

// timeLeft rounds to the nearest unit, so that a new grant of a day has 24 hours.
func timeLeft(until time.Time) string {
	left := time.Until(until)
	for _, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute} {
		if left >= 2*unit {
			return words.Age(left.Round(unit))
		}
	}
	return words.Age(left)
}

// isWholeMonth reports whether since is about as far back as reports are kept.
func isWholeMonth(since time.Time) bool {
	return time.Since(since) >= protocol.ReportLife-day
}

// An extent says how much an entry admits.
type extent struct {
	Size     string
	VeryWide bool
}

func extentOf(entry string) extent {
	network, err := netip.ParsePrefix(entry)
	if entry == protocol.BrowserEntry {
		return extent{Size: "from any address"}
	} else if err != nil {
		return extent{Size: "follows the name"}
	}
	e := extent{VeryWide: words.VeryWide(network) != ""}
	switch hostBits := network.Addr().BitLen() - network.Bits(); {
	case hostBits == 0:
		e.Size = "one address"
	case hostBits <= 32:
		e.Size = words.Number(1<<hostBits) + " addresses"
	case hostBits < 64:
		e.Size = "part of an IPv6 subnet"
	case hostBits < 94:
		e.Size = words.Count(1<<(hostBits-64), "IPv6 subnet")
	default:
		e.Size = "over a billion IPv6 subnets"
	}
	return e
}

// A frame is what every page is given.
type frame struct {
	Title, Tab  string
	Person      *signin.Person // nil for a stranger
	Address     netip.Addr
	OffList     bool
	HasProvider bool
	HasConfig   bool
	Notice      notice

	// Ticket goes into each form, and Back is the query of the list to return to.
	Ticket ticket
	Back   string

	// Page is the page's own view.
	Page any
}

// BackTo returns the link to a list, as the person left it.
func (f frame) BackTo(page string) string {
	return (&url.URL{Path: root + page, RawQuery: f.Back}).String()
}

// MayGrant reports whether to offer changes to the grants.
func (f frame) MayGrant() bool { return f.Person != nil && !f.Person.ReadOnly }

// Admin reports whether to offer the other changes.
func (f frame) Admin() bool { return f.MayGrant() && !f.Person.Helpdesk }

func (v *visit) render(status int, page, title string, view any) error {
	tab, _, _ := strings.Cut(v.path, "/")
	switch tab {
	case "switch":
		tab = ""
	case "invite":
		tab = "grants"
	case "let-in":
		tab = "refusals"
	}
	f := frame{Title: title, Tab: tab, Address: v.from.Addr, OffList: v.offList, HasProvider: v.hasProvider, HasConfig: v.hasConfig, Page: view}
	f.Notice, f.Ticket, f.Back = v.notice, v.ticket, v.place().Encode()
	if v.signIn != nil {
		f.Person = &v.signIn.Person
	}
	v.status = status
	return look.Render(v.w, status, pages().Lookup(page+".html"), f)
}
