package proxy_test

import (
	"bufio"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/logingate/logingate/internal/base/server"
	st "github.com/logingate/logingate/internal/base/server/servertest"
)

// rawHead reads a head as it is on the wire.
func rawHead(source *bufio.Reader) (head string) {
	for !strings.HasSuffix(head, "\r\n\r\n") {
		line, err := source.ReadString('\n')
		if head += line; err != nil {
			break
		}
	}
	return head
}

// scripted starts an upstream that gives each connection one reply, and hands
// the test what came before and after that.
func scripted(t *testing.T, reply string) (url string, heard <-chan string) {
	texts := make(chan string, 16)
	return "http://" + rawApp(t, nil, func(c net.Conn) {
		source := bufio.NewReader(c)
		texts <- rawHead(source)
		fmt.Fprint(c, reply)
		rest, _ := io.ReadAll(source)
		texts <- string(rest)
	}), texts
}

func TestHeadersKeepTheirSpellingAndOrder(t *testing.T) {
	const (
		request = "GET / HTTP/1.1\r\nzeta: 1\r\nhost: a\r\nSOAPAction: x\r\nZETA: 2\r\nPragma: no-cache\r\nSec-WebSocket-Key: k\r\n"
		reply   = "HTTP/1.1 200 OK\r\nx-b: 1\r\ncontent-length: 0\r\nETag: e\r\nX-B: 2\r\nPragma: no-cache\r\nSec-WebSocket-Version: 13\r\ndate: today\r\n\r\n"
	)
	upstream, heard := scripted(t, reply)
	back := rawHead(st.Dial(t, front(t, upstream, options{})).Send(request + "\r\n").Reader)
	there := <-heard
	if st.FastPath && (!strings.HasPrefix(there, request) || back != reply) {
		t.Errorf("the upstream got %q, and the visitor %q", there, back)
	}
	if !strings.Contains(there, "SOAPAction:") || !strings.Contains(there, "Sec-WebSocket-Key:") ||
		!strings.Contains(back, "Sec-WebSocket-Version:") || strings.Contains(there+back, "Cache-Control") {
		t.Errorf("the upstream got %q, and the visitor %q", there, back)
	}
}

func TestCacheControlThatCameStays(t *testing.T) {
	addr, seen := spy(t, options{})
	c := st.Dial(t, addr)
	for _, name := range []string{"Cache-Control", "X-Other", "cache-control"} {
		c.Send(head("GET /", "Pragma: no-cache", name+": no-cache")).Reply()
		if h := (<-seen).Header; (h["Cache-Control"] == nil) != (name == "X-Other") {
			t.Errorf("with %s, the upstream got %v", name, h)
		}
	}
}

func TestHandlersChangesCount(t *testing.T) {
	upstream, heard := scripted(t, "HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n")
	p := newProxy(t, upstream, options{})
	addr, _ := st.Start(t, anyPort, server.Config{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.Clone(r.Context())
		r.Header.Set("Cookie", "kept")
		r.Header.Del("X-Gone")
		p.ServeHTTP(w, r)
	})})
	st.Dial(t, addr).Send(head("GET /", "cookie: hush; kept", "X-Gone: hush", "cookie: hush")).Reply()
	if got := <-heard; strings.Contains(got, "hush") || !strings.Contains(got, "ookie: kept\r\n") {
		t.Errorf("the upstream got %q", got)
	}
}

func TestNoHintsForHTTP10(t *testing.T) {
	upstream, _ := scripted(t, "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 204 No Content\r\n\r\n")
	if got := st.Dial(t, front(t, upstream, options{})).Send("GET / HTTP/1.0\r\n\r\n").Reply(); got.Status != 204 || got.Header["Link"] != nil {
		t.Errorf("got %+v", got)
	}
}

