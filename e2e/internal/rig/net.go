package rig

import (
	"net"
	"net/http"
	"os/exec"
	"testing"
	"time"
)

// WaitListening waits until addr takes TCP connections.
func WaitListening(t testing.TB, addr string) {
	t.Helper()
	Eventually(t, addr+" listens", func() bool { return listens(addr) })
}

// Listening starts cmd and waits until it listens on addr. If it ends first,
// the test fails at once.
func Listening(t testing.TB, cmd *exec.Cmd, addr string) *Process {
	t.Helper()
	p := Start(t, cmd)
	Eventually(t, addr+" listens", func() bool {
		select {
		case <-p.done:
			t.Fatalf("%s ended before it listened", cmd)
		default:
		}
		return listens(addr)
	})
	return p
}

func listens(addr string) bool {
	conn, err := net.DialTimeout("tcp", addr, time.Second)
	if err == nil {
		conn.Close()
	}
	return err == nil
}

// ClientFrom returns a client whose connections come from the loopback address
// from, such as 127.0.0.7. It follows no redirect and uses no proxy.
func ClientFrom(from string) *http.Client {
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	return &http.Client{
		Transport:     &http.Transport{DialContext: dialer.DialContext, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       time.Minute,
	}
}
