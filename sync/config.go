package sync

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/internal/list/reader"
)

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
