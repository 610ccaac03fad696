//go:build unix

package handover

import (
	"errors"
	"net"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/sys/unix"
)

// Notify sends c the signal that asks for a replacement.
func Notify(c chan<- os.Signal) { signal.Notify(c, syscall.SIGUSR2) }

// duplicate returns another descriptor for l's socket. With the one that l's own
// File method gives, starting a process would make the shared socket blocking,
// and the old gate could then not stop accepting.
func duplicate(l net.Listener) (*os.File, error) {
	socket, ok := l.(syscall.Conn)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	raw, err := socket.SyscallConn()
	if err != nil {
		return nil, err
	}
	var fd int
	var dupErr error
	err = raw.Control(func(own uintptr) { fd, dupErr = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) })
	if err := errors.Join(err, dupErr); err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), l.Addr().String()), nil
}

// inherited returns a descriptor that this process was started with, and keeps
// it from the processes that this one starts.
func inherited(fd int, name string) *os.File {
	unix.CloseOnExec(fd)
	return os.NewFile(uintptr(fd), name)
}
