// Package sync keeps a [matcher.Matcher] up to date from a [Source]: a file,
// the allowlist API of Akamai or of logingate's own server, or a program's own.
// Further files, feeds and names can be included beside it.
//
// A read that fails, or whose result is in doubt, changes nothing: the last
// good list stays in force, and its age shows. No request ever waits for a read.
//
// The package shares its name with a standard one, so import it as gatesync.
package sync

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/matcher"
)

// A Syncer is the one writer of a matcher. Its methods are safe for concurrent use.
type Syncer struct{ keeper *keeper.Keeper }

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
// the same matcher and registry. Included parts, grants, names and entries that
// expire then come from the cache file, or else with the first read.
func New(list *matcher.Matcher, config Config) (*Syncer, error) {
	if list == nil {
		return nil, errors.New("the matcher is nil: pass new(matcher.Matcher)")
	}
	spec, err := config.spec()
	if err != nil {
		return nil, err
	}
	k, err := keeper.New(keeper.Options{Logger: config.Logger, Metrics: config.Metrics, List: list})
	if err != nil {
		return nil, err
	}
	plan, err := k.Prepare(context.Background(), spec)
	if err != nil {
		return nil, err
	}
	plan.Commit()
	return &Syncer{k}, nil
}

// Run reads the source and the included parts until ctx ends: at once, unless
// [Syncer.Sync] has just done so, then at every interval and whenever one says
// that it has changed. Failures show in the log and the metrics, and the
// source's in [Syncer.Status].
func (s *Syncer) Run(ctx context.Context) { s.keeper.Run(ctx) }

// Sync reads the source and the included parts once, now, and applies what they
// say. It logs and counts failures as well as returning them. An entry that
// expires ends on time, whether or not Run is running.
func (s *Syncer) Sync(ctx context.Context) error { return s.keeper.Sync(ctx) }

// Wait returns once the matcher holds a list, from the source or the cache,
// however old. With no source, it returns once each included part is held or
// has failed. If ctx ends first, the error says why there is no list. It reads
// nothing itself, so call Run.
func (s *Syncer) Wait(ctx context.Context) error { return s.keeper.Wait(ctx) }

// Status returns the result of the source's latest read. It never waits.
func (s *Syncer) Status() Status {
	source := s.keeper.Source()
	return Status{Source: source.Name, Err: source.Err, ErrAt: source.ErrAt}
}

// Config says where the list comes from, and on what terms it applies.
// It needs a Source, AlwaysAllow or Include; all else is optional.
type Config struct {
	// Source gives the list. If it is nil, AlwaysAllow and Include are the list.
	Source Source

	// AlwaysAllow holds break-glass blocks, in force whatever the source says
	// or fails to say.
	AlwaysAllow []netip.Prefix

	// AlwaysEnforce ignores the source's switch when that is off.
	AlwaysEnforce bool

	// Interval is the longest time between good reads. Zero means 30 seconds.
	// A file, and logingate's own server, are followed sooner whatever it is.
	Interval time.Duration

	// MaxStale is how long after the last good read logins are refused,
	// restarts included. Zero means never. The source is read at least twice
	// in that time, and unless it is a file, Interval must be shorter.
	MaxStale time.Duration

	// CacheFile, if set, keeps the last good list for a start at which the
	// source is down. Whoever can write to it can choose who logs in.
	CacheFile string

	Logger  *zap.Logger
	Metrics prometheus.Registerer

	// Include adds parts to the source's list. Each is a block, "dns:NAME",
	// "file:PATH" or an HTTPS URL, which is read hourly. One that fails keeps
	// its last state until MaxStale, and holds back no other.
	Include []string
}

// spec reports all problems with c together.
func (c Config) spec() (keeper.Spec, error) {
	spec := keeper.Spec{
		Source: c.Source, AlwaysAllow: c.AlwaysAllow, AlwaysEnforce: c.AlwaysEnforce,
		Interval: c.Interval, MaxStale: c.MaxStale, CacheFile: c.CacheFile,
	}
	var problems []error
	for i, text := range c.Include {
		include, err := reader.ParseInclude(text, reader.InList)
		if err != nil {
			problems = append(problems, fmt.Errorf("item %d of include: %w", i+1, err))
		}
		spec.Include = append(spec.Include, include)
	}
	return spec, errors.Join(append(problems, spec.Check())...)
}
