package store

import (
	"context"
	"sync"
	"time"

	"go.uber.org/zap"
)

// Changed returns a channel that [Store.Watch] closes at the next change, by
// any process. Take the channel before reading the state, and no change can
// fall between the two. It may also be closed when nothing has changed.
func (s *Store) Changed() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

// Watch follows the revisions until ctx ends, for [Store.Changed]. It outlasts
// a database that goes away, and logs each loss and return once.
func (s *Store) Watch(ctx context.Context, log *zap.Logger) {
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { s.Listen(ctx, log, s.look) })
	ticker := time.NewTicker(s.poll)
	defer ticker.Stop()
	var seen State
	var lost bool
	for {
		state, err := s.State(ctx)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && !lost:
			log.Error("the database is lost", zap.Error(err))
		case err == nil && lost:
			log.Info("the database is back")
		}
		if lost = err != nil; !lost && state != seen {
			seen = state
			s.Wake()
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		case <-s.nudge:
		}
	}
}

// look makes Watch read the revision now.
func (s *Store) look() {
	select {
	case s.nudge <- struct{}{}:
	default: // it is about to
	}
}

// Wake closes the channel of [Store.Changed].
func (s *Store) Wake() {
	s.mu.Lock()
	defer s.mu.Unlock()
	close(s.changed)
	s.changed = make(chan struct{})
}
