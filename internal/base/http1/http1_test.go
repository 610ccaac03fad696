package http1_test

import (
	"bufio"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/net/http/httpguts"

	"github.com/logingate/logingate/internal/base/http1"
)

const get = "GET / HTTP/1.1\r\nHost: a\r\n"

var requests = map[string]http1.Irregularity{
	get + "\r\n": "",
	"GET //a%2Fb/caf%C3%A9|x?q=%zz#f HTTP/1.1\r\nhost: a:80\r\nsec-ch-ua: \"x\"\r\nCookie: a\r\ncookie:\tb \r\nEmpty:\r\n\r\n": "",
	"POST /f HTTP/1.1\r\nContent-Length: 03\r\nHost: [::1]\r\nConnection: keep-alive, Close\r\n\r\na=1":                        "",
	get + "Pragma: no-cache\r\nTrailer: X\r\nX: caf\xe9\r\n\r\n":                                                               "",

	"GET / HTTP/1.0\r\n\r\n":           http1.Version,
	"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n": http1.Version,
	"GET /a b HTTP/1.1\r\n":            http1.Version,
	"GET http://a/ HTTP/1.1\r\n":       http1.Target,
	"OPTIONS * HTTP/1.1\r\n":           http1.Target,
	"CONNECT / HTTP/1.1\r\n":           http1.Target,
	"GET /%zz HTTP/1.1\r\n":            http1.Target,
	"GET /?\r HTTP/1.1\r\n":            http1.Target,

	"\r\n" + get + "\r\n":                 http1.Syntax,
	"GET /\r\n":                           http1.Syntax,
	"GET / HTTP/1.1\nHost: a\n\n":         http1.Syntax,
	"GET / HTTP/1.1\r\n\r\n":              http1.Syntax,
	"GET / HTTP/1.1\r\nHost: a b\r\n\r\n": http1.Syntax,
	get + "Host: a\r\n\r\n":               http1.Syntax,
	get + "X: 1\r\n folded\r\n\r\n":       http1.Syntax,
	get + "Content-Length : 1\r\n\r\n":    http1.Syntax,
	get + "X: a\rb\r\n\r\n":               http1.Syntax,
	get + "X: a\x00\r\n\r\n":              http1.Syntax,
	get + "X\r\n\r\n":                     http1.Syntax,
	get + "\n":                            http1.Syntax,

	get + "Content-Length: 1\r\nContent-Length: 1\r\n\r\n": http1.Framing,
	get + "Content-Length: +1\r\n\r\n":                     http1.Framing,
	get + "Content-Length: 9223372036854775808\r\n\r\n":    http1.Framing,
	get + "transfer-encoding: chunked\r\n\r\n":             http1.Framing,
	get + "Expect: 100-continue\r\n\r\n":                   http1.Expect,
	get + "Upgrade: websocket\r\n\r\n":                     http1.Upgrade,
	get + strings.Repeat("X: 1\r\n", 100) + "\r\n":         http1.Size,
}

func TestScanner(t *testing.T) {
	for request, want := range requests {
		if n, got := new(http1.Scanner).Scan([]byte(request), new(http.Request)); got != want || (n > 0) != (want == "") {
			t.Errorf("%.60q: got %d, %q, want %q", request, n, got, want)
		}
	}
}

func TestEveryByteInEveryPlaceOfAHeader(t *testing.T) {
	const line = "Some-Name:some value of 23 bytes."
	for i := range len(line) * 256 {
		changed := []byte(line)
		changed[i/256] = byte(i)
		name, value, hasColon := strings.Cut(string(changed), ":")
		want := hasColon && httpguts.ValidHeaderFieldName(name) && httpguts.ValidHeaderFieldValue(value)

		var r http.Request
		n, _ := new(http1.Scanner).Scan([]byte(get+string(changed)+"\r\n\r\n"), &r)
		if n > 0 != want || want && r.Header.Get(name) != strings.Trim(value, " \t") {
			t.Errorf("%q: got %d, %q", changed, n, r.Header)
		}
	}
}

func TestStringsOutliveTheBuffer(t *testing.T) {
	var r http.Request
	data := []byte("GET /path HTTP/1.1\r\nHost: a\r\nCookie: c\r\n\r\n")
	new(http1.Scanner).Scan(data, &r)
	clear(data)
	if got := r.Method + r.URL.Path + r.Host + r.Header.Get("Cookie"); got != "GET/pathac" {
		t.Errorf("got %q", got)
	}
}

// More names come than the scanner remembers, each of them twice.
func TestEverySpellingGetsItsKey(t *testing.T) {
	var scanner http1.Scanner
	for i := range 400 {
		number := strings.Repeat("0", i/2)
		var r http.Request
		scanner.Scan([]byte("GET / HTTP/1.1\r\nhost: a\r\nx-aB"+number+": 1\r\n\r\n"), &r)
		if r.Host != "a" || len(r.Header) != 1 || r.Header["X-Ab"+number] == nil {
			t.Fatalf("request %d has the host %q and the headers %q", i, r.Host, r.Header)
		}
	}
}

