package sync

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
)

// Config says where the list comes from, and on what terms it applies.
// It needs a Source or AlwaysAllow; all else is optional.
type Config struct {
	// Source gives the list. If it is nil, AlwaysAllow is the list.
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
}

const defaultInterval = 30 * time.Second

func (c Config) check() error {
	var problems []error
	fail := func(format string, args ...any) { problems = append(problems, fmt.Errorf(format, args...)) }

	if c.Source == nil && len(c.AlwaysAllow) == 0 {
		fail("the list has no source and no always_allow block, so no one could log in: give it one or the other")
	}
	for i, p := range c.AlwaysAllow {
		if !p.IsValid() || p.Addr().Is4In6() && p.Bits() < 96 {
			fail("block %d of always_allow is not valid: make it with matcher.ParsePrefix", i+1)
		}
	}
	if c.Interval < 0 {
		fail("interval is %s: make it positive, as in 30s", c.Interval)
	}
	file, isFile := c.Source.(*fileSource)
	if c.MaxStale < 0 {
		fail("max_stale is %s: make it positive, or 0s for never", c.MaxStale)
	} else if interval := cmp.Or(c.Interval, defaultInterval); c.MaxStale > 0 && c.MaxStale <= interval && c.Source != nil && !isFile {
		fail("max_stale (%s) is no longer than interval (%s), so the list would go stale between reads: make it a few intervals long", c.MaxStale, interval)
	}
	if isFile && c.CacheFile != "" && file.is(c.CacheFile) {
		fail("cache_file is the list file, %s, and would overwrite it: give the cache a path of its own", c.CacheFile)
	}
	return errors.Join(problems...)
}

// period returns the time between good reads.
func (c Config) period() time.Duration {
	period := cmp.Or(c.Interval, defaultInterval)
	if c.MaxStale > 0 {
		return min(period, max(c.MaxStale/2, time.Millisecond))
	}
	return period
}
