package reader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
)

// API returns the source that is an account's allowlist, at Akamai or on
// logingate's own server. It reads the credentials, and does not call the API.
func API(config akamai.Config) (Source, error) {
	client, err := akamai.New(config)
	if err != nil {
		return nil, err
	}
	return &api{client: client, config: config}, nil
}

// OwnServer returns the source that is the server within this process. Its word
// is not in doubt, so a switch that is on with no block is an empty list. Those
// of past that have expired explain refusals, and none of them admits anyone.
func OwnServer(client *akamai.Client, past ...compose.Entry) Source {
	return &api{client: client, own: true, past: &compose.Content{Changing: past}}
}

type api struct {
	client *akamai.Client
	config akamai.Config
	own    bool
	past   *compose.Content // stands for the grants before the first reading

	// falseAlarms counts the changes that the server has announced without holding
	// the request, since the list or the grants last really changed.
	falseAlarms atomic.Int32
}

func (a *api) String() string {
	if a.own {
		return "this server"
	}
	return "api " + a.client.Account()
}

// closeIdle closes the connections that a part keeps between reads.
func closeIdle(p *Part) {
	if a, ok := p.reader.(*api); ok {
		a.client.CloseIdle()
	}
}

// Fetch returns the switch and the blocks, without the grants.
func (a *api) Fetch(ctx context.Context) (matcher.List, error) {
	defer a.client.CloseIdle()
	state, err := a.client.State(ctx)
	if err != nil {
		return matcher.List{}, err
	}
	r := a.readBlocks(ctx, state.SwitchOn, 0)
	return r.list, r.err
}

// read asks for the switch before the blocks. The other way round, it could
// pair a switch that was just turned on with the blocks from before.
func (a *api) read(ctx context.Context, last Reading) (r result) {
	began := time.Now()
	state, err := a.client.State(ctx)
	if now, was := state.Revision, last.Revision; err != nil {
		r = failure(err)
	} else {
		// If only the blocks or only the grants have a new revision, only those are
		// read. If neither has, this is the interval's read, which trusts no
		// revision. Each is applied even if the other fails.
		grants := result{same: now.Grants != ""}
		var both sync.WaitGroup
		if now.Grants != "" && (now.Grants != was.Grants || now.Blocks == was.Blocks) {
			both.Go(func() {
				grants = withEnded(a.readGrants(ctx, state.HasAccess, last.Grants.Content), cmp.Or(last.Grants.Content, a.past))
			})
		}
		if r.same = now.Blocks != "" && now.Blocks == was.Blocks && now.Grants != was.Grants; !r.same {
			r = a.readBlocks(ctx, state.SwitchOn, last.digest)
		}
		both.Wait()
		r.revision, r.grants = now, &grants
	}
	heard := r.revision
	r.client = a.client
	if r.err != nil {
		heard = last.Revision // so that a server that comes back is heard at once
	}
	if heard.Blocks != "" {
		r.await = func(ctx context.Context, changed bool) { a.await(ctx, heard, began, changed) }
	}
	return r
}

// failure returns the result of a call that failed.
func failure(err error) result {
	r := result{err: err}
	if e, ok := errors.AsType[*akamai.Error](err); ok {
		r.retryAfter, r.throttled = e.RetryAfter, e.Cause == akamai.CauseThrottled
	}
	return r
}

func (a *api) readBlocks(ctx context.Context, switchOn bool, lastDigest uint64) result {
	var (
		hash       maphash.Hash
		enabled    pile
		seen       bool // any block, enabled or not
		unreadable int
		reasons    []error // for the first few of those
	)
	hash.SetSeed(digestSeed)
	maphash.WriteComparable(&hash, switchOn)
	err := a.client.EachBlock(ctx, false, func(b akamai.Block) {
		seen = true
		maphash.WriteComparable(&hash, [...]string{b.CIDR, b.Comment()})
		maphash.WriteComparable(&hash, [...]bool{b.Enabled == nil, b.IsEnabled()})
		if prefix, err := b.Prefix(); err != nil {
			if unreadable++; unreadable <= maxNamed {
				reasons = append(reasons, err)
			}
		} else if b.IsEnabled() {
			enabled.add(prefix, b.Comment())
		}
	})
	if err != nil {
		return failure(err)
	}
	r := result{list: matcher.List{SwitchOff: !switchOn}, digest: hash.Sum64()}
	r.same = r.digest == lastDigest
	if seen || a.own { // otherwise the blocks stay nil, which is in doubt
		r.list.Blocks = enabled.blocks()
	}
	if unreadable > 0 {
		r.problem = fmt.Errorf("%d of the API's blocks admit no one until they are fixed: %w", unreadable, errors.Join(reasons...))
	}
	return r
}

