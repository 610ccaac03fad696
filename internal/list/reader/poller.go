package reader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/metrics"
	"slices"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/feed"
	"github.com/logingate/logingate/internal/list/spare"
	"github.com/logingate/logingate/matcher"
)

const (
	// After a failure the next read comes in firstRetry, and then ever later:
	// up to two periods for the source, and up to one for other parts.
	firstRetry = time.Second

	readTimeout = 90 * time.Second

	// maxHungReads bounds the goroutines that a reader can strand by ignoring
	// its context, as a file on a dead network mount does.
	maxHungReads = 8
)

// Failures that any source can have.
var (
	ErrEmpty       = errors.New("the source gave no block while the list is enforced, which is more likely a fault than a wish: add a block, or disable the blocks to admit no one")
	errReadTimeout = fmt.Errorf("the source gave no list within %s: %w", readTimeout, context.DeadlineExceeded)
)

// An Output is where a poller's work goes.
type Output struct {
	Send func(Reading) // returns once the reading is in force
	Log  *zap.Logger

	// FreeMemory, if not nil, is called after a long list has replaced another.
	FreeMemory func()
}

// A Poller reads one part, one read at a time. It is safe for concurrent use.
type Poller struct {
	out  Output
	part atomic.Pointer[Part]
	last chan Reading  // empty while a read has it
	wake chan struct{} // brings the next read forward
	busy chan struct{} // holds a token for each read or look that has not returned
}

// A schedule says when a part is next read.
type schedule struct {
	due, notBefore time.Time
	await          func(ctx context.Context, changed bool)
	changed        bool
}

// NewPoller returns a poller that goes on from first, or nil for a part that is
// not read by itself.
func NewPoller(part Part, first Reading, out Output) *Poller {
	if part.reader == nil {
		return nil
	}
	p := &Poller{out: out, last: make(chan Reading, 1), wake: make(chan struct{}, 1), busy: make(chan struct{}, maxHungReads)}
	p.part.Store(&part)
	p.last <- first
	if part.Path != "" {
		go warnOfMount(part, out.Log) // which would hang with the mount
	}
	return p
}

// Renew goes on with a part of the same key, such as one with new credentials,
// and has it read now. A feed is left alone unless it is failing or its pace is new.
func (p *Poller) Renew(part Part, failing bool) {
	old := p.part.Load()
	if part.remote {
		part.reader = old.reader // which has the ETag
	}
	p.part.Store(&part)
	if failing || !part.remote || part.Period != old.Period {
		p.readSoon()
	}
}

// LookAgain has a name read now, and a feed if it was last tried a minute ago.
// Any visitor can cause this, and a feed may be megabytes long.
func (p *Poller) LookAgain(triedAt time.Time) {
	if part := p.part.Load(); part.Path == "" && (!part.remote || time.Since(triedAt) >= time.Minute) {
		p.readSoon()
	}
}

func (p *Poller) readSoon() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

// Run reads the part until ctx ends: at once, unless that was just done, then
// at its period and whenever it says that it has changed.
func (p *Poller) Run(ctx context.Context) {
	part := p.part.Load()
	for p.untilDue(ctx); ctx.Err() == nil; p.untilDue(ctx) {
		if renewed := p.part.Load(); renewed != part {
			closeIdle(part)
			part = renewed
		}
		_ = p.poll(ctx) // which has logged it
	}
	closeIdle(part)
}

// Read reads the part once, now. It sends and logs a failure as well as returning it.
func (p *Poller) Read(ctx context.Context) error {
	defer closeIdle(p.part.Load())
	return p.poll(ctx)
}

// untilDue returns when the next read is due, the part may have changed, or ctx has ended.
func (p *Poller) untilDue(ctx context.Context) {
	var next schedule
	select {
	case last := <-p.last:
		next = last.next
		p.last <- last
	case <-ctx.Done():
		return
	}
	wait.Sleep(ctx, time.Until(next.notBefore))
	ctx, cancel := context.WithDeadline(ctx, next.due)
	defer cancel()
	if next.await != nil {
		go func() {
			select {
			case p.busy <- struct{}{}:
				next.await(ctx, next.changed)
				<-p.busy
				cancel()
			case <-ctx.Done():
			}
		}()
	}
	select {
	case <-p.wake:
	case <-ctx.Done():
	}
}

func (p *Poller) poll(ctx context.Context) error {
	var last Reading
	select {
	case last = <-p.last:
	case <-ctx.Done():
		return ctx.Err()
	}
	part, began := p.part.Load(), time.Now() // a reading's age counts from when it was asked for
	r := p.guarded(ctx, part.reader, last)
	if errors.Is(ctx.Err(), context.Canceled) {
		p.last <- last
		return ctx.Err() // a stop is no failure, and a successor may own the matcher by now
	}
	if last.Content != nil {
		defer p.releaseMemory(len(r.list.Blocks))
	}
	now := part.advance(last, r, began)
	p.out.Send(now)
	part.log(p.out.Log, last, now)
	p.last <- now
	return now.Err
}