func TestBytesAfterAnUpgradeRequest(t *testing.T) {
	request := head("GET /", "Connection: Upgrade", "Upgrade: chat") + "POST /login HTTP/1.1\r\n"

	upstream, heard := scripted(t, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: chat\r\n\r\nhello")
	c := st.Dial(t, front(t, upstream, options{})).Send(request)
	rawHead(c.Reader)
	st.Must(t, c.Send("bye").Conn.(*net.TCPConn).CloseWrite())
	down, _ := io.ReadAll(c.Reader)
	if _, up := <-heard, <-heard; string(down) != "hello" || up != "POST /login HTTP/1.1\r\nbye" {
		t.Errorf("the tunnel carried %q down and %q up", down, up)
	}

	upstream, heard = scripted(t, "HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
	st.Dial(t, front(t, upstream, options{})).Send(request).Reply()
	if _, up := <-heard, <-heard; up != "" {
		t.Errorf("%q went on without a 101", up)
	}
}

func TestBadReplyEndsItsConnectionAndStaysOutOfTheLog(t *testing.T) {
	const ok = "HTTP/1.1 200 OK\r\n"
	for reply, want := range map[string]int{
		"hush\r\n":                                                              502,
		ok + "Set-Cookie hush\r\n\r\n":                                          502,
		ok + "Set-Cookie: hush\x00\n\n":                                         502,
		ok + "Content-Length: hush\n\n":                                         502,
		ok + "Transfer-Encoding: hush\n\n":                                      502,
		ok + "Content-Length: 1\r\nContent-Length: 4\r\n\r\nhush":               502,
		ok + "Transfer-Encoding: chunked\r\n\r\nhush\r\n":                       502,
		"HTTP/1.1 101 Switching Protocols\r\nUpgrade: hush\r\n\r\n":             502,
		ok + "Content-Length: 0\r\n\r\n" + ok + "Content-Length: 4\r\n\r\nhush": 200,
		ok + "Content-Length: 2\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n": 200,
	} {
		var log st.Log
		upstream, heard := scripted(t, reply)
		c := st.Dial(t, front(t, upstream, logging(&log)))
		for range 2 {
			if got := c.Send(head("GET /")).Reply(); got.Status != want || strings.Contains(got.Body+log.String(), "hush") {
				t.Errorf("%q: got %+v, and logged %s", reply, got, &log)
			}
			if _, rest := <-heard, <-heard; rest != "" {
				t.Errorf("%q: the connection then carried %q", reply, rest)
			}
		}
	}
}

func TestReplyThatIsCutShortDoesNotPassForWhole(t *testing.T) {
	for _, rest := range []string{"Content-Length: 9\r\n\r\nhalf", "Transfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n"} {
		addr := front(t, "http://"+rawApp(t, nil, func(c net.Conn) {
			_, _ = take(c)
			fmt.Fprint(c, "HTTP/1.1 200 OK\r\n"+rest)
		}), options{})
		res, err := http.ReadResponse(st.Dial(t, addr).Send(head("GET /")).Reader, nil)
		st.Must(t, err)
		if body, err := io.ReadAll(res.Body); string(body) != "half" || err == nil {
			t.Errorf("%q: got %q, %v", rest, body, err)
		}
		res.Body.Close()
	}
}

func TestUpstreamIsLeftWhenTheVisitorLeaves(t *testing.T) {
	for _, reply := range []string{"", "HTTP/1.1 200 OK\r\n\r\ndata: 1\n\n"} {
		for _, request := range []string{head("GET /"), pay, head("POST /", "Content-Length: 100000") + strings.Repeat("x", 100000)} {
			for _, after := range [][2]string{{}, {"\r\n", ""}, {"", "\r\n"}, {"GET", " / HTTP"}} { // with the request, and later
				t.Run("", func(t *testing.T) {
					t.Parallel()
					var log st.Log
					upstream, heard := scripted(t, reply)
					c := st.Dial(t, front(t, upstream, logging(&log))).Send(request + after[0])
					<-heard
					c.Send(after[1]).Close()
					st.Eventually(t, "the upstream's connection ends", func() bool { return len(heard) > 0 })
					if log.String() != "" {
						t.Errorf("the upstream was blamed: %s", &log)
					}
				})
			}
		}
	}
}

func TestHalfCloseDrawsNoFalse502(t *testing.T) {
	for reply, want := range map[string]string{"": "", "HTTP/1.1 204 No Content\r\n\r\n": "204"} {
		for _, request := range []string{pay, head("GET /"), "GET / HTTP/1.0\r\n\r\n"} {
			upstream, _ := scripted(t, reply)
			c := st.Dial(t, front(t, upstream, options{})).Send(request)
			st.Must(t, c.Conn.(*net.TCPConn).CloseWrite())
			if got, err := io.ReadAll(c.Reader); err != nil || len(got) > 0 && string(got[9:12]) != want {
				t.Errorf("%q: got %q, %v; want the reply or a plain close", request, got, err)
			}
		}
	}
}

func TestBrokenReplyToHTTP10IsReset(t *testing.T) {
	for end, whole := range map[string]bool{"": false, "0\r\n\r\n": true} {
		addr := front(t, "http://"+rawApp(t, nil, func(c net.Conn) {
			_, _ = take(c)
			fmt.Fprint(c, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n"+end)
		}), options{})
		if got, err := io.ReadAll(st.Dial(t, addr).Send("GET / HTTP/1.0\r\n\r\n").Reader); (err == nil) != whole {
			t.Errorf("whole: %t, got %q, %v", whole, got, err)
		}
	}
}

func TestConnectionOptions(t *testing.T) {
	const (
		empty     = "HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n"
		switching = "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: "
		trailers  = "Transfer-Encoding: chunked\r\nTrailer: X-Hop, X-Sum\r\nConnection: x-hop, close\r\n\r\n1\r\na\r\n0\r\nX-Hop: hush\r\nX-Sum: 1\r\n\r\n"
	)
	offer := head("GET /", "Connection: Upgrade", "Upgrade: foo, websocket", "Upgrade: bar")
	for _, test := range []struct{ request, reply, there, back string }{
		{head("GET /", "TE: trailers"), empty, "TE: trailers\r\nConnection: TE\r\n", " 204 "},
		{offer, switching + "WebSocket\r\n\r\n", "Upgrade: foo, websocket, bar\r\nConnection: Upgrade\r\n", " 101 "},
		{offer, switching + "bar\r\n\r\n", "", " 101 "},
		{offer, switching + "bar\r\nUpgrade: h2c\r\n\r\n", "", " 502 "},
		{"GET / HTTP/1.0\r\nConnection: Upgrade\r\nUpgrade: hush\r\n\r\n", empty, "", " 204 "},
		{head("GET /"), "HTTP/1.1 426 No\r\nConnection: Upgrade\r\nUpgrade: bar\r\nContent-Length: 0\r\n\r\n", "", "Connection: Upgrade\r\n|Upgrade: bar\r\n"},
		{head("GET /"), "HTTP/1.1 200 OK\r\n" + trailers, "", "X-Sum: 1"},
		{"POST / HTTP/1.1\r\nHost: a\r\n" + trailers, "", "X-Sum: 1", ""},
	} {
		heard := make(chan string, 1)
		c := st.Dial(t, front(t, "http://"+rawApp(t, nil, func(c net.Conn) {
			source := bufio.NewReader(c)
			text := rawHead(source)
			if strings.Contains(text, "chunked") {
				text += rawHead(source)
			}
			heard <- text
			fmt.Fprint(c, test.reply)
		}), options{})).Send(test.request)
		there, back := <-heard, rawHead(c.Reader)
		if strings.Contains(back, "chunked") {
			back += rawHead(c.Reader)
		}
		for want := range strings.SplitSeq(test.back, "|") {
			if !strings.Contains(there, test.there) || !strings.Contains(back, want) || strings.Contains(there+back, "hush") {
				t.Errorf("%q: the upstream got %q, and the visitor %q", test.request, there, back)
			}
		}
		c.Close()
	}
}

type buggyBody struct{ io.ReadCloser }

func (buggyBody) Read([]byte) (int, error) { panic("a bug") }

func TestPanicInAnUploadEndsOneRequest(t *testing.T) {
	for _, scheme := range []string{"http", "h2c"} {
		var log st.Log
		p := newProxy(t, app(t, scheme, func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) }), logging(&log))
		addr, _ := st.Start(t, anyPort, server.Config{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			r.Body = buggyBody{r.Body}
			p.ServeHTTP(w, r)
		})})
		if got := st.Dial(t, addr).Send(head("POST /", "Content-Length: 99999")).Reply(); got.Status == 200 || !got.Close {
			t.Errorf("%s: got %+v", scheme, got)
		}
		log.Want(t, "a bug")
	}
}

