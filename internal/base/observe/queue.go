package observe

import (
	"bytes"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/logingate/logingate/internal/base/serial"
)

const (
	// queueBytes is how much of the log may wait for its reader.
	queueBytes = 1 << 20

	// batchBytes is the most that a pipe takes in one piece. Gates that replace
	// each other share one, and a longer write could be cut by another's line.
	batchBytes = 4096

	// flushTimeout is how long a process that ends waits for the log's reader.
	flushTimeout = 2 * time.Second
)

// A Queue is a log's writer that never waits and never fails. It passes lines
// on in the background. Those that do not fit, or cannot be written, are dropped
// and counted.
type Queue struct {
	out     io.Writer
	dropped atomic.Int64
	done    chan struct{}

	mu      sync.Mutex
	changed *sync.Cond
	waiting []byte // whole lines
	closed  bool
}

// NewQueue returns a queue in front of out. The caller must close it.
func NewQueue(out io.Writer) *Queue {
	q := &Queue{out: out, done: make(chan struct{})}
	q.changed = sync.NewCond(&q.mu)
	go q.run()
	return q
}

// Write queues one line.
func (q *Queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting)+len(line) > queueBytes {
		q.dropped.Add(1)
	} else {
		q.waiting = append(q.waiting, line...)
		q.changed.Signal()
	}
	return len(line), nil
}

// Close waits until the queue is written, for at most two seconds.
func (q *Queue) Close() {
	q.mu.Lock()
	q.closed = true
	q.changed.Signal()
	q.mu.Unlock()
	select {
	case <-q.done:
	case <-time.After(flushTimeout):
	}
}

// DroppedLines returns the metric that counts what q drops. A nil q drops nothing.
func DroppedLines(q *Queue) prometheus.Collector {
	return prometheus.NewCounterFunc(prometheus.CounterOpts{
		Name: "logingate_log_lines_dropped_total",
		Help: "Lines of the log that were lost, because its reader was slow or gone.",
	}, func() float64 {
		if q == nil {
			return 0
		}
		return float64(q.dropped.Load())
	})
}

func (q *Queue) run() {
	defer close(q.done)
	log := NewLogger(q.out).WithOptions(zap.ErrorOutput(zapcore.AddSync(io.Discard)))
	var told int64
	for lines := q.take(); len(lines) > 0; lines = q.take() {
		works := q.write(lines)
		if dropped := q.dropped.Load(); works && dropped > told {
			log.Warn("lines of the log were dropped, because its reader did not keep up", zap.Int64("lines", dropped-told))
			told = dropped
		}
	}
}

// take waits for lines, and returns none once the queue is closed and empty.
func (q *Queue) take() (lines []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.waiting) == 0 && !q.closed {
		q.changed.Wait()
	}
	lines, q.waiting = q.waiting, nil
	return lines
}

// write passes lines on in batches, and reports whether the last was written.
func (q *Queue) write(lines []byte) (ok bool) {
	for len(lines) > 0 {
		n := bytes.LastIndexByte(lines[:min(len(lines), batchBytes)], '\n') + 1
		if n == 0 { // one line is longer than a batch
			line, _, _ := bytes.Cut(lines, []byte("\n"))
			n = min(len(line)+1, len(lines))
		}
		written, err := q.out.Write(lines[:n])
		q.dropped.Add(int64(bytes.Count(lines[written:n], []byte("\n"))))
		lines, ok = lines[n:], err == nil
	}
	return ok
}

// maxLines is how many lines may wait for a logger. Later ones are dropped.
const maxLines = 10_000

// Unblocked returns a logger that writes to log through lines, and so never blocks.
// It is for a logger that a program has given the library.
func Unblocked(log *zap.Logger, lines *serial.Queue) *zap.Logger {
	return zap.New(&queuedCore{Core: zapcore.NewNopCore(), log: log, lines: lines})
}

// A queuedCore does not support With.
type queuedCore struct {
	zapcore.Core
	log              *zap.Logger
	lines            *serial.Queue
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
	c.lines.Post(func() {
		c.log.Log(entry.Level, entry.Message, fields...)
		if c.waiting.Add(-1) == 0 && c.dropped.Load() > 0 {
			c.log.Warn("log lines were dropped, since the logger was blocked", zap.Int64("lines", c.dropped.Swap(0)))
		}
	})
	return nil
}
