package upstream

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	"golang.org/x/net/idna"

	"github.com/logingate/logingate/internal/base/server"
)

// An Address is where the app behind the gate listens. Its zero value is none.
type Address struct {
	Scheme string // "http", "https", "h2c" or "unix"
	Addr   string // a host with an optional port, or a socket's path
}

const unixScheme = "unix"

// Parse reads an http://, https:// or h2c:// URL, or unix:PATH.
// No error repeats a password or a query.
func Parse(s string) (Address, error) {
	if strings.HasPrefix(s, server.UnixScheme) {
		_, path, err := server.SplitAddress(s)
		return Address{unixScheme, path}, err
	}
	if strings.Contains(s, "@") {
		return Address{}, errors.New("the gate sends no credentials of its own: remove what stands before the @")
	}
	u, err := url.Parse(s)
	if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" && u.Scheme != "h2c" {
		shown, _, _ := strings.Cut(s, "?")
		return Address{}, fmt.Errorf("%.64q is no upstream: write one like http://127.0.0.1:3000 (or https://, h2c://, unix:PATH)", shown)
	}
	if port, err := strconv.ParseUint(cmp.Or(u.Port(), "80"), 10, 16); err != nil || port == 0 {
		return Address{}, fmt.Errorf("%.64q is no port: write a number from 1 to 65535", u.Port())
	}
	address := Address{u.Scheme, u.Host}
	if u.Path != "" && u.Path != "/" || u.RawQuery != "" || u.Fragment != "" {
		return Address{}, fmt.Errorf("the upstream gets each path as it came, so it cannot have one of its own: write %s", address)
	}
	return address, nil
}

// IsSocket reports whether Addr is the path of a Unix socket.
func (a Address) IsSocket() bool { return a.Scheme == unixScheme }

// IsTLS reports whether the upstream is reached over TLS.
func (a Address) IsTLS() bool { return a.Scheme == "https" }

func (a Address) String() string {
	if a.IsSocket() {
		return server.UnixScheme + a.Addr
	}
	return a.Scheme + "://" + a.Addr
}

// Host returns the Host for a request that came without one.
func (a Address) Host() string {
	if a.IsSocket() {
		return "localhost"
	}
	return a.Addr
}

// hostname returns the upstream's name or address, as DNS and certificates spell it.
func (a Address) hostname() string {
	name := (&url.URL{Host: a.Host()}).Hostname()
	if ascii, err := idna.Punycode.ToASCII(name); err == nil {
		return ascii
	}
	return name
}

// dialAddress returns the arguments of [net.Dial].
func (a Address) dialAddress() (network, addr string) {
	if a.IsSocket() {
		return "unix", a.Addr
	}
	port := "80"
	if a.IsTLS() {
		port = "443"
	}
	return "tcp", net.JoinHostPort(a.hostname(), cmp.Or((&url.URL{Host: a.Addr}).Port(), port))
}
