package stress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/internal/base/wait"
)

// soakDatabase runs the same traffic through a gate that is its own server. Its
// database is well, locked and gone for a third of d each.
func soakDatabase(ctx context.Context, l *lab.Lab, d time.Duration, out io.Writer) error {
	data := filepath.Join(l.Dir, "data")
	t, err := newTrial(ctx, l, fmt.Sprintf("data_dir: %q\nserver: {host: access.test}\n", data))
	if err != nil {
		return err
	}
	defer t.close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	add := func(ctx context.Context, addr netip.Addr) error {
		_, err := lab.Output(ctx, l.Logingate, "allowlist", "add", addr.String(), "--config", t.gate.file)
		return err
	}
	admit := func(addr netip.Addr) error {
		if err := add(ctx, addr); err != nil {
			return err
		}
		return t.gate.Await(ctx, lab.Patience, func() error { return passes(ctx, t.visitor(addr), pathLogin) })
	}
	if err := errors.Join(admit(office), t.openSockets(ctx, t.tally(socketsRow), 10)); err != nil {
		return err
	}
	t.startTraffic(ctx, 4)
	wait.Sleep(ctx, d/3)

	t.tally("The database locked, and a change seen to wait for it").do(func() error {
		lock, err := lockSQLite(filepath.Join(data, "logingate.db"))
		if err != nil {
			return err
		}
		defer lock.Close()
		locked, cancel := context.WithTimeout(ctx, d/3)
		defer cancel()
		if add(locked, guest(1)) == nil {
			return errors.New("the lock held up no change")
		}
		<-locked.Done()
		return nil
	})
	t.tally("A change after the lock, seen in force").do(func() error { return admit(guest(2)) })
	t.tally("The database removed").do(func() error { return os.RemoveAll(data) })
	t.endAfter(d / 3)
	return t.finish(ctx, out)
}

// lockSQLite keeps readers and writers from a database in WAL mode, until the
// file that it returns is closed. SQLite's locks are these bytes of the index.
func lockSQLite(path string) (*os.File, error) {
	index, err := os.OpenFile(path+"-shm", os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.FcntlFlock(index.Fd(), unix.F_SETLKW, &unix.Flock_t{Type: unix.F_WRLCK, Start: 120, Len: 8})
	}
	if err != nil {
		index.Close()
	}
	return index, err
}
