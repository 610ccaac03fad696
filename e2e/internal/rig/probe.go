package rig

import (
	"io"
	"net"
	"os/exec"
	"testing"
)

// Probe runs "logingate probe" from [OffList] against addr, with args, and
// returns its exit code and its output.
func Probe(t testing.TB, addr string, args ...string) (code int, output string) {
	t.Helper()
	cmd := exec.Command(Binary(), append([]string{"probe", "http://" + relay(t, OffList, addr)}, args...)...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return cmd.ProcessState.ExitCode(), string(out)
}

// MustPassProbe fails the test unless [Probe] finds addr guarded.
func MustPassProbe(t testing.TB, addr string, args ...string) {
	t.Helper()
	if code, out := Probe(t, addr, args...); code != 0 {
		t.Errorf("probe exited with %d:\n%s", code, out)
	}
}

// relay returns an address whose connections reach addr from the address from,
// as through a router that translates them.
func relay(t testing.TB, from, addr string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // either end may leave
		to.Close()
	}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			if far, err := dialer.Dial("tcp", addr); err != nil {
				near.Close()
			} else {
				go pipe(far, near)
				go pipe(near, far)
			}
		}
	}()
	return listener.Addr().String()
}
