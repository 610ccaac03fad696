package server

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"net"
	"slices"

	"github.com/pires/go-proxyproto"
	"go.uber.org/zap"
)

// maxV1Header is the length of the longest version 1 header.
const maxV1Header = 107

var v1Start = []byte("PROXY ")

// noAddr stands for both ends of a connection whose proxy named no client.
// It is neither an IP address nor a Unix socket, so the proxy cannot stand in
// for the client, and the headers that it relays unread are not believed.
type noAddr struct{}

func (noAddr) Network() string { return "unknown" }
func (noAddr) String() string  { return "unknown" }

// readProxyHeader reports false if the connection is of no use. One that has no
// header is served, with no client, so that a proxy which lacks the setting
// costs logins and not sessions.
func (s *server) readProxyHeader(c *conn) bool {
	c.begun = true
	c.deadlines.await(preamble)
	r := bufio.NewReaderSize(c, 512)
	if _, err := r.Peek(1); err != nil {
		return false // a health check that only connects
	}
	awaitV1Line(r)

	peer := zap.Stringer("peer", c.RemoteAddr())
	c.local, c.remote = noAddr{}, noAddr{}
	switch header, err := proxyproto.Read(r); {
	case errors.Is(err, proxyproto.ErrNoProxyProtocol) && s.ProxyOptional:
		c.local, c.remote = c.Conn.LocalAddr(), c.Conn.RemoteAddr()
	case errors.Is(err, proxyproto.ErrNoProxyProtocol):
		s.warn.Warn("a trusted proxy sent no PROXY header, so its logins are refused", peer,
			zap.String("fix", "have the proxy send one, or turn client_ip.proxy_protocol off"))
	case err != nil:
		s.warn.Warn("a trusted proxy sent a malformed PROXY header", peer, zap.Error(err),
			zap.String("fix", "have the proxy send version 1 or 2, or turn client_ip.proxy_protocol off"))
		return false
	case header.Command.IsProxy():
		if source, destination, ok := header.TCPAddrs(); ok {
			c.remote, c.local = source, destination
		}
		if clientUsedTLS(header) {
			c.tls = &tls.ConnectionState{HandshakeComplete: true}
		}
	}
	if r.Buffered() > 0 {
		c.unread, _ = r.Peek(r.Buffered())
	}
	return true
}

// clientUsedTLS reads what HAProxy's send-proxy-v2-ssl adds to a header.
func clientUsedTLS(header *proxyproto.Header) bool {
	tlvs, _ := header.TLVs() // malformed ones say nothing
	return slices.ContainsFunc(tlvs, func(tlv proxyproto.TLV) bool {
		const clientSSL = 1
		return tlv.Type == proxyproto.PP2_TYPE_SSL && len(tlv.Value) > 0 && tlv.Value[0]&clientSSL != 0
	})
}

// awaitV1Line buffers the whole of a version 1 header, which the parser would
// reject if it came in two packets.
func awaitV1Line(r *bufio.Reader) {
	for n := 1; n <= maxV1Header; n++ {
		line, err := r.Peek(n)
		if err != nil || line[n-1] == '\n' || !bytes.HasPrefix(v1Start, line[:min(n, len(v1Start))]) {
			return
		}
	}
}

// noticeProxyHeader explains the 400 that net/http is about to send, if a
// connection starts with a PROXY header that is not believed.
func (s *server) noticeProxyHeader(peer net.Addr, start []byte) {
	if bytes.HasPrefix(start, v1Start) || bytes.HasPrefix(start, proxyproto.SIGV2) {
		s.warn.Warn("a PROXY header was not believed", zap.Stringer("peer", peer),
			zap.String("fix", "if the peer is your proxy, set client_ip.proxy_protocol and list the peer in client_ip.trusted_proxies"))
	}
}
