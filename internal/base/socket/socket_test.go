package socket

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"testing"
	"time"
)

// bothWays runs test on a Conn that makes its own system calls, and on one that cannot.
func bothWays(t *testing.T, test func(t *testing.T, c *Conn, peer *net.TCPConn)) {
	for name, wrap := range map[string]func(net.Conn) net.Conn{
		"direct":      func(c net.Conn) net.Conn { return c },
		"through net": func(c net.Conn) net.Conn { return struct{ net.Conn }{c} },
	} {
		t.Run(name, func(t *testing.T) {
			l, err := net.Listen("tcp", "127.0.0.1:0")
			must(t, err)
			defer l.Close()
			own, err := net.Dial("tcp", l.Addr().String())
			must(t, err)
			defer own.Close()
			peer, err := l.Accept()
			must(t, err)
			defer peer.Close()
			must(t, own.SetDeadline(time.Now().Add(30*time.Second)))
			test(t, New(wrap(own)), peer.(*net.TCPConn))
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestMoreThanTheSocketHoldsArrivesWhole(t *testing.T) {
	sent := make([]byte, 16<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(sent)
	bothWays(t, func(t *testing.T, c *Conn, peer *net.TCPConn) {
		go func() {
			_, _ = io.CopyN(peer, peer, int64(len(sent)))
			peer.Close()
		}()
		go c.Write(sent) //nolint:errcheck // the echo tells
		if got, err := io.ReadAll(c); err != nil || !bytes.Equal(got, sent) {
			t.Errorf("got %d bytes, %v", len(got), err)
		}
	})
}

func TestFailuresLookLikeThoseOfNet(t *testing.T) {
	bothWays(t, func(t *testing.T, c *Conn, peer *net.TCPConn) {
		must(t, c.SetDeadline(time.Now().Add(50*time.Millisecond)))
		p := make([]byte, 64<<20)
		if n, err := c.Write(p); n == len(p) || !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a write that no one takes gave %d, %v", n, err)
		}
		if n, err := c.Read(p); n != 0 || !os.IsTimeout(err) {
			t.Errorf("a late read gave %d, %v", n, err)
		}

		must(t, errors.Join(c.SetDeadline(time.Time{}), peer.SetLinger(0), peer.Close()))
		_, err := c.Read(p)
		if failure, ok := errors.AsType[*net.OpError](err); !ok || failure.Op != "read" || failure.Timeout() {
			t.Errorf("a reset gave %v", err)
		}
		c.Close()
		if _, err := c.Write(p); !errors.Is(err, net.ErrClosed) {
			t.Errorf("a write after Close gave %v", err)
		}
	})
}

func TestPoller(t *testing.T) {
	bothWays(t, func(t *testing.T, c *Conn, peer *net.TCPConn) {
		var got [1]byte
		var readErr error
		poller := NewPoller(c, func() bool {
			_, readErr = c.Read(got[:])
			return !errors.Is(readErr, os.ErrDeadlineExceeded)
		})
		if must(t, poller.Once()); !errors.Is(readErr, os.ErrDeadlineExceeded) {
			t.Errorf("a look at a quiet connection gave %v", readErr)
		}
		must(t, c.SetReadDeadline(time.Now().Add(10*time.Millisecond)))
		if err := poller.Await(); !errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a wait past the deadline gave %v", err)
		}
		must(t, c.SetReadDeadline(time.Time{}))
		time.AfterFunc(10*time.Millisecond, func() { _, _ = peer.Write([]byte("x")) })
		if must(t, poller.Await()); readErr != nil || got[0] != 'x' {
			t.Errorf("got %q, %v", got, readErr)
		}
	})
}

func TestSendAndWaitSendsOnce(t *testing.T) {
	bothWays(t, func(t *testing.T, c *Conn, peer *net.TCPConn) {
		go io.Copy(peer, peer) //nolint:errcheck // the answers tell
		sent := 0
		send := func() bool {
			sent++
			_, err := c.Write([]byte{byte(sent)})
			return err == nil
		}
		var answer [2]byte
		for i := 1; i <= 100; i++ {
			c.SendAndWait(send)
			if n, err := c.Read(answer[:]); n != 1 || answer[0] != byte(i) {
				t.Fatalf("request %d got %v, %v", i, answer[:n], err)
			}
		}

		must(t, c.SetDeadline(time.Unix(1, 0)))
		if c.SendAndWait(send); sent != 101 {
			t.Errorf("sent %d requests, want one more after the deadline", sent)
		}
	})
}
