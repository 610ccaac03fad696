package server_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
	"github.com/logingate/logingate/internal/decide/clientip"
)

const (
	v1      = "PROXY TCP4 198.51.100.7 192.0.2.1 5000 80\r\n"
	v2Start = "\r\n\r\n\x00\r\nQUIT\n"
	v2Addrs = "\x11\x00\x0c\xc6\x33\x64\x07\xc0\x00\x02\x01\x13\x88\x00\x50" // those of v1

	// A proxy that relays bytes lets the client write any header.
	forged = "GET / HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: 198.51.100.99\r\nConnection: close\r\n\r\n"
)

// relayed starts a server that answers with the client that a gate would find.
func relayed(t testing.TB, address string, cfg server.Config) string {
	clients, err := clientip.New([]netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, true, "")
	st.Must(t, err)
	cfg.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, clients.Resolve(r).Client) })
	addr, _ := st.Start(t, address, cfg)
	return addr
}

var proxyHeaders = []struct{ name, header, client, logged string }{
	{"v1", v1, "198.51.100.7", ""},
	{"v1 for IPv6", "PROXY TCP6 2001:db8:a::1 2001:db8::2 5000 80\r\n", "2001:db8:a::1", ""},
	{"v2", v2Start + "\x21" + v2Addrs, "198.51.100.7", ""},
	{"v1 UNKNOWN", "PROXY UNKNOWN\r\n", "invalid IP", ""},
	{"v2 LOCAL", v2Start + "\x20\x00\x00\x00", "invalid IP", ""},
	{"v2 LOCAL with addresses", v2Start + "\x20" + v2Addrs, "invalid IP", ""},
	{"v2 for a socket", v2Start + "\x21\x31\x00\xd8" + strings.Repeat("\x00", 216), "invalid IP", ""},
	{"missing", "", "invalid IP", "sent no PROXY header"},
	{"bad address", "PROXY TCP4 198.51.100.777 192.0.2.1 5000 80\r\n", "", "malformed PROXY header"},
	{"too long", "PROXY " + strings.Repeat("x", 200), "", "malformed PROXY header"},
	{"bad version", v2Start + "\x31" + v2Addrs, "", "malformed PROXY header"},
}

func TestProxyProtocol(t *testing.T) {
	for _, test := range proxyHeaders {
		t.Run(test.name, func(t *testing.T) {
			for _, address := range []string{anyPort, st.Socket(t)} {
				var log st.Log
				addr := relayed(t, address, server.Config{Trusts: trustAll, ProxyProtocol: true, Logger: log.Logger()})
				c := st.Dial(t, addr).Send(test.header + forged)
				if test.client == "" {
					if reply, _ := io.ReadAll(c); len(reply) > 0 {
						t.Errorf("got %q, want a hang-up", reply)
					}
				} else if got := c.Reply().Body; got != test.client {
					t.Errorf("the client is %s, want %s", got, test.client)
				}
				if test.logged != "" {
					log.Want(t, test.logged, "client_ip.proxy_protocol")
				} else if log.String() != "" {
					t.Errorf("logged %s", &log)
				}
			}
		})
	}
}

func TestProxyHeaderIsNotBelievedOfOthers(t *testing.T) {
	for _, cfg := range []server.Config{
		{ProxyProtocol: true, Trusts: func(net.Addr) bool { return false }},
		{ProxyProtocol: false, Trusts: trustAll},
	} {
		var log st.Log
		cfg.Logger = log.Logger()
		if got := st.Dial(t, relayed(t, anyPort, cfg)).Send(v1 + get).Reply().Status; got != 400 {
			t.Errorf("got %d, want 400", got)
		}
		log.Want(t, "client_ip.proxy_protocol", "client_ip.trusted_proxies")
	}
}

