// Package serial runs functions one after another, for callers that must not wait.
package serial

import (
	"context"
	"sync"
)

// A Queue runs functions in order, on one goroutine. That exists only while
// there is work, so a queue needs no closing. The zero Queue is ready.
type Queue struct {
	After func() // if not nil, follows each batch

	mu     sync.Mutex
	posted []func()
	busy   bool
}

// Post adds f, and never waits.
func (q *Queue) Post(f func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.posted = append(q.posted, f); !q.busy {
		q.busy = true
		go q.work()
	}
}

func (q *Queue) work() {
	for {
		q.mu.Lock()
		batch := q.posted
		q.posted, q.busy = nil, len(batch) > 0
		q.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		for _, f := range batch {
			f()
		}
		if q.After != nil {
			q.After()
		}
	}
}

// Drain returns once all that was posted has run, or ctx has ended.
func (q *Queue) Drain(ctx context.Context) {
	done := make(chan struct{})
	q.Post(func() { close(done) })
	select {
	case <-done:
	case <-ctx.Done():
	}
}
