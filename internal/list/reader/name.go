package reader

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/dnsname"
)

// maxNameAge is how long a name's last answer holds while DNS fails.
const maxNameAge = time.Hour

var (
	errNoSuchName = errors.New("there is no such name, or it has no address, so it admits no one: check its spelling")
	errOffline    = errors.New("it has only loopback or unspecified addresses, which admit no one: see whether its host is offline")
)

// A Lookup is [dnsname.Resolver.Lookup].
type Lookup func(ctx context.Context, host string) (v4, v6 dnsname.Answer)

// NamePart returns the part that reads the addresses of one host, for every
// entry that names it.
func NamePart(host string, lookup Lookup, ofProxy bool, interval, maxStale time.Duration) Part {
	maxAge := min(cmp.Or(maxStale, maxNameAge), maxNameAge)
	read := func(ctx context.Context, last Reading) result {
		v4, v6 := lookup(ctx, host)
		return nameResult(v4, v6, last, maxAge, ofProxy)
	}
	return newPart("name", host, "dns:"+host, readFunc(read)).Every(interval, maxAge)
}

// nameResult returns what a name holds after these answers.
func nameResult(v4, v6 dnsname.Answer, last Reading, maxAge time.Duration, ofProxy bool) result {
	var had []compose.Entry
	if last.Content != nil {
		had = last.Changing
	}
	r := result{problem: cmp.Or(v4.Err, v6.Err)}
	for _, addr := range slices.Concat(v4.Addrs, v6.Addrs) {
		r.changing = append(r.changing, compose.Entry{Block: netip.PrefixFrom(addr, addr.BitLen())})
	}
	answered := len(r.changing) > 0

	// The addresses of a family whose query failed stay, and go on ageing.
	for _, e := range had {
		if is4 := e.Block.Addr().Is4(); is4 && v4.Err == nil || !is4 && v6.Err == nil {
			answered = true
			continue
		}
		e.Expires = compose.Earlier(e.Expires, last.ReadAt.Add(maxAge))
		r.changing = append(r.changing, e)
	}
	switch {
	case r.problem != nil && !answered:
		return result{err: r.problem}
	case len(r.changing) == 0:
		r.problem = errNoSuchName
	case !slices.ContainsFunc(r.changing, func(e compose.Entry) bool { return !compose.IsPlaceholder(e.Block.Addr(), ofProxy) }):
		r.problem = errOffline
	}
	slices.SortFunc(r.changing, func(a, b compose.Entry) int { return a.Block.Compare(b.Block) })
	r.changing = slices.CompactFunc(r.changing, compose.Entry.Equal)
	return r
}
