// Package stress tries a real gate's two promises under load and faults.
package stress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/base/words"
)

var (
	office = netip.MustParseAddr("127.1.0.1") // on every list
	cafe   = netip.MustParseAddr("127.3.0.1") // on none
	leaver = netip.MustParseAddr("127.5.0.1") // in always_allow now and then
	relay  = netip.MustParseAddr("127.4.0.1") // a trusted proxy
)

// A trial is a gate between its source and its upstream, and the count of what
// has been asked of it.
type trial struct {
	lab      *lab.Lab
	source   *source
	upstream *upstream
	patient  *upstream // that of the site patientHost
	gate     *gate

	// changing is held by a replacement, and for reading by whatever expects
	// just one gate to be accepting connections.
	changing sync.RWMutex

	until   atomic.Pointer[time.Time] // when workers stop, once that is known
	workers sync.WaitGroup
	tallies []*tally
}

// newTrial starts the gate with env added to its environment. It follows the
// trial's source, unless it is given the keys of a server of its own.
func newTrial(ctx context.Context, l *lab.Lab, ownServer string, env ...string) (t *trial, err error) {
	t = &trial{lab: l}
	if t.source, err = newSource(l); err != nil {
		return nil, err
	}
	logins, posts := t.tally("Logins that reached the upstream, all from the list"), t.tally("POSTs that reached the upstream, each once")
	t.upstream, t.patient = newUpstream(hastyIdle, logins, posts), newUpstream(patientIdle, logins, posts)
	t.gate = &gate{upstream: t.upstream.URL, patient: t.patient.URL, ownServer: ownServer}
	if err := t.gate.start(ctx, l, t.source.config, env); err != nil {
		t.close()
		return nil, err
	}
	return t, nil
}

func (t *trial) close() {
	t.gate.killSuccessors()
	t.lab.Clear()
	t.upstream.Close()
	t.patient.Close()
	t.source.Close()
}

func (t *trial) visitor(from netip.Addr) lab.Visitor {
	return lab.Visitor{From: from, Server: t.gate.Listen}
}

// tally adds a row to the report. It must not be called from a worker.
func (t *trial) tally(name string) *tally {
	row := &tally{name: name}
	t.tallies = append(t.tallies, row)
	return row
}

// repeat starts a worker that does work at least once, and then again after
// each pause until the trial's end.
func (t *trial) repeat(ctx context.Context, row *tally, pause func() time.Duration, work func() error) {
	t.workers.Go(func() {
		for row.do(work); wait.Sleep(ctx, pause()) && !t.over() && t.gate.Ended() == nil; {
			row.do(work)
		}
	})
}

// endAfter has the workers stop after d.
func (t *trial) endAfter(d time.Duration) { t.until.Store(new(time.Now().Add(d))) }

func (t *trial) over() bool {
	until := t.until.Load()
	return until != nil && time.Now().After(*until)
}

func every(d time.Duration) func() time.Duration { return func() time.Duration { return d } }

// finish waits for the workers, prints the tallies, and returns their failures.
func (t *trial) finish(ctx context.Context, out io.Writer) error {
	t.workers.Wait()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	problems := []error{t.gate.Ended()}
	fmt.Fprint(out, "| Tried | Times | Failed | Slowest |\n|---|--:|--:|--:|\n")
	for _, row := range t.tallies {
		problems = append(problems, row.report(out))
	}
	return errors.Join(problems...)
}

// A tally counts the tries at one thing.
type tally struct {
	name string

	mu            sync.Mutex
	tries, failed int
	slowest       time.Duration
	first         error
}

func (t *tally) do(work func() error) {
	began := time.Now()
	err := work()
	took := time.Since(began)

	t.mu.Lock()
	defer t.mu.Unlock()
	t.tries++
	t.slowest = max(t.slowest, took)
	if err != nil {
		if t.failed++; t.first == nil {
			t.first = err
		}
	}
}

// report prints a row. It fails if any try did, or there was none.
func (t *tally) report(out io.Writer) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	fmt.Fprintf(out, "| %s | %s | %s | %.2f s |\n", t.name, words.Number(t.tries), words.Number(t.failed), t.slowest.Seconds())
	switch {
	case t.tries == 0:
		return fmt.Errorf("%s: never happened", t.name)
	case t.failed > 0:
		return fmt.Errorf("%s: %d failed, and the first: %w", t.name, t.failed, t.first)
	}
	return nil
}
