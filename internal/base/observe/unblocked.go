package observe

import (
	"slices"
	"sync/atomic"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/logingate/logingate/internal/base/serial"
)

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
