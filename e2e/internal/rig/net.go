package rig

import (
	"net"
	"net/http"
	"testing"
	"time"
)

// WaitListening waits until addr takes TCP connections.
func WaitListening(t testing.TB, addr string) {
	t.Helper()
	Eventually(t, addr+" listens", func() bool {
		conn, err := net.DialTimeout("tcp", addr, time.Second)
		if err == nil {
			conn.Close()
		}
		return err == nil
	})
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
