package lab

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// A Process is a program that the run started.
type Process struct {
	cmd   *exec.Cmd
	log   string
	ended context.Context
}

// Start runs a command in the background, with the lab as its home, until
// the lab is cleared.
func (l *Lab) Start(command ...string) (*Process, error) {
	log, err := os.CreateTemp(l.Dir, "*.log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = l.Dir, log, log
	cmd.Env = append(os.Environ(), "HOME="+l.Dir, "XDG_CONFIG_HOME="+l.Dir, "XDG_DATA_HOME="+l.Dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	ended, end := context.WithCancelCause(context.Background())
	p := &Process{cmd, log.Name(), ended}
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
}

func (p *Process) proc(name string) string {
	return filepath.Join("/proc", strconv.Itoa(p.cmd.Process.Pid), name)
}

// PeakMiB returns the most memory that has been resident since the last call.
func (p *Process) PeakMiB() (float64, error) {
	status, err := os.ReadFile(p.proc("status"))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	if _, err := fmt.Sscan(rest, &kib); err != nil {
		return 0, fmt.Errorf("reading VmHWM in %s: %w", p.proc("status"), err)
	}
	const resetPeak = "5"
	return kib / 1024, os.WriteFile(p.proc("clear_refs"), []byte(resetPeak), 0)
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
