package server_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(st.BothPaths{M: m}) }

const (
	anyPort = "127.0.0.1:0"
	get     = "GET / HTTP/1.1\r\nHost: a\r\n\r\n"
	upgrade = "GET /tunnel HTTP/1.1\r\nHost: a\r\nUpgrade: echo\r\n\r\n"
)

var echoProto = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { fmt.Fprint(w, r.Proto) })

func trustAll(net.Addr) bool { return true }

func TestProtocols(t *testing.T) {
	certFile, keyFile, roots := st.WriteCertificate(t, t.TempDir())
	cert, err := server.LoadCertificate(certFile, keyFile, nil)
	st.Must(t, err)
	for scheme, cert := range map[string]*server.Certificate{"http": nil, "https": cert} {
		for _, address := range []string{anyPort, st.Socket(t)} {
			addr, _ := st.Start(t, address, server.Config{Handler: echoProto, TLS: cert.TLSConfig()})
			for major, want := range map[int]string{1: "HTTP/1.1", 2: "HTTP/2.0"} {
				if got := st.Do(t, st.Client(t, addr, major, roots), st.Request(t, "GET", scheme+"://127.0.0.1/", nil)); got.Body != want {
					t.Errorf("%s on %s: got %q, want %q", scheme, addr, got.Body, want)
				}
			}
		}
	}
}

func TestRenewedCertificate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	certFile, keyFile, roots := st.WriteCertificate(t, dir)
	var log st.Log
	cert, err := server.LoadCertificate(certFile, keyFile, log.Logger())
	st.Must(t, err)
	addr, _ := st.Start(t, anyPort, server.Config{Handler: echoProto, TLS: cert.TLSConfig()})
	verifies := func() bool {
		c, err := tls.Dial("tcp", addr, &tls.Config{RootCAs: roots})
		if err == nil {
			c.Close()
		}
		return err == nil
	}

	st.Must(t, os.WriteFile(keyFile, []byte("half written"), 0o600))
	st.Eventually(t, "the bad pair is noticed", func() bool {
		if !verifies() {
			t.Fatal("a bad pair replaced the good one")
		}
		return strings.Contains(log.String(), "the old certificate stays")
	})
	_, _, roots = st.WriteCertificate(t, dir)
	st.Eventually(t, "the new certificate is served", verifies)
	log.Want(t, "certificate renewed")
}

func TestListenTakesOverOnlyADeadSocket(t *testing.T) {
	address := st.Socket(t)
	l, err := server.Listen(address)
	st.Must(t, err)
	if _, err := server.Listen(address); err == nil {
		t.Fatal("a live socket was taken over")
	}
	l.(*net.UnixListener).SetUnlinkOnClose(false)
	l.Close()
	l, err = server.Listen(address)
	st.Must(t, err)
	l.Close()

	st.Must(t, os.WriteFile(strings.TrimPrefix(address, "unix:"), []byte("precious"), 0o600))
	if _, err := server.Listen(address); err == nil {
		t.Fatal("a plain file was replaced")
	}
}

func TestHeaderLimit(t *testing.T) {
	addr, _ := st.Start(t, anyPort, server.Config{Handler: echoProto})
	for size, want := range map[int]int{127 << 10: 200, 128 << 10: 431, 200 << 10: 431} {
		request := "GET / HTTP/1.1\r\nHost: a\r\nCookie: " + strings.Repeat("c", size) + "\r\n\r\n"
		if got := st.Dial(t, addr).Send(request).Reply().Status; got != want {
			t.Errorf("%d bytes: got %d, want %d", size, got, want)
		}
	}
}

// nginx, for one, sends "Connection: close" unless it is told otherwise.
func TestRefusalReachesAClientThatIsStillSending(t *testing.T) {
	refuse := func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "no", http.StatusForbidden) }
	addr, _ := st.Start(t, anyPort, server.Config{Handler: http.HandlerFunc(refuse)})
	client, body := st.Client(t, addr, 1, nil), strings.Repeat("x", 8<<20)
	for i := range 100 {
		r := st.Request(t, "POST", "http://a/", strings.NewReader(body))
		r.Close = i%2 == 0
		if got := st.Do(t, client, r).Status; got != http.StatusForbidden {
			t.Fatalf("got %d", got)
		}
	}
}

func TestAnotherProtocolGetsTheHandshakeAndNoMore(t *testing.T) {
	certFile, keyFile, roots := st.WriteCertificate(t, t.TempDir())
	cert, err := tls.LoadX509KeyPair(certFile, keyFile)
	st.Must(t, err)
	const challenge = "acme-tls/1"
	addr, _ := st.Start(t, anyPort, server.Config{
		Handler: echoProto, TLS: &tls.Config{Certificates: []tls.Certificate{cert}, NextProtos: []string{challenge}},
	})
	c := tls.Client(st.Dial(t, addr), &tls.Config{RootCAs: roots, ServerName: "127.0.0.1", NextProtos: []string{challenge}})
	st.Must(t, c.Handshake())
	if got := c.ConnectionState().NegotiatedProtocol; got != challenge {
		t.Errorf("agreed on %q", got)
	}
	_, _ = io.WriteString(c, "GET / HTTP/1.1\r\nHost: a\r\n\r\n")
	if reply, err := io.ReadAll(c); len(reply) > 0 || os.IsTimeout(err) {
		t.Errorf("got %q, %v; want a close", reply, err)
	}
}

// Short writes of HTTP/2 over TLS are joined, and long ones are not.
func TestHTTP2RepliesOfEverySizeArriveWhole(t *testing.T) {
	certFile, keyFile, roots := st.WriteCertificate(t, t.TempDir())
	cert, err := tls.LoadX509KeyPair(certFile, keyFile)
	st.Must(t, err)
	addr, _ := st.Start(t, anyPort, server.Config{
		TLS:     &tls.Config{Certificates: []tls.Certificate{cert}},
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.Copy(w, r.Body) }),
	})
	client := st.Client(t, addr, 2, roots)
	for size := 1; size < 1<<20; size *= 3 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			sent := strings.Repeat("abc", size)
			if got := st.Do(t, client, st.Request(t, "POST", "https://127.0.0.1/", strings.NewReader(sent))).Body; got != sent {
				t.Errorf("sent %d bytes, and got %d", len(sent), len(got))
			}
		})
	}
}