func TestWhatATrustedProxySays(t *testing.T) {
	secretFile := filepath.Join(t.TempDir(), "origin.key")
	const secret = "0123456789abcdef0123456789abcdef"
	st.Must(t, os.WriteFile(secretFile, []byte(secret+"\n"), 0o600))
	var log st.Log
	o := trusting(t, "Forwarded")
	o.KeepHeaders, o.Logger = []string{"x-forwarded-user"}, log.Logger()
	var err error
	o.Clients, err = o.Clients.WithProof("X-Origin-Secret", secretFile)
	st.Must(t, err)
	addr, seen := spy(t, o)

	const proof = "X-Origin-Secret: " + secret
	for sent, want := range map[string]string{
		proof + "|Forwarded: for=192.0.2.1;proto=https;host=outer.example|X_Origin_Secret: x": "map[Forwarded:[for=192.0.2.1] " +
			"X-Forwarded-For:[192.0.2.1] X-Forwarded-Host:[outer.example] X-Forwarded-Proto:[https] X-Real-Ip:[192.0.2.1]]",
		proof + "|X-Forwarded-Proto: https, http|X-Forwarded-User: ann|X_Forwarded_User: root|X-Forwarded-Email: a": "map[" +
			"X-Forwarded-Host:[App.example:8443] X-Forwarded-Proto:[https] X-Forwarded-User:[ann]]",
		"X-Origin-Secret: wrong|Forwarded: for=192.0.2.1;proto=https|X-Forwarded-User: ann|X-Forwarded-Host: b": "map[" +
			"X-Forwarded-Host:[App.example:8443] X-Forwarded-Proto:[http]]",
	} {
		st.Dial(t, addr).Send(head("GET /", strings.Split(sent, "|")...)).Reply()
		if got := fmt.Sprint((<-seen).Header); got != want {
			t.Errorf("%s:\n got %s\nwant %s", sent, got, want)
		}
	}
	log.Want(t, "X-Forwarded-Email", "upstream_keep_headers")
}

func TestUpstreamServerName(t *testing.T) {
	app := httptest.NewTLSServer(http.NotFoundHandler()) // its certificate is for example.com
	defer app.Close()
	caFile := filepath.Join(t.TempDir(), "ca.pem")
	st.Must(t, os.WriteFile(caFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: app.Certificate().Raw}), 0o600))
	for name, want := range map[string]int{"example.com": 404, "other.example": 502} {
		if got := st.Dial(t, front(t, app.URL, options{caFile: caFile, serverName: name})).Send(head("GET /")).Reply().Status; got != want {
			t.Errorf("%s: got %d, want %d", name, got, want)
		}
	}
}