func (a *api) readGrants(ctx context.Context, withBrowsers bool, last *compose.Content) (r result) {
	grants, err := a.client.Grants(ctx)
	if err == nil && withBrowsers {
		r.access, err = a.client.Access(ctx, cmp.Or(last, new(compose.Content)).Access)
	}
	if err != nil {
		return failure(err)
	}
	var problems []error
	names := map[string]bool{}
	for _, g := range grants {
		parsed, err := listfile.ParseBlockOrName(g.Entry)
		if err != nil {
			problems = append(problems, fmt.Errorf("grant %d admits no one: %w", g.ID, err))
			continue
		}
		e := compose.Entry{Block: parsed.Prefix, Name: parsed.Name, Sites: g.Sites, Comment: g.Comment}
		if g.Expires != nil {
			if e.Expires = *g.Expires; e.Expires.IsZero() {
				continue // long over, and not "never"
			}
		}
		if e.IsName() {
			names[e.Name.Host] = true
		}
		r.changing = append(r.changing, e)
	}
	problems = problems[:min(len(problems), maxNamed)]
	// To refuse the whole reading would keep revoked grants in force.
	if len(names) > listfile.MaxNames {
		r.changing = slices.DeleteFunc(r.changing, compose.Entry.IsName)
		problems = append(problems, fmt.Errorf("the grants hold %s, over the limit of %s, so none of those admits anyone: revoke some",
			words.Count(len(names), "name"), words.Number(listfile.MaxNames)))
	}
	r.problem = errors.Join(problems...)
	return r
}

// withEnded adds to r the grants of last that have expired in the past week.
// The server no longer lists them, but they explain why someone is refused.
func withEnded(r result, last *compose.Content) result {
	const week, most = 7 * 24 * time.Hour, 1000
	if last == nil || r.err != nil {
		return r
	}
	now := time.Now()
	r.changing = slices.DeleteFunc(r.changing, func(e compose.Entry) bool { return !e.HoldsAt(now) })
	room := len(r.changing) + most
	for _, e := range last.Changing {
		if e.Block.IsValid() && !e.HoldsAt(now) && now.Sub(e.Expires) < week && len(r.changing) < room {
			r.changing = append(r.changing, e)
		}
	}
	return r
}

// The pace of the long poll. No reply can make it quicker.
const (
	minPause = 250 * time.Millisecond // from one read to the next
	maxPause = 4 * time.Second        // however badly the server behaves

	// A server that holds a request this long is not making the gate spin.
	realHold = time.Second

	// maxFalseAlarms is how many changes in a row may prove to be none before the
	// gate slows down. A block that is added and removed again makes one.
	maxFalseAlarms = 3
)

// await returns when the server's revision differs from the one that was read
// at readAt, or ctx has ended.
func (a *api) await(ctx context.Context, revision protocol.Revision, readAt time.Time, changed bool) {
	if changed {
		a.falseAlarms.Store(0)
	}
	pause := minPause - time.Since(readAt)
	if excess := int(a.falseAlarms.Load()) - maxFalseAlarms; excess > 0 {
		pause = wait.Backoff(minPause, excess, maxPause)
	}
	for unheld := 0; wait.Sleep(ctx, pause); unheld++ {
		asked := time.Now()
		now, err := a.client.Await(ctx, revision)
		if time.Since(asked) >= realHold {
			unheld = 0
			a.falseAlarms.Store(0)
		}
		if now != revision {
			a.falseAlarms.Add(1)
			return
		}
		pause = wait.Jitter(wait.Backoff(minPause, unheld, maxPause)) - time.Since(asked)
		if e, ok := errors.AsType[*akamai.Error](err); ok {
			if pause = max(pause, e.RetryAfter); !e.Passing() && e.RetryAfter == 0 {
				<-ctx.Done() // asking again will not help, and the next poll shows what is wrong
			}
		}
	}
}

// A pile collects blocks whose number is not known ahead. A reply may run on to
// the limit before it is refused, and a growing slice of [matcher.Block] would
// by then have taken four times the memory.
type pile struct {
	pages    [][]piled
	comments []string // neighbours that have the same share one
	count    int
}

type piled struct {
	addr    [16]byte
	comment uint32 // an index into comments
	bits    uint8
	is4     bool
}

const pilePage = 1024

func (p *pile) add(prefix netip.Prefix, comment string) {
	if p.count%pilePage == 0 {
		p.pages = append(p.pages, make([]piled, 0, pilePage))
	}
	if p.count == 0 || comment != p.comments[len(p.comments)-1] {
		p.comments = append(p.comments, comment)
	}
	page, addr := &p.pages[len(p.pages)-1], prefix.Addr()
	*page = append(*page, piled{addr.As16(), uint32(len(p.comments) - 1), uint8(prefix.Bits()), addr.Is4()})
	p.count++
}

// blocks returns what was added, in order. It is never nil.
func (p *pile) blocks() []matcher.Block {
	blocks := make([]matcher.Block, 0, p.count)
	for _, page := range p.pages {
		for _, b := range page {
			addr := netip.AddrFrom16(b.addr)
			if b.is4 {
				addr = addr.Unmap()
			}
			blocks = append(blocks, matcher.Block{Prefix: netip.PrefixFrom(addr, int(b.bits)), Comment: p.comments[b.comment]})
		}
	}
	return blocks
}
