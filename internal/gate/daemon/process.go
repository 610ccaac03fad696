package daemon

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/observe"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/handover"
)

// A process is a gate that has the whole process to itself, with its signals.
type process struct {
	*Daemon
	input   config.Input
	level   zap.AtomicLevel
	program string                // the path at which a new binary is found
	old     *handover.Predecessor // nil unless this gate replaces one
	systemd systemd

	hangups     chan os.Signal
	handingOver atomic.Bool // a new gate is ready, and waits for a reload to end
}

// Serve runs the gate that in describes, and logs to logs. It reloads on SIGHUP
// and has itself replaced on SIGUSR2. It returns once it has drained, after ctx
// has ended or it has been replaced.
func Serve(ctx context.Context, in config.Input, logs *observe.Queue, startServer StartServer) (err error) {
	// First, since a SIGHUP that came while a long list loads would end the process.
	hangups, replacements := make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	handover.Notify(replacements)
	defer signal.Stop(replacements)
	defer signal.Ignore(syscall.SIGHUP) // a successor may send one as this process ends

	p := &process{input: in, level: zap.NewAtomicLevel(), systemd: findSystemd(), hangups: hangups}
	if p.old, err = handover.Inherit(); err != nil {
		return err
	}
	if err := p.open(ctx, Options{StartServer: startServer, old: p.old, logs: logs}); err != nil {
		return p.failStart(err)
	}
	defer p.startBackground(ctx)()
	if p.old != nil {
		if err := p.takeOver(ctx); err != nil {
			return p.failStart(err)
		}
	}
	p.awaitOwnList(ctx)
	p.systemd.ready()

	var running sync.WaitGroup
	ctx, stop := context.WithCancel(ctx)
	context.AfterFunc(ctx, p.old.Close) // not after the drain, in which another gate may start
	var successorErr error
	running.Go(func() { p.reloadOn(ctx) })
	running.Go(func() {
		if successorErr = p.replaceOn(ctx, replacements); successorErr != nil {
			stop()
		}
	})
	err = p.serve(ctx)
	stop()
	running.Wait()
	return errors.Join(err, successorErr)
}

func (p *process) open(ctx context.Context, with Options) error {
	cfg, err := config.Load(p.input)
	if err != nil {
		return err
	}
	p.program = handover.Program()
	p.level.SetLevel(cfg.LogLevel)
	log := observe.NewLoggerAt(with.logs, p.level)
	zap.RedirectStdLog(log) // or net/http's own complaints would wait for the log's reader
	applyMemoryLimit(log)
	p.Daemon, err = Open(ctx, cfg, log, with)
	return err
}

func (p *process) reloadOn(ctx context.Context) {
	for {
		select {
		case <-p.hangups:
			if err := p.reload(ctx); !isClosed(p.replaced) {
				p.systemd.reloaded(err)
			}
		case <-ctx.Done():
			return
		}
	}
}

// reloadTurn is how long a reload may keep a later signal waiting. It is not
// zero, or a stream of signals would let no new source be read.
const reloadTurn = 2 * time.Second

var errOvertaken = errors.New("its new source had not answered when a later signal came")

// reload passes a good reload on to the gates that this one replaced, which
// answer one more request on each of their connections.
func (p *process) reload(ctx context.Context) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		for turn := reloadTurn; wait.Sleep(ctx, turn); turn = 50 * time.Millisecond {
			if len(p.hangups) > 0 || p.handingOver.Load() {
				cancel(errOvertaken)
			}
		}
	}()
	if err := p.Reload(ctx, p.input); err != nil {
		return err
	}
	p.level.SetLevel(p.current.Load().cfg.LogLevel)
	if !isClosed(p.replaced) {
		p.old.Reload()
	}
	return nil
}
