package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// A Process is a program that the run started.
type Process struct {
	cmd   *exec.Cmd
	log   string
	ended context.Context

	// Set if it was started by StartPiped.
	pipe    *os.File
	stalled *sync.Mutex
}

// Start runs a command in the background, with the lab as its home, until
// the lab is cleared.
func (l *Lab) Start(command ...string) (*Process, error) {
	log, err := os.CreateTemp(l.Dir, "*.log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	return l.start(command, log, log.Name())
}

// StartPiped is Start for a process that prints to a pipe, so that its log can stall.
func (l *Lab) StartPiped(command ...string) (*Process, error) {
	log, logErr := os.CreateTemp(l.Dir, "*.log")
	from, to, err := os.Pipe()
	if err = errors.Join(logErr, err); err != nil {
		return nil, err
	}
	stalled := new(sync.Mutex)
	go func() {
		defer log.Close()
		defer from.Close()
		for buffer := make([]byte, 4096); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			stalled.Lock()
			_, _ = log.Write(buffer[:n]) // whoever awaits a line will tell
			stalled.Unlock()
		}
	}()
	p, err := l.start(command, to, log.Name())
	if err != nil {
		to.Close()
		return nil, err
	}
	p.pipe, p.stalled = to, stalled
	return p, nil
}

// StallLog stops reading what the process prints until resume is called. It fills
// the pipe with empty lines, so that the process's next write blocks.
func (p *Process) StallLog() (resume func()) {
	p.stalled.Lock()
	go func() {
		for range 32 {
			_, _ = p.pipe.WriteString(strings.Repeat("\n", 4096)) // it fails once the process is killed
		}
	}()
	return p.stalled.Unlock
}

func (l *Lab) start(command []string, out *os.File, log string) (*Process, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = l.Dir, out, out
	cmd.Env = append(os.Environ(), "HOME="+l.Dir, "XDG_CONFIG_HOME="+l.Dir, "XDG_DATA_HOME="+l.Dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	ended, end := context.WithCancelCause(context.Background())
	p := &Process{cmd: cmd, log: log, ended: ended}
	l.started = append(l.started, p)
	go func() {
		_ = cmd.Wait() // ProcessState says how it ended
		out, _ := os.ReadFile(p.log)
		end(fmt.Errorf("%s ended (%s), having printed:\n%s", cmd, cmd.ProcessState, out[max(0, len(out)-2000):]))
	}()
	return p, nil
}

// Await is [Await] that gives up as soon as the process ends.
func (p *Process) Await(ctx context.Context, limit time.Duration, try func() error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(p.ended, func() { cancel(p.Ended()) })()
	return Await(ctx, limit, try)
}

// Ended says how the process ended, or is nil while it runs.
func (p *Process) Ended() error { return context.Cause(p.ended) }

// Signal sends sig, unless the process has ended.
func (p *Process) Signal(sig syscall.Signal) { _ = p.cmd.Process.Signal(sig) }

// Kill ends the process, and waits until it has.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.ended.Done()
	if p.pipe != nil {
		p.pipe.Close()
	}
}

func (p *Process) proc(name string) string {
	return filepath.Join("/proc", strconv.Itoa(p.cmd.Process.Pid), name)
}

// PeakMiB returns the most memory that has been resident since the last call.
func (p *Process) PeakMiB() (float64, error) {
	const resetPeak = "5"
	peak, err := p.statusMiB("VmHWM:")
	return peak, errors.Join(err, os.WriteFile(p.proc("clear_refs"), []byte(resetPeak), 0))
}

// AnonymousMiB returns the resident memory that is no mapped file.
func (p *Process) AnonymousMiB() (float64, error) { return p.statusMiB("RssAnon:") }

func (p *Process) statusMiB(name string) (float64, error) {
	status, err := os.ReadFile(p.proc("status"))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), name)
	var kib float64
	if _, err := fmt.Sscan(rest, &kib); err != nil {
		return 0, fmt.Errorf("reading %s in %s: %w", name, p.proc("status"), err)
	}
	return kib / 1024, nil
}

// CPU returns the time for which the process's threads have run.
func (p *Process) CPU() time.Duration {
	threads, _ := filepath.Glob(p.proc("task/*/schedstat")) // the pattern is valid
	var total time.Duration
	for _, thread := range threads {
		text, _ := os.ReadFile(thread) // a thread may just have ended
		field, _, _ := strings.Cut(string(text), " ")
		ns, _ := strconv.ParseInt(field, 10, 64)
		total += time.Duration(ns)
	}
	return total
}
