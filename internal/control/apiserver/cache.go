package apiserver

import (
	"context"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/control/store"
)

// After a change every gate asks the same things at once. The types here let
// them share one reading of the database, and never give an answer that is
// older than the question.

// A shared is the last result of one query.
type shared[T any] struct {
	mu       sync.Mutex
	readFrom time.Time // when the reading began
	value    T
	err      error
}

// get returns the result of a reading that began after the call, or an older
// one that isCurrent, if set, accepts.
func (s *shared[T]) get(ctx context.Context, isCurrent func(T) bool, read func(context.Context) (T, error)) (T, error) {
	asked := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.readFrom.After(asked) && (isCurrent == nil || s.err != nil || !isCurrent(s.value)) {
		s.readFrom = time.Now()
		// A caller may tire of waiting for a very long list. Its next try finds it here.
		s.value, s.err = read(context.WithoutCancel(ctx))
	}
	return s.value, s.err
}

// A reading is a whole list, as a reply.
type reading struct {
	reply     reply
	revision  string
	goodUntil time.Time // zero unless an entry will end by itself
}

// A listCache holds the reply that lists the blocks, or the grants.
type listCache struct{ last shared[reading] }

// get returns the list at the given revision, or a later one.
func (l *listCache) get(ctx context.Context, revision string, read func(context.Context) (reading, error)) (reply, error) {
	r, err := l.last.get(ctx, func(r reading) bool {
		return r.revision == revision && (r.goodUntil.IsZero() || time.Now().Before(r.goodUntil))
	}, read)
	return r.reply, err
}

func (s *Server) state(ctx context.Context) (store.State, error) {
	return s.lastState.get(ctx, nil, s.store.State)
}

// client finds the client that has token. Gates that share credentials share a
// reading. A token that no client has takes no room.
func (s *Server) client(ctx context.Context, token string) (store.APIClient, error) {
	read := func(ctx context.Context) (store.APIClient, error) { return s.store.Client(ctx, token) }
	if last, ok := s.lastClients.Load(token); ok {
		return last.(*shared[store.APIClient]).get(ctx, nil, read)
	}
	client, err := read(ctx)
	if err == nil {
		s.lastClients.LoadOrStore(client.ClientToken, new(shared[store.APIClient]))
	}
	return client, err
}