func TestArrangeHeedsChanges(t *testing.T) {
	var scanner http1.Scanner
	var r http.Request
	scanner.Scan([]byte("GET / HTTP/1.1\r\nb: 1\r\nhOST: a\r\nA: 2\r\nB: 3\r\nc: 4\r\nC: 5\r\nd: 6\r\n\r\n"), &r)
	r.Header.Del("D")
	r.Header.Set("C", "new\r\nline")
	r.Header.Add("A", "7")
	r.Header.Add("Sec-WebSocket-Key", "8")
	r.Header["Bad\nName"] = []string{"9"}
	var got []byte
	for _, f := range http1.Arrange(nil, r.Header, scanner.Fields) {
		got = http1.AppendField(got, f.Name, f.Value)
	}
	if want := "b: 1\r\nhOST: a\r\nA: 2\r\nB: 3\r\nc: new  line\r\nA: 7\r\nSec-WebSocket-Key: 8\r\n"; string(got) != want {
		t.Errorf("got %q", got)
	}
}

const (
	ok      = "HTTP/1.1 200 OK\r\n"
	chunked = ok + "Transfer-Encoding: chunked\r\n"
	refused = "refused"
)

// replies holds each one's body, with "!" if the connection must end after it.
var replies = map[string]string{
	ok + "Content-Length: 2\r\n\r\nhi":                                         "hi",
	"HTTP/1.1 404\nA : 1\nB: 2\n\t3\nContent-Length: 2\n\nhi":                  "hi",
	"HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 2\r\n\r\nhi": "hi",
	chunked + "Trailer: X\r\n\r\n1;a=b\r\nh\r\n1\r\ni\r\n0\r\nX: 1\r\n\r\n":    "hi",
	"HTTP/1.1 304 Not Modified\r\nContent-Length: 2\r\n\r\n":                   "",
	"HTTP/1.1 103 Early Hints\r\nPragma: no-cache\r\n\r\n":                     "",
	"HTTP/1.2 200 OK\r\nContent-Length: 2\r\n\r\nhi":                           "hi",
	chunked + "\r\n2 ;a=b\r\nhi\r\n0\t; c = d\r\n\r\n":                         "hi",

	ok + "\r\nhi": "hi!",
	"HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\nhi":           "hi!",
	ok + "Connection: close\r\nContent-Length: 2\r\n\r\nhi":    "hi!",
	ok + "Content-Length: 2\r\nContent-Length: 2\r\n\r\nhi":    "hi!",
	chunked + "Content-Length: 1\r\n\r\n2\r\nhi\r\n0\r\n\r\n":  "hi!",
	"HTTP/1.1 204 No Content\r\nContent-Length: 2\r\n\r\nhush": "!",

	"SSH-2.0-hush\r\n":                                      refused,
	"HTTP/1.1 2000 hush\r\n\r\n":                            refused,
	"HTTP/1.1 099 hush\r\n\r\n":                             refused,
	ok + " hush: 1\r\n\r\n":                                 refused,
	ok + "Set-Cookie hush\r\n\r\n":                          refused,
	ok + "Set-Cookie: hush\x00\r\n\r\n":                     refused,
	ok + "Content-Length: hush\r\n\r\n":                     refused,
	ok + "Content-Length : 2\r\n\r\nhi":                     refused,
	ok + "Content-Length: 1\r\nContent-Length: 2\r\n\r\nhi": refused,
	ok + "Content-Length: 5\r\n\r\nhush":                    refused,
	ok + "Transfer-Encoding: hush, chunked\r\n\r\n":         refused,
	ok + "Transfer-Encoding:\r\n chunked\r\n\r\n0\r\n\r\n":  refused,
	ok + "Transfer-Encoding: chun\u212aed\r\n\r\n0\r\n\r\n": refused,
	"HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n": refused,
	"HTTP/2.0 200 OK\r\n\r\n":                               refused,
	chunked + "\r\n2\r\nhush\r\n0\r\n\r\n":                  refused,
	chunked + "\r\n2 2\r\nhi\r\n0\r\n\r\n":                  refused,
	chunked + "\r\n+2\r\nhi\r\n0\r\n\r\n":                   refused,
	chunked + "\r\n2;a\rb\r\nhi\r\n0\r\n\r\n":               refused,
	chunked + "\r\nhush\r\n":                                refused,
	chunked + "\r\n2\nhi\n0\n\n":                            refused,
	chunked + "\r\n0\r\n\n":                                 refused,
	chunked + "\r\n2\r\nhi\r\n":                             refused,
}

func TestReplyReader(t *testing.T) {
	for reply, want := range replies {
		r := readOurs(strings.NewReader(reply), http.MethodGet)
		got := r.Body
		if r.Close {
			got += "!"
		}
		if r.Err != "" {
			got = refused
		}
		if got != want || strings.Contains(r.Err, "hush") {
			t.Errorf("%q: got %+v, want %q", reply, r, want)
		}
	}
}

func TestReplyHeadLimit(t *testing.T) {
	for size, want := range map[int]bool{1000 << 10: true, 1 << 20: false} {
		reply := fmt.Sprintf("%sX: %s\r\n\r\n", ok, strings.Repeat("x", size))
		if got := readOurs(strings.NewReader(reply), http.MethodGet).Err; (got == "") != want {
			t.Errorf("%d bytes: got %q", size, got)
		}
	}
}

// The proxy flushes only when the reader is not ready, so a wrong yes holds a stream back.
func TestReaderThatIsReadyDoesNotWait(t *testing.T) {
	for reply := range replies {
		for seed := range uint8(6) {
			source := newPieces([]byte(reply), seed)
			r := http1.ReplyReader{Source: bufio.NewReader(source)}
			for err := r.Next(http.MethodGet); err == nil; {
				ready, left := r.Ready(), len(source.data)
				if _, err = r.Read(make([]byte, 1)); ready && len(source.data) < left {
					t.Errorf("%q: waited with %d bytes to come", reply, left)
				}
			}
		}
	}
}