func TestSlowProxyHeaderHoldsUpNoOther(t *testing.T) {
	addr := relayed(t, anyPort, server.Config{Trusts: trustAll, ProxyProtocol: true, Timeouts: with(func(*server.Timeouts) {})})
	st.Dial(t, addr)
	split := st.Dial(t, addr).Send(v1[:15])
	for _, c := range []func() *st.Conn{
		func() *st.Conn { return st.Dial(t, addr).Send(v1 + get) },
		func() *st.Conn { return split.Send(v1[15:] + get) },
	} {
		if got := c().Reply().Body; got != "198.51.100.7" {
			t.Errorf("the client is %s", got)
		}
	}
}

func TestSilentProxyTimesOut(t *testing.T) {
	timeouts := with(func(t *server.Timeouts) { t.Header = 50 * time.Millisecond })
	st.Dial(t, relayed(t, anyPort, server.Config{Trusts: trustAll, ProxyProtocol: true, Timeouts: timeouts})).WantHangUp()
}

func TestProxyHeaderComesBeforeTLS(t *testing.T) {
	certFile, keyFile, roots := st.WriteCertificate(t, t.TempDir())
	cert, err := server.LoadCertificate(certFile, keyFile, nil)
	st.Must(t, err)
	addr := relayed(t, anyPort, server.Config{Trusts: trustAll, ProxyProtocol: true, TLS: cert.TLSConfig()})
	client, c := st.Client(t, addr, 2, roots), st.Dial(t, addr).Send(v1)
	client.DialContext = func(context.Context, string, string) (net.Conn, error) { return c, nil }
	if got := st.Do(t, client, st.Request(t, "GET", "https://127.0.0.1/", nil)).Body; got != "198.51.100.7" {
		t.Errorf("the client is %s", got)
	}
}

// Whatever stands in place of the header, the forged X-Forwarded-For is believed
// only if a header names a trusted proxy as its source.
func FuzzProxyHeader(f *testing.F) {
	for _, test := range proxyHeaders {
		f.Add(test.header)
	}
	addr := relayed(f, st.Socket(f), server.Config{Trusts: trustAll, ProxyProtocol: true})
	f.Fuzz(func(t *testing.T, header string) {
		if strings.Contains(header, "127.") || strings.ContainsAny(header, "\x7f") || strings.Contains(strings.ToLower(header), ":7f") {
			t.Skip("it may name a trusted proxy")
		}
		c := st.Dial(t, addr)
		_, _ = io.WriteString(c, header+forged) // the server may hang up first
		_ = c.Conn.(*net.UnixConn).CloseWrite()
		if reply, _ := io.ReadAll(c); strings.HasSuffix(string(reply), "198.51.100.99") {
			t.Errorf("the forged header was believed: %q", reply)
		}
	})
}

func TestProxyHeaderTellsOfTLS(t *testing.T) {
	secure := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.TLS != nil) })
	addr, _ := st.Start(t, anyPort, server.Config{Handler: secure, Trusts: trustAll, ProxyProtocol: true})
	withSSL := v2Start + "\x21\x11\x00\x14" + v2Addrs[3:] + "\x20\x00\x05"
	for header, want := range map[string]string{
		withSSL + "\x01\x00\x00\x00\x00": "true",
		withSSL + "\x00\x00\x00\x00\x00": "false", // HAProxy sends this for a plain connection
		v1:                               "false",
	} {
		if got := st.Dial(t, addr).Send(header + get).Reply().Body; got != want {
			t.Errorf("%q: got %s", header, got)
		}
	}
}

func TestOptionalProxyHeader(t *testing.T) {
	var log st.Log
	addr, _ := st.Start(t, anyPort, server.Config{
		Trusts: trustAll, ProxyProtocol: true, ProxyOptional: true, Logger: log.Logger(),
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.RemoteAddr) }),
	})
	for header, want := range map[string]string{v1: "198.51.100.7:", "": "127.0.0.1:"} {
		if got := st.Dial(t, addr).Send(header + get).Reply().Body; !strings.HasPrefix(got, want) || log.String() != "" {
			t.Errorf("%q: got %q, and logged %s", header, got, &log)
		}
	}
}
