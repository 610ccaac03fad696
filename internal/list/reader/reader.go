// Package reader reads the parts of a list: a file, the API, a feed, a name, or
// a program's own source. A [Poller] gives each its pace, and sends what it has
// read. A read that fails, or whose result is in doubt, leaves the last good
// content in the [Reading].
package reader

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash/maphash"
	"net/netip"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/dnsname"
	"github.com/logingate/logingate/internal/list/feed"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// A reader reads one part once. It is given the reading before this one.
type reader interface {
	read(ctx context.Context, last Reading) result
}

// A readFunc is a reader that keeps nothing of its own.
type readFunc func(ctx context.Context, last Reading) result

func (f readFunc) read(ctx context.Context, last Reading) result { return f(ctx, last) }

// A result is what one read found.
type result struct {
	list     matcher.List
	changing []compose.Entry
	access   *protocol.Access
	same     bool   // it found what the last reading holds, and those above are unset
	digest   uint64 // stands for all that the part said, or is zero

	err     error
	problem error // does not void the result, as a skipped block does not

	// retryAfter is how long the server asked to be left alone. throttled says
	// that it asked without naming a time.
	retryAfter time.Duration
	throttled  bool

	// await, if not nil, returns when the part may have changed, or ctx has
	// ended. It is told whether this read brought a change.
	await func(ctx context.Context, changed bool)

	// The API's reader sets these, even if it then fails to read the blocks.
	client   *akamai.Client
	revision protocol.Revision
	grants   *result
}

// digestSeed is secret, so no one can make two lists with one digest.
var digestSeed = maphash.MakeSeed()

// A Reading is the state of a part after its latest read. It never changes.
type Reading struct {
	compose.Holding

	TriedAt  time.Time // zero before the first read
	Err      error     // why that read failed
	Problem  error     // of the last good read, which was applied in spite of it
	Failures int       // reads that failed in whole or in part, since the start
	Cause    string    // of the latest read, if it was one of those

	// Grants is the reading of [Part.Grants].
	Grants *Reading

	// Client is set once an API has answered, and Revision is what it then had.
	Client   *akamai.Client
	Revision protocol.Revision

	digest uint64
	streak int // failures in a row
	next   schedule
}

// A Part describes one thing that gives addresses, and how it is read.
type Part struct {
	ID   string // the same in every process; a hash, since a URL's query counts
	Name string // holds no secret

	// Source marks the part that has the switch, and without which there is no list.
	Source bool

	// Key is equal for two parts if the second may go on with the first's
	// reading after a reload. It is empty if no part may.
	Key string

	Period time.Duration // between good reads
	MaxAge time.Duration // how long a reading holds; zero is for ever

	// Path is that of a file, which a start and a reload read themselves.
	Path string

	// Spelled is the content of a part that the config spells out.
	Spelled *compose.Content

	// Grants is a second part, which the same reads fill.
	Grants *Part

	// Optional marks a part that is not worth a mention while it is empty.
	Optional bool

	reader reader // nil for grants, and for an include's own blocks
	remote bool   // someone else's server, to be asked sparingly
}

// newPart returns a part that key tells from the others of its kind. Ids are
// kept in cache files, so they must not change.
func newPart(kind, key, name string, r reader) Part {
	id := fmt.Sprintf("%s-%.12x", kind, sha256.Sum256([]byte(key)))
	return Part{ID: id, Key: id, Name: name, reader: r}
}

// Every returns p, to be read every interval and at least twice within maxAge.
func (p Part) Every(interval, maxAge time.Duration) Part {
	p.Period, p.MaxAge = interval, maxAge
	if maxAge > 0 {
		p.Period = min(interval, max(maxAge/2, time.Millisecond))
	}
	if p.Grants != nil {
		p.Grants = new(p.Grants.Every(interval, maxAge))
	}
	return p
}

// A Source says what the list is, on the terms of package sync's Source.
type Source interface {
	Fetch(context.Context) (matcher.List, error)
}

// SourcePart returns the part that reads source.
func SourcePart(source Source) Part {
	name := fmt.Sprintf("%T", source)
	if s, ok := source.(fmt.Stringer); ok {
		name = s.String()
	}
	p := newPart("source", name, name, nil)
	switch s := source.(type) {
	case *file:
		p.reader, p.Path = s, s.abs
	case *api:
		grants := newPart("grants", name, "grants", nil)
		grants.Optional = true
		p.reader, p.Key, p.Grants = s, fmt.Sprint(name, s.config), &grants
	default: // a program's own
		p.Key = ""
		p.reader = readFunc(func(ctx context.Context, _ Reading) result {
			list, err := source.Fetch(ctx)
			return result{list: list, err: err}
		})
	}
	p.Source = true
	return p
}

// feedPart returns the part that reads a feed. It sends nothing.
func feedPart(config feed.Config) (Part, error) {
	f, err := feed.New(config)
	read := func(ctx context.Context, _ Reading) result {
		r := resultOf(f.Read(ctx))
		r.retryAfter = feed.RetryAfter(r.err)
		return r
	}
	p := newPart("feed", fmt.Sprintf("%q %q %q", config.Provider, config.URL, config.Select), config.String(), readFunc(read))
	p.remote = true
	return p, err
}

// resultOf converts what a file or a feed holds.
func resultOf(contents listfile.Contents, err error) result {
	r := result{list: matcher.List{Blocks: contents.Blocks}, changing: make([]compose.Entry, len(contents.Changing)), err: err}
	for i, e := range contents.Changing {
		r.changing[i] = compose.Entry{Block: e.Prefix, Name: e.Name, Expires: e.Expires}
		if e.Comment != nil {
			r.changing[i].Comment = *e.Comment
		}
	}
	return r
}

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
