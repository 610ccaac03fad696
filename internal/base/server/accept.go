package server

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/http1"
)

// acceptPause is the wait after a failure that may pass, such as running out of
// file descriptors.
const acceptPause = 50 * time.Millisecond

// accept serves each connection on a goroutine of its own, until l is closed.
func (s *server) accept(l net.Listener) error {
	for {
		socket, err := l.Accept()
		switch {
		case err == nil:
			go s.admit(s.newConn(socket))
		case s.leaving.Load():
			return nil // Serve closed l
		case errors.Is(err, net.ErrClosed):
			return fmt.Errorf("serving on %s: %w", Address(l), err)
		default:
			s.warn.Error("cannot accept a connection", zap.Error(err))
			time.Sleep(acceptPause)
		}
	}
}

// admit reads what comes before HTTP, and passes c to the fast path or to net/http.
func (s *server) admit(c *conn) {
	if s.Trusts != nil && s.Trusts(c.RemoteAddr()) {
		c.lane = s.proxies
		if s.ProxyProtocol && !s.readProxyHeader(c) {
			c.Close()
			return
		}
	}
	if s.TLS != nil {
		secure := tls.Server(c, s.TLS)
		_ = c.SetReadDeadline(time.Now().Add(s.Timeouts.Header)) // if c is closed, Handshake says so
		err := secure.Handshake()
		state := secure.ConnectionState()
		if err != nil || state.NegotiatedProtocol == "h2" {
			if err == nil && s.FastPath() {
				s.countHandOver(http1.Version)
			}
			if c.wake() {
				c.lane.take(secure) // net/http meets the same error, and explains it
			}
			return
		}
		if p := state.NegotiatedProtocol; p != "" && p != "http/1.1" {
			secure.Close()
			return
		}
		c.stream, c.tls = secure, &state
	}
	if s.FastPath() {
		go serveFast(c) // on a new stack, since a handshake leaves a large one
	} else if c.wake() {
		c.lane.take(&handedConn{Conn: c.stream, socket: c})
	}
}
