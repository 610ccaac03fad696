package stress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/base/words"
)

const (
	swapPeriod     = 100 * time.Millisecond
	stallPeriod    = 500 * time.Millisecond
	swapsPerOutage = 20
	readsPerOutage = 3
)

// Soak runs mixed traffic for d, while the list is swapped, the source fails and
// returns, the log stalls, the config is reloaded, the binary is replaced and the
// upstreams close idle connections. Then it runs for a third as long beside a
// database that fails. It fails on any wrong decision, failed session request or
// repeated POST, and on growth.
func Soak(ctx context.Context, l *lab.Lab, d time.Duration, out io.Writer) error {
	err := soakChanges(ctx, l, d, out)
	fmt.Fprint(out, "\nWith the server in the same process:\n\n")
	return errors.Join(err, soakDatabase(ctx, l, d/3, out))
}

func soakChanges(ctx context.Context, l *lab.Lab, d time.Duration, out io.Writer) error {
	t, err := newTrial(ctx, l, "")
	if err != nil {
		return err
	}
	defer t.close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	t.endAfter(d)
	sockets := t.tally(socketsRow)
	if err := t.openSockets(ctx, sockets, 50); err != nil {
		return err
	}
	t.startTraffic(ctx, 8)
	t.postInBursts(ctx)
	t.changeList(ctx)
	t.reloadConfig(ctx)
	t.replaceGates(ctx, d/4, sockets) // so that growth is judged on one process
	use := t.watchUse(ctx)

	err = t.finish(ctx, out)
	fmt.Fprintf(out, "\nThe upstreams saw %s close, and %s on a used one.\n\n",
		words.Count(int(t.upstream.closed.Load()+t.patient.closed.Load()), "connection"), words.Count(int(t.upstream.reused.Load()+t.patient.reused.Load()), "POST"))
	return errors.Join(err, use.report(out))
}

// changeList swaps the list on a steady beat, with an outage of the source and
// a stall of the log now and then. The swaps that they hold up are made up later.
func (t *trial) changeList(ctx context.Context) {
	failures := t.tally("Outages of the source, in which the last list held")
	stalls := t.tally("Stalls of the log, in which a removal took effect")
	began := time.Now()
	untilBeat := func() time.Duration {
		return time.Until(began.Add(time.Duration(t.source.version.Load()) * swapPeriod))
	}
	t.repeat(ctx, t.tally("Swaps of the list, each seen to admit one address and remove another"), untilBeat, func() error {
		t.changing.RLock()
		defer t.changing.RUnlock()
		err := t.swap(ctx)
		if n := t.source.version.Load(); n%swapsPerOutage == 1 {
			t.duringOutage(ctx, failures, outages[int(n/swapsPerOutage)%len(outages)])
			stalls.do(func() error {
				defer t.gate.StallLog()()
				wait.Sleep(ctx, stallPeriod)
				return t.swap(ctx)
			})
		}
		return err
	})
}

func (t *trial) swap(ctx context.Context) error {
	version := t.source.version.Add(1)
	err := t.gate.Await(ctx, lab.Patience, func() error { return passes(ctx, t.visitor(guest(version)), pathLogin) })
	return errors.Join(err, isRefused(ctx, t.visitor(guest(version-1)), pathLogin))
}

func (t *trial) duringOutage(ctx context.Context, row *tally, f fault) {
	row.do(func() error {
		enough := t.source.faults.Load() + readsPerOutage
		t.source.fault.Store(&f)
		defer t.source.fault.Store(nil)
		err := t.gate.Await(ctx, lab.Patience, func() error {
			if t.source.faults.Load() < enough {
				return errors.New("the gate has stopped reading its source")
			}
			return nil
		})
		return errors.Join(err, passes(ctx, t.visitor(guest(t.source.version.Load())), pathLogin), isRefused(ctx, t.visitor(cafe), pathLogin))
	})
}

// reloadConfig gives the gate two good configs and a bad one, in turn.
func (t *trial) reloadConfig(ctx context.Context) {
	changes := []struct{ more, want string }{
		{", always_allow: [192.0.2.1]", reloaded},
		{", always_allow: [0.0.0.0/0], no_such_key: 1", reloadFailed},
		{"", reloaded},
	}
	next := 0
	t.repeat(ctx, t.tally("Reloads of the config, one in three a bad one"), every(time.Second), func() error {
		t.changing.RLock()
		defer t.changing.RUnlock()
		change := changes[next%len(changes)]
		next++
		return t.gate.reload(ctx, t.source.config+change.more, change.want)
	})
}
