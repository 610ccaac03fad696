//go:build !unix

package handover

import (
	"errors"
	"net"
	"os"
)

// Notify does nothing, since this system has no SIGUSR2.
func Notify(chan<- os.Signal) {}

func duplicate(net.Listener) (*os.File, error) { return nil, errors.ErrUnsupported }

func inherited(fd int, name string) *os.File { return os.NewFile(uintptr(fd), name) }
