package keeper

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// A queue runs functions in order, on one goroutine. That exists only while
// there is work, since a program never closes its syncer.
type queue struct {
	after func() // if not nil, follows each batch

	mu     sync.Mutex
	posted []func()
	busy   bool
}

// post adds f, and never waits.
func (q *queue) post(f func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.posted = append(q.posted, f); !q.busy {
		q.busy = true
		go q.work()
	}
}

func (q *queue) work() {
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
		if q.after != nil {
			q.after()
		}
	}
}

// drain returns once all that was posted has run, or ctx has ended.
func (q *queue) drain(ctx context.Context) {
	done := make(chan struct{})
	q.post(func() { close(done) })
	select {
	case <-done:
	case <-ctx.Done():
	}
}

// maxLines is how many lines may wait for a logger. Later ones are dropped.
const maxLines = 10_000

// queued returns a logger that writes to log through lines, and so never blocks.
func queued(log *zap.Logger, lines *queue) *zap.Logger {
	return zap.New(&queuedCore{Core: zapcore.NewNopCore(), log: log, lines: lines})
}

// A queuedCore does not support With.
type queuedCore struct {
	zapcore.Core
	log              *zap.Logger
	lines            *queue
	waiting, dropped atomic.Int64
}

func (c *queuedCore) Enabled(level zapcore.Level) bool { return c.log.Core().Enabled(level) }

func (c *queuedCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checked.AddCore(entry, c)
}

func (c *queuedCore) Write(entry zapcore.Entry, fields []zap.Field) error {
	if c.waiting.Load() >= maxLines {
		c.dropped.Add(1)
		return nil
	}
	c.waiting.Add(1)
	fields = slices.Clone(fields)
	c.lines.post(func() {
		c.log.Log(entry.Level, entry.Message, fields...)
		if c.waiting.Add(-1) == 0 && c.dropped.Load() > 0 {
			c.log.Warn("log lines about the list were dropped, since the logger was blocked", zap.Int64("lines", c.dropped.Swap(0)))
		}
	})
	return nil
}
