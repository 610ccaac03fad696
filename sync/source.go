package sync

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"time"

	"github.com/logingate/logingate/matcher"
)

// A Source says what the list is. [File] and [Akamai] return one, and a program
// can bring its own. If that is a [fmt.Stringer], its string names it in logs
// and in the cache file, and must hold no secret; otherwise its type does.
type Source interface {
	// Fetch returns the whole list, or an error, which leaves the last good
	// list in force. So does a panic, and so does a call that outlives its
	// context, which has a deadline. Only such a call can overlap the next.
	//
	// An enforced list whose Blocks are nil is taken for a fault too. To admit
	// no one on purpose, return a slice that is empty and not nil.
	Fetch(context.Context) (matcher.List, error)
}

// A follower is a source as the syncer sees it. This package's own can say
// more than Fetch does.
type follower interface {
	fmt.Stringer

	// read reads the source. It is urgent at a start that has no list. digest
	// is that of the last reading that the syncer applied, or zero.
	read(ctx context.Context, urgent bool, digest uint64) (reading, error)

	// rest lets go of what is kept between reads.
	rest()
}

// A reading is what one read of a source found.
type reading struct {
	list matcher.List

	// digest stands for all that the source said, or is zero. If it equals the
	// one that read was given, list may be left unset.
	digest uint64

	// skipped says which blocks could not be read, if any.
	skipped error

	// await, if not nil, returns when the source may have changed since this
	// reading, or ctx has ended. A failed reading may have one too.
	await func(ctx context.Context)
}

// digestSeed is secret, so no one can make two lists with one digest.
var digestSeed = maphash.MakeSeed()

func follow(source Source) follower {
	if f, ok := source.(follower); ok {
		return f
	}
	return polled{source}
}

// polled follows a program's own source.
type polled struct{ source Source }

func (p polled) String() string {
	if s, ok := p.source.(fmt.Stringer); ok {
		return s.String()
	}
	return fmt.Sprintf("%T", p.source)
}

func (p polled) read(ctx context.Context, _ bool, _ uint64) (reading, error) {
	list, err := p.source.Fetch(ctx)
	return reading{list: list}, err
}

func (polled) rest() {}

const (
	readTimeout = 90 * time.Second

	// maxHungReads bounds the goroutines that a source can strand by ignoring
	// its context, as a file on a dead network mount does.
	maxHungReads = 8
)

var errReadTimeout = fmt.Errorf("the source gave no list within %s: %w", readTimeout, context.DeadlineExceeded)

// read reads the source so that it can neither crash the program nor hold up
// the syncer.
func (s *Syncer) read(ctx context.Context) (reading, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, readTimeout, errReadTimeout)
	defer cancel()
	select {
	case s.reads <- struct{}{}:
	case <-ctx.Done():
		return reading{}, context.Cause(ctx)
	}

	var r reading
	err := errors.New("the source ended its goroutine")
	done := make(chan struct{})
	go func(urgent bool, digest uint64) {
		defer func() {
			if v := recover(); v != nil {
				err = fmt.Errorf("the source panicked: %v", v)
			}
			<-s.reads
			close(done)
		}()
		r, err = s.source.read(ctx, urgent, digest)
	}(!s.snapshot.Loaded() && s.state.Load().failures == 0, s.digest)

	select {
	case <-done:
		return r, err
	case <-ctx.Done():
		return reading{}, context.Cause(ctx)
	}
}
