package config

import (
	"cmp"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/gate/upstream"
)

// An endpoint is an address in a form that compares equal across its spellings.
// No name is looked up.
type endpoint struct {
	host string // or a socket's absolute path
	port string // empty for a socket
}

const localhost = "localhost"

func newEndpoint(host, port string) endpoint {
	host = strings.ToLower(strings.TrimRight(host, "."))
	if addr, err := netip.ParseAddr(host); err == nil {
		host = addr.Unmap().String()
	} else if strings.HasSuffix(host, "."+localhost) {
		host = localhost
	}
	return endpoint{host, cmp.Or(strings.TrimLeft(port, "0"), "0")}
}

func socketEndpoint(path string) endpoint {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	return endpoint{host: path}
}

func upstreamEndpoint(u upstream.Address) endpoint {
	if u.IsSocket() {
		return socketEndpoint(u.Addr)
	}
	parts, port := url.URL{Host: u.Addr}, "80"
	if u.IsTLS() {
		port = "443"
	}
	return newEndpoint(parts.Hostname(), cmp.Or(parts.Port(), port))
}

func listenEndpoint(address string) endpoint {
	if path, ok := strings.CutPrefix(address, server.UnixScheme); ok {
		return socketEndpoint(path)
	}
	host, port, _ := net.SplitHostPort(address)
	return newEndpoint(host, port)
}

func (e endpoint) isEverywhere() bool { return e.host == "" || e.host == "0.0.0.0" || e.host == "::" }

// collide reports whether two listeners ask for one socket. One that is off, or
// that leaves its port to the system, collides with none.
func collide(a, b string) bool {
	x, y := listenEndpoint(a), listenEndpoint(b)
	ipv4 := strings.NewReplacer(localhost, "127.0.0.1").Replace // on which Go listens for that name
	return x.port == y.port && x.port != "0" && (ipv4(x.host) == ipv4(y.host) || x.isEverywhere() || y.isEverywhere())
}

// usualLoopback returns e with localhost for the addresses that it may stand
// for. To a dialer, the unspecified address is one of them.
func (e endpoint) usualLoopback() endpoint {
	if slices.Contains([]string{"127.0.0.1", "::1", "0.0.0.0", "::"}, e.host) {
		e.host = localhost
	}
	return e
}

// reaches reports whether a connection to upstream would arrive at listen.
func reaches(upstream upstream.Address, listen string) bool {
	to, at := upstreamEndpoint(upstream), listenEndpoint(listen)
	switch {
	case to.port != at.port || at.port == "":
		return to == at
	case at.isEverywhere():
		return isThisMachine(to.usualLoopback().host)
	case to.host == "::1" && at.host == "127.0.0.1", to.host == "127.0.0.1" && at.host == "::1":
		return false
	}
	return to.usualLoopback() == at.usualLoopback()
}

func isThisMachine(host string) bool {
	addr, err := netip.ParseAddr(host)
	if err != nil {
		name, _ := os.Hostname()
		return host == localhost || strings.EqualFold(host, name)
	}
	own, _ := net.InterfaceAddrs()
	return addr.IsLoopback() || slices.ContainsFunc(own, func(a net.Addr) bool {
		network, ok := a.(*net.IPNet)
		return ok && network.IP.Equal(addr.AsSlice())
	})
}
