package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/gate/handover"
	"github.com/logingate/logingate/internal/list/spare"
)

const (
	// listTimeout is how long a new gate waits for the lists that the old one has.
	listTimeout = time.Minute

	// startTimeout is how long the old gate waits for the new one's answer.
	startTimeout = 2 * listTimeout
)

var errAskedAgain = errors.New("another SIGUSR2 came, which starts over")

// replaceOn starts a new gate at each signal, until one has taken over. It
// returns when ctx ends, or with an error if this gate must stop.
func (p *process) replaceOn(ctx context.Context, signals <-chan os.Signal) error {
	for again := false; ; {
		if !again {
			select {
			case <-signals:
			case <-ctx.Done():
				return nil
			}
		}
		successor, err := p.replace(ctx, signals)
		if err == nil {
			p.followSuccessor(ctx, successor)
			return p.awaitCrash(ctx, successor)
		}
		if again = errors.Is(err, errAskedAgain); !again {
			p.systemd.notReplaced(err)
		}
		p.log.Error("the gate was not replaced, and goes on", zap.Error(err))
	}
}

// followSuccessor keeps a replaced gate, which still answers on its connections,
// on the config of the newest gate. Once it cannot be sure of that, because a
// reload cannot be applied here or that gate has stopped, it takes no more requests.
func (p *process) followSuccessor(ctx context.Context, successor *handover.Successor) {
	p.old.Close()
	outdate := sync.OnceFunc(func() {
		if ctx.Err() == nil {
			close(p.outdated)
			p.log.Info("closing idle connections, since this replaced gate no longer knows the config in force")
		}
	})
	defer outdate()
	successor.Follow(ctx, func() {
		if p.reload(ctx) != nil || p.current.Load().movedDatabase() != "" {
			outdate()
		}
	})
}

// replace returns once a new gate accepts on the listeners.
func (p *process) replace(ctx context.Context, signals <-chan os.Signal) (successor *handover.Successor, err error) {
	switch {
	case os.Getpid() == 1:
		return nil, errors.New("it is process 1, so its end would be the container's: have the orchestrator replace the container")
	case p.systemd.isMain && !p.systemd.listens():
		return nil, errors.New("systemd would take its end for the service's: give the unit Type=notify and NotifyAccess=all, and restart it once")
	}
	p.systemd.replacing()
	offered := p.current.Load()
	err = spare.Retry(func() (err error) {
		offer := handover.Offer{Listeners: p.listeners, HasList: p.isReady(), Parts: p.lists.Answered()}
		successor, err = handover.Start(p.program, offer, p.old)
		return err
	})
	if err != nil {
		return nil, err
	}
	p.log.Info("starting a new gate", zap.String("program", p.program), zap.Int("pid", successor.PID()))

	ctx, cancel := context.WithTimeoutCause(ctx, startTimeout, fmt.Errorf("the new gate was not ready within %s", startTimeout))
	defer cancel()
	answered := make(chan error, 1)
	go func() { answered <- successor.Await(ctx) }()
	select {
	case err = <-answered:
	case <-signals:
		if cancel(); <-answered == nil {
			successor.Abandon()
		}
		return nil, errAskedAgain
	}
	if err != nil {
		return nil, err
	}

	if !p.reloading.TryLock() { // the new gate must hear of every reload that it has missed
		p.handingOver.Store(true)
		p.reloading.Lock()
		p.handingOver.Store(false)
		defer successor.Reload() // also of this one, if it gave way
	}
	defer p.reloading.Unlock()
	p.systemd.setMain(successor.PID())
	if err := successor.Proceed(p.current.Load() != offered); err != nil {
		p.systemd.setMain(os.Getpid())
		return nil, err
	}
	p.lists.LeaveCache()
	p.log.Info("replaced", zap.Int("pid", successor.PID()))
	close(p.replaced)
	return successor, nil
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// awaitCrash returns an error if the new gate crashes under systemd, which may not see
// the end of a process whose parent still runs. This gate then fails in its
// place, so that systemd restarts the service.
func (p *process) awaitCrash(ctx context.Context, successor *handover.Successor) error {
	if !p.systemd.listens() || !successor.Crashed(ctx) {
		return nil
	}
	p.systemd.setMain(os.Getpid())
	return errors.New("the gate that replaced this one has crashed")
}

// takeOver returns once this gate has all that the old one had, and may accept.
func (p *process) takeOver(ctx context.Context) error {
	limit, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	for lacks := p.lists.Lacks(p.old.Parts); len(lacks) > 0; lacks = p.lists.Lacks(p.old.Parts) {
		if !wait.Sleep(limit, 20*time.Millisecond) {
			return fmt.Errorf("the new gate has no answer from %s: try again when that is back, or set allowlist.cache_file", strings.Join(lacks, ", "))
		}
	}
	if p.old.HasList {
		p.ready.Store(true)
	}
	changed, err := p.old.TakeOver()
	if err != nil {
		return err
	}
	if !changed || p.reload(ctx) != nil { // a reload logs its failure, and passes on its success
		p.old.Reload()
	}
	return nil
}

// failStart ends a start that has failed, and tells the old gate why.
func (p *process) failStart(err error) error {
	if p.old != nil {
		p.old.Fail(err)
	}
	if p.Daemon != nil {
		p.closeListeners()
	}
	return err
}