// guarded calls the reader so that it can neither crash the program nor hold up
// the part for ever.
func (p *Poller) guarded(ctx context.Context, reader reader, last Reading) result {
	ctx, cancel := context.WithTimeoutCause(ctx, readTimeout, errReadTimeout)
	defer cancel()
	select {
	case p.busy <- struct{}{}:
	case <-ctx.Done():
		return result{err: context.Cause(ctx)}
	}
	done := make(chan result, 1)
	go func() {
		r := result{err: errors.New("the source ended its goroutine")}
		defer func() {
			if v := recover(); v != nil {
				r = result{err: fmt.Errorf("the source panicked: %v", v)}
			}
			<-p.busy
			done <- r
		}()
		_ = spare.Retry(func() error { // r has the error
			r = reader.read(ctx, last)
			return r.err
		})
	}()
	select {
	case r := <-done:
		return r
	case <-ctx.Done():
		return result{err: context.Cause(ctx)}
	}
}

// advance returns the reading that follows last, after a read that found r.
func (p *Part) advance(last Reading, r result, began time.Time) Reading {
	now := last
	now.TriedAt, now.Err, now.Cause = time.Now(), r.err, ""
	switch {
	case r.err != nil, r.same:
	case p.Source && r.list.Blocks == nil && !r.list.SwitchOff:
		// The blocks are in doubt, but not that the switch is on.
		now.Err = ErrEmpty
		if last.Content != nil && last.Fixed.SwitchOff() {
			now.Content, _ = compose.NewContent(nil, matcher.List{Blocks: slices.Collect(last.Fixed.Blocks())}, last.Changing) // they were valid before
			now.digest, now.Revision.Blocks = 0, ""
		}
	default:
		var content *compose.Content
		if content, now.Err = compose.NewContent(last.Content, r.list, r.changing); now.Err == nil {
			now.Content, now.Problem, now.digest = content.WithAccess(r.access), r.problem, r.digest
		}
	}
	if now.Err == nil {
		now.ReadAt, now.streak, now.Revision.Blocks = began, 0, r.revision.Blocks
	} else {
		now.streak++
	}
	if now.Err == nil || last.Client != nil {
		now.Client = cmp.Or(r.client, last.Client)
	}
	if now.Err != nil || now.Problem != nil {
		now.Failures, now.Cause = now.Failures+1, p.causeOf(now.Err)
	}
	now.next = p.plan(last, now, r)
	if r.grants != nil {
		if now.Grants = new(p.Grants.advance(*last.Grants, *r.grants, began)); now.Grants.Err == nil {
			now.Revision.Grants = r.revision.Grants
		} else {
			now.next.due = compose.Earlier(now.next.due, now.Grants.next.due)
		}
		now.next.changed = now.next.changed || now.Grants.next.changed
	}
	return now
}

// plan returns when to read next, after the read that led from last to now.
func (p *Part) plan(last, now Reading, r result) schedule {
	s := schedule{await: r.await, changed: now.Content != last.Content}
	delay, longest := p.Period, p.Period
	if p.Source {
		longest *= 2
	}
	if now.Err != nil {
		delay = wait.Backoff(min(firstRetry, p.Period), last.streak, longest)
		if s.await == nil {
			s.await = last.next.await
		}
	}
	s.due = now.TriedAt.Add(wait.Jitter(delay))
	switch {
	case r.retryAfter > 0: // a little late, or a whole fleet would come back in the same instant
		s.notBefore = now.TriedAt.Add(r.retryAfter + rand.N(r.retryAfter/10+1))
	case r.throttled:
		s.notBefore = s.due
	case p.remote:
		s.notBefore = now.TriedAt.Add(feed.MinInterval)
	}
	if p.Path != "" && delay >= 10*manyLookInterval { // at the same instant as a look at the files, to wake the process less often
		s.due = s.due.Truncate(manyLookInterval)
	}
	if s.due.Before(s.notBefore) {
		s.due = s.notBefore
	}
	return s
}

// releaseMemory collects garbage after a long list was read beside the one in
// force. Left alone, the collector would take the two lists for the heap's new
// size, and let the process grow to twice that.
//
// It does nothing while the heap is mostly visitors' connections, when a
// collection would cost far more than the read did.
func (p *Poller) releaseMemory(blocks int) {
	const longList, bytesPerBlock = 20_000, 160
	if blocks < longList || p.out.FreeMemory == nil {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	if metrics.Read(live); live[0].Value.Uint64() < 8*bytesPerBlock*uint64(blocks) {
		p.out.FreeMemory()
	}
}
