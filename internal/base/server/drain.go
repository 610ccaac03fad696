package server

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
)

// drain closes the idle connections, and waits for the rest. http.Server.Shutdown
// knows neither those on the fast path nor those that were upgraded.
func (s *server) drain() {
	ctx, cancel := context.WithTimeout(context.Background(), s.Timeouts.Drain)
	defer cancel()
	s.closeIdle(ctx)
	s.open.wait(ctx)
	if n := s.open.closeAll(); n > 0 {
		s.Logger.Warn("cut connections that outlasted the drain", zap.Int("connections", n), zap.Duration("after", s.Timeouts.Drain))
	}
}

// closeIdle closes each connection that has no request under way, and has the
// others close after theirs. It returns when net/http has none left, or ctx ends.
func (s *server) closeIdle(ctx context.Context) {
	s.draining.Store(true)
	for _, c := range s.open.all() {
		if c.wake() {
			c.Close()
		}
	}
	var stopping sync.WaitGroup
	stopping.Go(func() { s.clients.shutdown(ctx) })
	stopping.Go(func() { s.proxies.shutdown(ctx) })
	stopping.Wait()
}

// A connSet holds the connections that are open. Its zero value is empty.
type connSet struct {
	mu    sync.Mutex
	conns map[*conn]struct{}
}

func (s *connSet) add(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conns == nil {
		s.conns = make(map[*conn]struct{})
	}
	s.conns[c] = struct{}{}
}

func (s *connSet) remove(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c)
}

func (s *connSet) all() []*conn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.conns))
}

func (s *connSet) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.conns)
}

// wait returns when the set is empty or ctx ends.
func (s *connSet) wait(ctx context.Context) {
	for ctx.Err() == nil && s.count() > 0 {
		time.Sleep(20 * time.Millisecond)
	}
}

// closeAll returns how many connections it closed.
func (s *connSet) closeAll() int {
	conns := s.all()
	for _, c := range conns {
		c.Close()
	}
	return len(conns)
}
