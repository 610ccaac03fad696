package console

import (
	"embed"
	"html/template"
	"net/netip"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/base/look"
	"github.com/logingate/logingate/internal/base/words"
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
