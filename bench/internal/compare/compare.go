// Package compare measures logingate beside its peers, each doing the same job
// on one core while the load and the upstream share another.
package compare

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"github.com/logingate/logingate/bench/internal/lab"
)

// Programs holds what must be installed.
var Programs = []string{"caddy", "h2load", "haproxy", "nginx", "wrk"}

// Options say how much to measure.
type Options struct {
	Only      []string      // of [Names]; all if empty
	Against   string        // a commit that takes the place of logingate's peers, if set
	Sizes     []int         // of the lists under which logins are measured
	Rounds    int           // of one second, for each server
	LoadLimit time.Duration // the wait for a server to load its list
	Progress  io.Writer
}

func (o Options) check() error {
	for _, name := range o.Only {
		if !slices.Contains(Names(), name) {
			return fmt.Errorf("%q is no comparison: pick from %v", name, Names())
		}
	}
	if o.Rounds < 1 || len(o.Sizes) == 0 || slices.Min(o.Sizes) < 3 {
		return errors.New("give at least one round, and lists of at least three blocks")
	}
	return nil
}

type bench struct {
	Options
	lab                  *lab.Lab
	programs             map[string]string // the path of each of Programs
	serverCore, loadCore int
	other                string // the program of Against
	script               string // wrk's
	upstream             string
	certificate          string
	roots                *x509.CertPool // which trust it
}

// Run measures, and fails on any wrong answer.
func Run(ctx context.Context, l *lab.Lab, options Options) (*Report, error) {
	b := &bench{Options: options, lab: l, programs: map[string]string{}}
	if err := errors.Join(options.check(), b.findPrograms(), b.findCores(), b.writeCertificate()); err != nil {
		return nil, err
	}
	var err error
	if b.script, err = b.config("wrk.lua", settings{}); err != nil {
		return nil, err
	}
	if b.Against != "" {
		if b.other, err = l.Build(ctx, b.Against); err != nil {
			return nil, err
		}
	}
	report := &Report{against: b.Against, machine: b.describeMachine(ctx), loadLimit: b.LoadLimit}
	for _, c := range comparisons(b.Options) {
		if len(b.Only) > 0 && !slices.Contains(b.Only, c.name) {
			continue
		}
		if err := b.compare(ctx, c); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		report.comparisons = append(report.comparisons, c)
	}
	return report, nil
}

func (b *bench) findPrograms() (err error) {
	for _, name := range Programs {
		if b.programs[name], err = lab.Program(name); err != nil {
			return err
		}
	}
	return nil
}

// findCores takes the first and the last that this process may use.
func (b *bench) findCores() error {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(0, &allowed); err != nil {
		return err
	}
	var cores []int
	for core := 0; len(cores) < allowed.Count(); core++ {
		if allowed.IsSet(core) {
			cores = append(cores, core)
		}
	}
	if len(cores) < 2 {
		return errors.New("two cores are needed: one for the server, and one for the load")
	}
	b.loadCore, b.serverCore = cores[0], cores[len(cores)-1]
	return nil
}

func pinned(core int, command ...string) []string {
	return append([]string{"taskset", "--cpu-list", strconv.Itoa(core)}, command...)
}

func (b *bench) compare(ctx context.Context, c *comparison) error {
	defer b.lab.Clear()
	running, err := b.lineUp(ctx, c)
	if err != nil {
		return err
	}
	rounds := b.Rounds
	if c.load.idle {
		rounds = 1 // a second would reuse the memory of the first
	}
	fmt.Fprintf(b.Progress, "%s: %d rounds of %d servers\n", c.name, rounds, len(running))
	for range rounds {
		for _, e := range running {
			if err := e.awake(func() error { return b.round(ctx, e, c.load) }); err != nil {
				return err
			}
		}
		slices.Reverse(running) // so that a drift favours no one
	}
	return nil
}

// lineUp starts the upstream, and returns the entrants that loaded their lists,
// checked and warm.
func (b *bench) lineUp(ctx context.Context, c *comparison) (running []*entrant, err error) {
	upstream := &entrant{server: origin}
	if err := b.enter(ctx, upstream, b.loadCore, load{size: c.load.size}, nil); err != nil {
		return nil, fmt.Errorf("%s: %w", upstream, err)
	}
	b.upstream = upstream.addr

	var list []netip.Prefix
	for _, e := range c.entrants {
		fmt.Fprintf(b.Progress, "%s: checking %s\n", c.name, e)
		if e.blocks > 0 && e.blocks != len(list) {
			list = newList(e.blocks, c.load)
		}
		switch err := b.enter(ctx, e, b.serverCore, c.load, list); {
		case errors.Is(err, lab.ErrTooSlow) && errors.Is(err, unix.ECONNREFUSED) && e.server != logingate:
			e.process.Kill()
			continue
		case err != nil:
			return nil, fmt.Errorf("%s: %w", e, err)
		}
		if err := e.awake(func() error { return b.warmUp(ctx, e, c.load) }); err != nil {
			return nil, err
		}
		running = append(running, e)
	}
	return running, nil
}
