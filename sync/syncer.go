// Package sync keeps a [matcher.Matcher] up to date from a [Source]: a file,
// the allowlist API of Akamai or of logingate's own server, or a program's own.
//
// A read that fails, or whose result is in doubt, changes nothing: the last
// good list stays in force, and its age shows. No request ever waits for a read.
//
// The package shares its name with a standard one, so import it as gatesync.
package sync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/matcher"
)

// A Syncer is the one writer of a matcher. Its methods are safe for concurrent use.
type Syncer struct {
	list    *matcher.Matcher
	source  follower
	terms   matcher.Terms
	period  time.Duration
	cache   cache
	log     *zap.Logger
	metrics *collector

	loaded     chan struct{} // closed by markLoaded, at the first list
	markLoaded func()
	reads      chan struct{} // holds a token for each read that has not returned
	state      atomic.Pointer[state]

	turn     chan struct{} // a lock that a context can give up on; guards what follows
	snapshot *matcher.Snapshot
	digest   uint64
}

// Status says how the source is doing. The list and its age are in the
// matcher's snapshot.
type Status struct {
	// Source names the source. It holds no secret.
	Source string

	// Err is why the latest read failed, at ErrAt. It is nil after a good one.
	Err   error
	ErrAt time.Time
}

// New returns a syncer for list, and reports all problems with config together.
// It does not read the source. It puts config's terms in force at once, on the
// list that the matcher holds already or else on the cache file's.
//
// To change the configuration, end the old syncer's Run and then call New with
// the same matcher and registry.
func New(list *matcher.Matcher, config Config) (*Syncer, error) {
	if list == nil {
		return nil, errors.New("the matcher is nil: pass new(matcher.Matcher)")
	}
	if err := config.check(); err != nil {
		return nil, err
	}
	s := &Syncer{
		list:     list,
		source:   follow(config.Source),
		terms:    matcher.Terms{AlwaysAllow: slices.Clone(config.AlwaysAllow), AlwaysEnforce: config.AlwaysEnforce, MaxStale: config.MaxStale},
		period:   config.period(),
		loaded:   make(chan struct{}),
		reads:    make(chan struct{}, maxHungReads),
		turn:     make(chan struct{}, 1),
		snapshot: list.Load(),
	}
	s.markLoaded = sync.OnceFunc(func() { close(s.loaded) })
	s.state.Store(new(state))
	readAt := s.snapshot.Terms().ReadAt

	var err error
	if config.Source == nil {
		fixed := newFixedSource(config.AlwaysAllow)
		s.source, s.terms.MaxStale, config.CacheFile, readAt = follow(fixed), 0, "", time.Now()
		if s.snapshot, err = matcher.NewSnapshot(matcher.List(fixed)); err != nil {
			return nil, err
		}
	}
	if s.metrics, err = registerMetrics(config.Metrics, list); err != nil {
		return nil, err
	}
	s.log = cmp.Or(config.Logger, zap.NewNop()).With(zap.Stringer("source", s.source))
	s.cache = cache{path: config.CacheFile, source: s.source.String()}
	if file, ok := config.Source.(*fileSource); ok {
		warnOfMount(s.log, file.abs)
	}
	if !s.snapshot.Loaded() {
		readAt = s.restore()
	}
	s.publish(readAt)
	return s, nil
}

// Sync reads the source once, now, and applies what it says. It logs and counts
// a failure as well as returning it.
func (s *Syncer) Sync(ctx context.Context) error {
	defer s.source.rest()
	return s.sync(ctx)
}

// Wait returns once the matcher holds a list, from the source or the cache,
// however old. If ctx ends first, the error says why there is none. It reads
// nothing itself, so call Run.
func (s *Syncer) Wait(ctx context.Context) error {
	select {
	case <-s.loaded:
	case <-ctx.Done():
	}
	if s.list.Load().Loaded() {
		return nil
	}
	if err := s.Status().Err; err != nil {
		return fmt.Errorf("no list yet (%w): %w", ctx.Err(), err)
	}
	return fmt.Errorf("no list yet from %s: %w", s.source, ctx.Err())
}

// Status returns the result of the latest read. It never waits.
func (s *Syncer) Status() Status {
	state := s.state.Load()
	return Status{Source: s.source.String(), Err: state.err, ErrAt: state.errAt}
}

func (s *Syncer) sync(ctx context.Context) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	began := time.Now() // the list is no newer than the question
	r, err := s.read(ctx)
	if s.snapshot.Loaded() {
		defer releaseMemory(len(r.list.Blocks))
	}
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err() // a stop is no failure, and a successor may own the matcher by now
	}
	if err == nil {
		err = s.apply(r, began)
	}
	s.record(r, err)
	if err == nil {
		s.save(began)
	}
	return err
}

var errEmpty = errors.New("the source gave no block while the list is enforced, which is more likely a fault than a wish: add a block, or disable the blocks to admit no one")

// apply puts a reading in force. An unchanged list is not rebuilt.
func (s *Syncer) apply(r reading, readAt time.Time) error {
	old := s.snapshot
	isNews := r.digest == 0 || r.digest != s.digest
	if isNews {
		if r.list.Blocks == nil && (!r.list.SwitchOff || s.terms.AlwaysEnforce) {
			return errEmpty
		}
		if !old.Holds(r.list) {
			next, err := matcher.NewSnapshot(r.list)
			if err != nil {
				return err
			}
			s.snapshot = next
		}
	}
	s.digest = r.digest
	s.publish(readAt)

	if s.snapshot != old {
		s.logChange(old, s.snapshot)
	}
	if r.skipped != nil {
		s.metrics.fail(causeBlock)
		if isNews {
			s.log.Warn("unreadable blocks skipped", zap.Error(r.skipped))
		}
	}
	return nil
}

// publish swaps the syncer's snapshot in.
func (s *Syncer) publish(readAt time.Time) {
	terms := s.terms
	terms.ReadAt = readAt
	s.list.Store(s.snapshot.With(terms))
	if s.snapshot.Loaded() {
		s.markLoaded()
	}
}
