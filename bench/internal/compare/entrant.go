package compare

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"syscall"
	"time"

	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/internal/base/words"
)

// The visitors. Those on the list lie at its start, middle and end, so that a
// server passes the check only if it has loaded the whole of it.
var (
	wrkAddr             = netip.MustParseAddr("127.0.0.1")
	firstAddr, lastAddr = netip.MustParseAddr("127.1.0.255"), netip.MustParseAddr("127.2.0.1")
	strangers           = []netip.Addr{netip.MustParseAddr("127.1.1.0"), netip.MustParseAddr("127.2.0.2")}
)

// newList returns size blocks, among which is wrk's own address unless its
// logins are to be refused.
func newList(size int, l load) []netip.Prefix {
	list := lab.Blocks(size)
	list[0], list[size-1] = netip.PrefixFrom(firstAddr, 24).Masked(), netip.PrefixFrom(lastAddr, 32)
	if !l.refused {
		list[size/2] = netip.PrefixFrom(wrkAddr, 32)
	}
	return list
}

// An entrant is one server with one list, and what was measured of it.
type entrant struct {
	*server
	blocks int // zero if it has no list

	addr    string
	process *lab.Process

	starts   series  // seconds from the start of the process to the first right answer
	startMiB float64 // the peak until then
	rates    series  // requests a second, in each round; empty if it did not load its list in time
	medians  series  // milliseconds
	p99s     series
	costs    series  // microseconds of CPU for a request
	loadMiB  float64 // the peak in any round
	ownMiB   float64 // the most after any round, without mapped files
	idleKiB  float64 // for each idle connection
}

func (e *entrant) String() string {
	if e.blocks == 0 {
		return e.name
	}
	return e.name + " with " + words.Count(e.blocks, "block")
}

// To time its start, a server is started up to maxStarts times, as long as they
// take startBudget in all.
const (
	maxStarts   = 5
	startBudget = 2 * time.Second
)

// enter starts e on core, and checks it.
func (b *bench) enter(ctx context.Context, e *entrant, core int, l load, list []netip.Prefix) (err error) {
	if e.addr, err = lab.FreeAddr(); err != nil {
		return err
	}
	s := settings{Addr: e.addr, Upstream: b.upstream, Connections: l.connections + 1000, Download: l.size == downloadSize}
	if l.http2 {
		s.Certificate = b.certificate
	}
	command, err := e.prepare(b, ctx, s, list)
	if err != nil {
		return err
	}
	starts := 1
	if l == loginLoad {
		starts = min(maxStarts, b.Rounds)
	}
	for first := time.Now(); len(e.starts) < starts && time.Since(first) < startBudget; {
		if e.process != nil {
			e.process.Kill()
		}
		began := time.Now()
		if e.process, err = b.lab.Start(pinned(core, command...)...); err != nil {
			return err
		}
		if err := e.process.Await(ctx, b.LoadLimit, func() error { return b.visit(ctx, e, l, lastAddr, "/login", e.listed) }); err != nil {
			return err
		}
		e.starts = append(e.starts, time.Since(began).Seconds())
	}
	if e.startMiB, err = e.process.PeakMiB(); err != nil {
		return err
	}
	return b.check(ctx, e, l)
}

// check fails unless e admits and refuses the right addresses.
func (b *bench) check(ctx context.Context, e *entrant, l load) error {
	problems := []error{b.visit(ctx, e, l, firstAddr, "/login", e.listed), b.visit(ctx, e, l, lastAddr, "/login", e.listed)}
	for _, stranger := range strangers {
		problems = append(problems, b.visit(ctx, e, l, stranger, "/login", e.unlisted), b.visit(ctx, e, l, stranger, pageTarget, e.listed))
	}
	return errors.Join(problems...)
}

// visit makes one request of e, in the way that l reaches it.
func (b *bench) visit(ctx context.Context, e *entrant, l load, from netip.Addr, target string, status int) error {
	visitor, request, text := lab.Visitor{From: from, Server: e.addr}, lab.Request{Target: target}, ""
	if l.auth {
		visitor.From, request.Header = wrkAddr, authHeader(from.String(), target)
	} else if status == http.StatusOK {
		text = lab.Page
	}
	if l.http2 {
		visitor.Keep = b.overTLS(visitor)
	}
	return visitor.Expect(ctx, request, status, text)
}

// awake runs work with e's process running. Between its turns a process is
// stopped, so that no backlog or garbage collection of its own slows another.
func (e *entrant) awake(work func() error) error {
	e.process.Signal(syscall.SIGCONT)
	defer e.process.Signal(syscall.SIGSTOP)
	if err := work(); err != nil {
		return fmt.Errorf("%s: %w", e, errors.Join(err, e.process.Ended()))
	}
	return nil
}

// warmUp is a round that is not timed, and checks every status.
func (b *bench) warmUp(ctx context.Context, e *entrant, l load) error {
	if l.idle {
		return nil // it would leave memory free for the connections to take
	}
	status := e.listed
	if l.refused {
		status = e.unlisted
	}
	if _, err := b.apply(ctx, l, e.addr, status); err != nil {
		return err
	}
	_, err := e.process.PeakMiB() // so that the next peak is a round's
	return err
}

func (b *bench) round(ctx context.Context, e *entrant, l load) error {
	if l.idle {
		return e.holdIdle(ctx, l)
	}
	before := e.process.CPU()
	s, err := b.apply(ctx, l, e.addr, 0)
	if err != nil {
		return err
	}
	e.rates = append(e.rates, s.Replies/s.Micros*1e6)
	e.medians, e.p99s = append(e.medians, s.Median/1e3), append(e.p99s, s.P99/1e3)
	e.costs = append(e.costs, float64((e.process.CPU()-before).Microseconds())/s.Replies)
	peak, err := e.process.PeakMiB()
	own, ownErr := e.process.AnonymousMiB()
	e.loadMiB, e.ownMiB = max(e.loadMiB, peak), max(e.ownMiB, own)
	return errors.Join(err, ownErr)
}
