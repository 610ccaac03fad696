package stress

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/internal/base/wait"
)

const (
	rounds         = 3 // of two replacements
	heldConns      = 40
	socketsPerGate = 10
)

// What the log says of a replacement.
const (
	starting    = `"starting a new gate"`
	replaced    = `"msg":"replaced"`
	notReplaced = `"the gate was not replaced`
)

// replaceGates replaces the gate twice in a row, several times within d. Each new
// gate gets WebSockets of its own, so every old one has some to keep to the end.
func (t *trial) replaceGates(ctx context.Context, d time.Duration, sockets *tally) {
	replacements := t.tally(fmt.Sprintf("Replacements of the binary, two in a row, each with %d more WebSockets", socketsPerGate))
	removals := t.tally("Removals from always_allow, in force on connections held through both")
	replace := func() error {
		if err := reinstall(t.lab.Logingate); err != nil {
			return err
		}
		return errors.Join(t.gate.replace(ctx), t.openSockets(ctx, sockets, socketsPerGate))
	}
	t.workers.Go(func() {
		for i := 0; i < rounds && wait.Sleep(ctx, d/(rounds+1)) && (i == 0 || !t.over()); i++ {
			removals.do(func() error {
				t.changing.Lock()
				defer t.changing.Unlock()
				return t.removeAfter(ctx, func() {
					replacements.do(replace)
					replacements.do(replace)
				})
			})
		}
	})
}

// removeAfter has leaver log in on connections that stay open through replace, and
// then removes her. The gate that holds them hears of that a moment after the
// newest, and each connection is good for one try.
func (t *trial) removeAfter(ctx context.Context, replace func()) error {
	err := errors.Join(
		t.gate.reload(ctx, fmt.Sprintf("%s, always_allow: [%s]", t.source.config, leaver), reloaded),
		t.gate.Await(ctx, lab.Patience, func() error { return passes(ctx, t.visitor(leaver), pathLogin) }))
	held := make([]lab.Visitor, heldConns)
	for i := range held {
		held[i] = t.visitor(leaver)
		held[i].Keep = held[i].Transport()
		defer held[i].Keep.CloseIdleConnections()
		err = errors.Join(err, passes(ctx, held[i], pathLogin))
	}
	replace()
	if err = errors.Join(err, t.gate.reload(ctx, t.source.config, reloaded)); err != nil {
		return err
	}
	for len(held) > heldConns/2 && isRefused(ctx, held[0], pathLogin) != nil && wait.Sleep(ctx, 250*time.Millisecond) {
		held = held[1:]
	}
	for _, v := range held[1:] {
		err = errors.Join(err, isRefused(ctx, v, pathLogin))
	}
	return err
}

// reinstall moves a copy of the program into its place, as a package's upgrade does.
func reinstall(program string) error {
	content, err := os.ReadFile(program)
	if err != nil {
		return err
	}
	if err := os.WriteFile(program+".new", content, 0o700); err != nil {
		return err
	}
	return os.Rename(program+".new", program)
}

// replace has the newest gate start another, and waits until that has taken over.
func (g *gate) replace(ctx context.Context) error {
	start, startErr := g.Follow()
	end, endErr := g.Follow()
	defer start.Close()
	defer end.Close()
	if err := errors.Join(startErr, endErr); err != nil {
		return err
	}
	g.signalNewest(syscall.SIGUSR2)
	line, err := start.Await(ctx, starting, notReplaced)
	var entry struct{ PID int }
	if err != nil || json.Unmarshal([]byte(line), &entry) != nil || entry.PID <= 1 {
		return errors.Join(err, fmt.Errorf("no new gate was started: %s", line))
	}
	successor, err := os.FindProcess(entry.PID)
	if err != nil {
		return err
	}
	g.successors = append(g.successors, successor)
	if line, err = end.Await(ctx, replaced, notReplaced); strings.Contains(line, notReplaced) {
		return errors.New(line)
	}
	return err
}

func (g *gate) signalNewest(sig syscall.Signal) {
	if len(g.successors) == 0 {
		g.Signal(sig)
		return
	}
	_ = g.successors[len(g.successors)-1].Signal(sig) // if it has ended, the requests will tell
}

func (g *gate) killSuccessors() {
	for _, p := range g.successors {
		_ = p.Kill() // it may have ended
	}
}
