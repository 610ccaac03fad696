package handover

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"syscall"

	"github.com/logingate/logingate/internal/base/server"
)

// A Predecessor is the old process, as the new one sees it, with the gates that
// it replaced in turn. Take, Reload and Close do nothing if it is nil.
type Predecessor struct {
	Offer
	pid  int
	to   *os.File
	from *os.File
	in   *json.Decoder
	took []string

	mu    sync.Mutex
	pipes []*os.File // to each replaced gate
}

// Inherit returns the gate that started this process, or nil if none did.
func Inherit() (*Predecessor, error) {
	if os.Getenv(variable) == "" {
		return nil, nil //nolint:nilnil // the usual start
	}
	p := &Predecessor{pid: os.Getppid(), from: inherited(fromOldFD, "handover"), to: inherited(toOldFD, "handover")}
	p.in = json.NewDecoder(p.from)
	if err := p.in.Decode(&p.Offer); err != nil {
		return nil, fmt.Errorf("reading what the old gate hands over: %w", err)
	}
	for i := range p.Listeners {
		l := &p.Listeners[i]
		socket := inherited(firstListenerFD+i, l.Key)
		var err error
		l.Listener, err = net.FileListener(socket)
		socket.Close()
		if err != nil {
			return nil, fmt.Errorf("taking over %s: %w", l.Key, err)
		}
	}
	p.pipes = []*os.File{p.to}
	for i := range p.Pipes - 1 {
		p.pipes = append(p.pipes, inherited(firstListenerFD+len(p.Listeners)+i, "handover"))
	}
	return p, nil
}

// Take returns the old gate's listener for the address that key has now, or nil
// if it has none.
func (p *Predecessor) Take(key, address string) net.Listener {
	if p == nil {
		return nil
	}
	for _, l := range p.Listeners {
		if (l.Key == key && l.Address == address || server.ListensOn(l.Listener, address)) && !slices.Contains(p.took, l.Key) {
			p.took = append(p.took, l.Key)
			return l.Listener
		}
	}
	return nil
}

// Fail tells the old gate why this one will not take over.
func (p *Predecessor) Fail(err error) {
	_ = json.NewEncoder(p.to).Encode(answer{Error: err.Error()}) // it may have gone
}

// TakeOver tells the old gate that this one is ready, and waits for its
// go-ahead. reload is set if the config has changed meanwhile.
func (p *Predecessor) TakeOver() (reload bool, err error) {
	defer p.from.Close()
	var ahead goAhead
	if json.NewEncoder(p.to).Encode(answer{Took: p.took, KeepsPipes: true}) != nil || p.in.Decode(&ahead) != nil {
		if p.runs() { // or else it has crashed, and no one else will accept
			return false, errors.New("the old gate called off the replacement")
		}
	}
	for _, l := range p.Listeners {
		if slices.Contains(p.took, l.Key) {
			ownPath(l.Listener, true)
		} else {
			l.Close()
		}
	}
	return ahead.Reload, nil
}

// Reload has every replaced gate that still runs read the config again.
func (p *Predecessor) Reload() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.pipes = slices.DeleteFunc(p.pipes, func(pipe *os.File) bool {
		gone := json.NewEncoder(pipe).Encode(reloaded{}) != nil
		if gone {
			pipe.Close()
		}
		return gone
	})
	if p.Pipes > 0 {
		return
	}
	if old, err := os.FindProcess(p.pid); err == nil {
		defer old.Release() //nolint:errcheck // nothing depends on it
		if p.runs() {
			_ = old.Signal(syscall.SIGHUP) // it may end at any time
		}
	}
}

// Close gives up the pipes of the replaced gates. Unless a successor has them
// too, those gates then take no more requests.
func (p *Predecessor) Close() {
	if p == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, pipe := range p.pipes {
		pipe.Close()
	}
	p.pipes = nil
}

// runs reports whether the old gate is still this process's parent.
func (p *Predecessor) runs() bool { return os.Getppid() == p.pid }
