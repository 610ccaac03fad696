// Package dnsname looks up the addresses of the names in a list.
package dnsname

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	// timeout lets the resolver get past two silent servers.
	timeout = 12 * time.Second

	// A list's names are all due at a start. At most maxTurns are asked about
	// together, and one that gets no answer gives up its turn after maxTurn.
	maxTurns = 32
	maxTurn  = 250 * time.Millisecond
)

// CheckServer checks the address of a DNS server. The empty string is the system's.
func CheckServer(hostPort string) error {
	if hostPort == "" {
		return nil
	}
	host, port, err := net.SplitHostPort(hostPort)
	if n, _ := strconv.ParseUint(port, 10, 64); err != nil || host == "" || n == 0 || n > 65535 {
		return fmt.Errorf("%.64q is not the address of a DNS server: write HOST:PORT, as in 192.0.2.53:53", hostPort)
	}
	return nil
}

// A Resolver asks one DNS server. It is safe for concurrent use.
type Resolver struct {
	server string
	net    *net.Resolver
	turns  chan struct{}

	resolvConf string // its path
}

// New returns a resolver that asks the server at hostPort, or the system's if that is empty.
func New(hostPort string) *Resolver {
	r := &Resolver{server: hostPort, net: net.DefaultResolver, turns: make(chan struct{}, maxTurns), resolvConf: "/etc/resolv.conf"}
	if hostPort != "" {
		r.net = &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, hostPort)
		}}
	}
	return r
}

// An Answer is what became of the query for one family of addresses. With
// neither addresses nor an error, the name has none, or there is no such name.
type Answer struct {
	Addrs []netip.Addr
	Err   error
}

// Lookup returns the answers for IPv4 and IPv6, which can fail apart. A host
// with a dot is never completed by a search domain, whose owner could answer
// for it. For one without, the first domain that has an address or fails decides.
func (r *Resolver) Lookup(ctx context.Context, host string) (v4, v6 Answer) {
	select {
	case r.turns <- struct{}{}:
	case <-ctx.Done():
		return Answer{Err: ctx.Err()}, Answer{Err: ctx.Err()}
	}
	endTurn := sync.OnceFunc(func() { <-r.turns })
	defer endTurn()
	defer time.AfterFunc(maxTurn, endTurn).Stop()

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if strings.Contains(host, ".") {
		return r.both(ctx, strings.TrimSuffix(host, ".")+".")
	}
	conf, err := os.ReadFile(r.resolvConf)
	if _, notInHosts := hostsOnly.LookupNetIP(ctx, "ip", host); notInHosts == nil || err != nil {
		return r.both(ctx, host) // as the system has it
	}
	// Left to net, each family would walk by itself and past failures, and might
	// end at another host.
	for _, name := range searchList(string(conf), host) {
		if v4, v6 = r.both(ctx, name); len(v4.Addrs)+len(v6.Addrs) > 0 || v4.Err != nil || v6.Err != nil {
			break
		}
	}
	return v4, v6
}

// hostsOnly reads the hosts file, and asks no server.
var hostsOnly = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) { return nil, errors.ErrUnsupported }}

// searchList returns the full names that resolv.conf makes of a host with no
// dot, in the order in which they are tried.
func searchList(conf, host string) (names []string) {
	own, _ := os.Hostname()
	_, ownDomain, _ := strings.Cut(own, ".")
	domains, bareFirst := []string{ownDomain}, false
	for line := range strings.Lines(conf) {
		switch words := strings.Fields(line); {
		case len(words) < 2:
		case words[0] == "search" || words[0] == "domain":
			domains = words[1:]
		case words[0] == "options" && strings.Contains(line, "ndots:"):
			bareFirst = slices.Contains(words, "ndots:0")
		}
	}
	for _, domain := range domains {
		if domain = strings.Trim(domain, "."); domain != "" {
			names = append(names, host+"."+domain+".")
		}
	}
	if bareFirst {
		return append([]string{host + "."}, names...)
	}
	return append(names, host+".")
}

// both asks for both families of one name.
func (r *Resolver) both(ctx context.Context, host string) (v4, v6 Answer) {
	var both sync.WaitGroup
	both.Go(func() { v6 = r.query(ctx, "ip6", host) })
	v4 = r.query(ctx, "ip4", host)
	both.Wait()

	// A server with no upstream refuses the family that its hosts file lacks.
	if len(v4.Addrs)+len(v6.Addrs) > 0 {
		for _, a := range []*Answer{&v4, &v6} {
			if errors.Is(a.Err, errRefused) {
				a.Err = nil
			}
		}
	}
	return v4, v6
}

var errRefused = errors.New("the server refused the query")

func (r *Resolver) query(ctx context.Context, family, host string) Answer {
	addrs, err := r.net.LookupNetIP(ctx, family, host)
	for i, addr := range addrs {
		addrs[i] = addr.Unmap().WithZone("")
	}
	if _, ok := errors.AsType[*net.AddrError](err); ok || err == nil { // the hosts file may have only the other family
		return Answer{Addrs: addrs}
	}
	if e, ok := errors.AsType[*net.DNSError](err); ok {
		switch {
		case e.IsNotFound:
			return Answer{}
		case !e.Temporary() && e.Err == "server misbehaving":
			err = errRefused
		default:
			// e names the system's server, even if another was asked, and e.Err a random port.
			steps := strings.Split(e.Err, ": ")
			err = errors.New(steps[len(steps)-1])
		}
	}
	if r.server != "" {
		return Answer{Err: fmt.Errorf("no answer from %s (%w): check that server, and allowlist.resolver", r.server, err)}
	}
	return Answer{Err: fmt.Errorf("no answer from DNS (%w): check the system's resolver, or set allowlist.resolver", err)}
}
