package handover

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"github.com/logingate/logingate/internal/base/wait"
)

const (
	// stopTimeout is how long an abandoned process gets to remove its sockets.
	stopTimeout = 5 * time.Second

	// busyTimeout is how long a gate goes on answering after a release that keeps
	// no pipes has replaced it. Connections in use are told to close in that time.
	busyTimeout = time.Second
)

// Program returns the path by which this process was started. Call it at the
// start. Links are not followed, since an upgrade may move one.
func Program() string {
	running, err := os.Executable()
	if err != nil {
		return os.Args[0]
	}
	if named, err := exec.LookPath(os.Args[0]); err == nil && sameFile(named, running) { // it need not be a path
		if abs, err := filepath.Abs(named); err == nil {
			return abs
		}
	}
	return running
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// A Successor is the new process, as the old one sees it.
type Successor struct {
	cmd      *exec.Cmd
	to, from *os.File
	in       *json.Decoder // reads from
	offer    Offer
	answer   answer
	exited   chan struct{}
}

// Start runs program with this process's arguments, environment and output.
// It also gets the pipes of old, the gates before this one, unless that is nil.
// The caller must go on to [Successor.Await].
func Start(program string, offer Offer, old *Predecessor) (s *Successor, err error) {
	var pipes []*os.File
	if old != nil {
		old.mu.Lock()
		defer old.mu.Unlock()
		pipes = old.pipes
	}
	offer.Pipes = 1 + len(pipes)
	s = &Successor{offer: offer, exited: make(chan struct{})}
	theirs := make([]*os.File, firstListenerFD-fromOldFD+len(offer.Listeners))
	defer func() {
		for _, f := range theirs {
			f.Close()
		}
		if err != nil {
			s.hangUp()
		}
	}()
	if theirs[0], s.to, err = os.Pipe(); err != nil {
		return s, err
	}
	if s.from, theirs[1], err = os.Pipe(); err != nil {
		return s, err
	}
	s.in = json.NewDecoder(s.from)
	for i, l := range offer.Listeners {
		if theirs[2+i], err = duplicate(l.Listener); err != nil {
			return s, fmt.Errorf("passing on %s: %w", l.Key, err)
		}
	}
	s.cmd = &exec.Cmd{
		Path: program, Args: append([]string{program}, os.Args[1:]...), Env: append(os.Environ(), variable+"=1"),
		Stdout: os.Stdout, Stderr: os.Stderr, ExtraFiles: slices.Concat(theirs, pipes),
	}
	if err = s.cmd.Start(); err != nil {
		return s, err
	}
	go func() {
		_ = s.cmd.Wait() // ProcessState has the outcome
		close(s.exited)
	}()
	return s, nil
}

// PID returns the new process's id.
func (s *Successor) PID() int { return s.cmd.Process.Pid }

// Await returns once the new gate is ready. If that fails or ctx ends, it ends
// the process. Otherwise the caller must go on to Proceed or Abandon.
func (s *Successor) Await(ctx context.Context) error {
	defer context.AfterFunc(ctx, s.hangUp)()
	_ = json.NewEncoder(s.to).Encode(s.offer) // if no one reads it, no one answers
	err := s.in.Decode(&s.answer)
	if err == nil && s.answer.Error == "" {
		return nil
	}
	s.Abandon()
	switch {
	case s.answer.Error != "":
		return errors.New(s.answer.Error)
	case ctx.Err() != nil:
		return context.Cause(ctx)
	}
	return fmt.Errorf("%s ended before it was ready (%s)", s.cmd.Path, s.cmd.ProcessState)
}

// Proceed lets the new gate accept. It is told to read its config again first,
// if reload is set. The paths of the sockets that it took become its own.
func (s *Successor) Proceed(reload bool) error {
	if err := json.NewEncoder(s.to).Encode(goAhead{reload}); err != nil {
		s.Abandon()
		return fmt.Errorf("%s ended before it took over (%s)", s.cmd.Path, s.cmd.ProcessState)
	}
	s.to.Close()
	for _, l := range s.offer.Listeners {
		ownPath(l.Listener, !slices.Contains(s.answer.Took, l.Key))
	}
	return nil
}

// Reload has the new gate read its config again, unless it has ended.
func (s *Successor) Reload() { _ = s.cmd.Process.Signal(syscall.SIGHUP) }

// Follow calls reload each time that the newest gate has read the config. It
// returns when no such gate is left, or ctx ends.
func (s *Successor) Follow(ctx context.Context, reload func()) {
	defer s.hangUp()
	defer context.AfterFunc(ctx, s.hangUp)()
	if !s.answer.KeepsPipes {
		reload()
		wait.Sleep(ctx, busyTimeout)
		return
	}
	for s.in.Decode(new(reloaded)) == nil {
		reload()
	}
}

// Abandon ends the new process, and waits for that.
func (s *Successor) Abandon() {
	s.hangUp()
	_ = s.cmd.Process.Signal(syscall.SIGTERM) // it may have ended
	select {
	case <-s.exited:
	case <-time.After(stopTimeout):
		_ = s.cmd.Process.Kill()
		<-s.exited
	}
}

// Crashed waits until the new process or ctx ends, and reports whether the
// process failed.
func (s *Successor) Crashed(ctx context.Context) bool {
	select {
	case <-s.exited:
		return !s.cmd.ProcessState.Success()
	case <-ctx.Done():
		return false
	}
}

func (s *Successor) hangUp() {
	s.to.Close()
	s.from.Close()
}
