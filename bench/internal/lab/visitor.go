package lab

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
)

// Servers take their ports from below the range that Linux gives to clients,
// or one of the run's many connections could take a port before its server does.
const firstPort, ports = 10000, 20000

var lastPort atomic.Uint32

// FreeAddr returns a loopback address on which nothing listens.
func FreeAddr() (addr string, err error) {
	for range ports {
		addr = fmt.Sprintf("127.0.0.1:%d", firstPort+lastPort.Add(1)%ports)
		var l net.Listener
		if l, err = net.Listen("tcp", addr); err == nil {
			return addr, l.Close()
		}
	}
	return "", err
}

// A Visitor talks to one server from an address of its own. On Linux, all of
// 127.0.0.0/8 is loopback.
type Visitor struct {
	From   netip.Addr
	Server string
	Host   string // sent in place of Server, if set

	// Keep holds connections open between requests, if it is set.
	Keep *http.Transport
}

// Dial opens a connection.
func (v Visitor) Dial(ctx context.Context) (net.Conn, error) {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: v.From.AsSlice()}}
	return dialer.DialContext(ctx, "tcp", v.Server)
}

// Transport returns a transport that connects as v does.
func (v Visitor) Transport() *http.Transport {
	return &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) { return v.Dial(ctx) }}
}

// A Request is a GET, or a POST if it has a body.
type Request struct {
	Target string
	Header http.Header
	Body   string
}

// A Reply is a server's whole answer.
type Reply struct {
	Status int
	Body   string
}

// Send makes one request.
func (v Visitor) Send(ctx context.Context, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, Patience)
	defer cancel()
	method := http.MethodGet
	if r.Body != "" {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(ctx, method, "http://"+cmp.Or(v.Host, v.Server)+r.Target, strings.NewReader(r.Body))
	if err != nil {
		return Reply{}, err
	}
	if r.Header != nil {
		req.Header = r.Header
	}
	transport := v.Keep
	if transport == nil {
		transport = v.Transport()
		defer transport.CloseIdleConnections()
	}
	res, err := transport.RoundTrip(req)
	if err != nil {
		return Reply{}, err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	return Reply{res.StatusCode, string(body)}, err
}

// Expect makes one request, and fails unless the reply has the status and its
// body holds the text.
func (v Visitor) Expect(ctx context.Context, r Request, status int, text string) error {
	reply, err := v.Send(ctx, r)
	if err == nil && (reply.Status != status || !strings.Contains(reply.Body, text)) {
		err = fmt.Errorf("got %d %.200q, want %d with %.40q", reply.Status, reply.Body, status, text)
	}
	if err != nil {
		return fmt.Errorf("%.40s from %s: %w", r.Target, v.From, err)
	}
	return nil
}
