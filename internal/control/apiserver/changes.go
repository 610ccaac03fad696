package apiserver

import (
	"context"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/protocol"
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
// one that isCurrent, if set, accepts. read may look at the last value.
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

// A listing is a whole list, as a reply.
type listing struct {
	reply     reply
	revision  string
	goodUntil time.Time // zero unless an entry will end by itself
}

func (l listing) isCurrent(revision string) bool {
	return l.revision == revision && (l.goodUntil.IsZero() || time.Now().Before(l.goodUntil))
}

// list answers with last if that is still good at the revision, and otherwise reads the list.
func list(c *call, last *shared[listing], revision string, read func(context.Context) (listing, error)) (reply, error) {
	l, err := last.get(c.Context(), func(l listing) bool { return l.isCurrent(revision) }, read)
	return l.reply, err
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

// changes is the long poll. It answers when a revision differs from the
// caller's, when it has held the request long enough, or when the server stops.
// Each look is at the database, so a replica never answers from behind another.
// A caller that leaves out "grants" hears nothing of them.
func (s *Server) changes(c *call) (reply, error) {
	var after protocol.Revision
	var knowsGrants bool
	var err error
	if after.Blocks, err = c.requiredParam("after"); err != nil {
		return reply{}, err
	}
	if after.Grants, knowsGrants, err = c.param("grants"); err != nil {
		return reply{}, err
	}
	s.metrics.polls.Inc()
	defer s.metrics.polls.Dec()
	held := time.After(s.hold)
	for last := false; ; {
		changed := s.store.Changed()
		state, err := s.state(c.Context())
		if err != nil {
			return reply{}, err
		}
		now := protocol.Revision{Blocks: state.Revision}
		if knowsGrants {
			now.Grants, _ = s.selfService().Revision(state)
		}
		if now != after || last {
			return found(now, s.recheck(c))
		}
		select {
		case <-changed:
		case <-held:
			last = true
		case <-s.stopped:
			last = true
		case <-c.Context().Done():
			return reply{}, c.Context().Err()
		}
	}
}

// recheck looks at the client again, since the change may be its revocation.
func (s *Server) recheck(c *call) error {
	if c.local {
		return nil
	}
	client, err := s.client(c.Context(), c.clientToken)
	if err == nil && client.Revoked() {
		return store.ErrRevoked
	}
	return err
}
