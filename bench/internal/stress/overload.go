package stress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/logingate/logingate/bench/internal/lab"
)

// Overload runs sessions for d, while slow clients, large bodies and input past
// each limit come at the gate. It fails unless all of those are refused or timed
// out, no session fails, and the gate stays within capMiB of memory.
//
// No control group enforces the cap, since making one takes privileges. The gate
// is told what it would read from one, and its peak is held against the cap.
func Overload(ctx context.Context, l *lab.Lab, d time.Duration, capMiB int, out io.Writer) error {
	t, err := newTrial(ctx, l, "", fmt.Sprintf("GOMEMLIMIT=%dMiB", capMiB*9/10))
	if err != nil {
		return err
	}
	defer t.close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	t.endAfter(d)
	if err := errors.Join(t.openSockets(ctx, t.tally(socketsRow), 10), t.passAPILimit(ctx), t.passListLimits(ctx)); err != nil {
		return err
	}
	t.startTraffic(ctx, 2)
	t.passRequestLimits(ctx)
	t.sendLargeBodies(ctx)
	t.startSlowClients(ctx)

	err = t.finish(ctx, out)
	peak, peakErr := t.gate.PeakMiB()
	fmt.Fprintf(out, "\nThe gate's resident memory peaked at %.0f MiB, under a cap of %d.\n", peak, capMiB)
	if peak > float64(capMiB) {
		peakErr = errors.New("the gate passed its cap on memory, at which a container would be killed")
	}
	return errors.Join(err, peakErr)
}
