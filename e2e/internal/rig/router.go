package rig

import (
	"io"
	"net"
	"sync"
	"testing"
)

// A Router gives its clients a loopback address of its own, which can change.
type Router struct {
	// Addr is where it takes connections.
	Addr string

	mu    sync.Mutex
	from  string
	conns []net.Conn
}

// NewRouter starts a router whose connections reach target from the address from.
func NewRouter(t testing.TB, from, target string) *Router {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	r := &Router{Addr: listener.Addr().String(), from: from}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			r.pass(near, target)
		}
	}()
	return r
}

func (r *Router) pass(near net.Conn, target string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(r.from)}}
	far, err := dialer.Dial("tcp", target)
	if err != nil {
		near.Close()
		return
	}
	r.conns = append(r.conns, near)
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // either end may leave
		to.Close()
	}
	go pipe(far, near)
	go pipe(near, far)
}

// Move gives the router another address, and ends the connections from the last.
func (r *Router) Move(from string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		conn.Close()
	}
	r.from, r.conns = from, nil
}
