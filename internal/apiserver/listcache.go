package apiserver

import (
	"context"
	"net/http"
	"sync"

	"github.com/logingate/logingate/internal/store"
)

// A listCache holds the reply that lists the blocks without actions. After a
// change every gate asks for it at once, and they share one reading of the list.
type listCache struct {
	mu       sync.Mutex
	revision string
	reply    reply
}

// get always asks the store for the revision, so the reply is never stale, and
// a lost database is an error.
func (l *listCache) get(ctx context.Context, from *store.Store) (reply, error) {
	state, err := from.State(ctx)
	if err != nil {
		return reply{}, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.revision == state.Revision {
		return l.reply, nil
	}
	list, err := from.List(ctx, store.Caller{})
	if err != nil {
		return reply{}, err
	}
	for i := range list.Blocks {
		list.Blocks[i].Actions = nil
	}
	fresh, err := jsonReply(http.StatusOK, list.Blocks)
	if err == nil {
		l.revision, l.reply = list.Revision, fresh
	}
	return fresh, err
}
