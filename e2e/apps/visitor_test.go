package apps

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/logingate/logingate/e2e/internal/rig"
)

const formType = "application/x-www-form-urlencoded"

// A visitor is a client with cookies, which follows no redirect.
type visitor struct {
	t      *testing.T
	addr   string
	client *http.Client
}

// newVisitor returns a visitor of addr, whose host may be any name: it reaches
// that port on loopback.
func newVisitor(t *testing.T, addr, from string) *visitor {
	client, dialer := rig.ClientFrom(from), net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	client.Transport = &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
			return dialer.DialContext(ctx, network, withHost("127.0.0.1", addr))
		},
	}
	client.Jar, _ = cookiejar.New(nil) // it cannot fail without options
	return &visitor{t, addr, client}
}

// withHost returns addr with another host.
func withHost(host, addr string) string { return host + addr[strings.LastIndexByte(addr, ':'):] }

// at returns the same visitor, with the same cookies, at another port.
func (v *visitor) at(addr string) *visitor { return &visitor{v.t, addr, v.client} }

func (v *visitor) setCookie(name, value string) {
	v.client.Jar.SetCookies(&url.URL{Scheme: "http", Host: v.addr}, []*http.Cookie{{Name: name, Value: value, Path: "/"}})
}

// cookie returns the value of the visitor's cookie name, or "".
func (v *visitor) cookie(name string) string {
	for _, c := range v.client.Jar.Cookies(&url.URL{Scheme: "http", Host: v.addr}) {
		if c.Name == name {
			return c.Value
		}
	}
	return ""
}

// A request is sent as it is written: its method and target are not tidied.
type request struct {
	method  string
	target  string
	header  http.Header
	body    string
	chunked bool
}

func get(target string) request { return request{method: http.MethodGet, target: target} }

func post(target, contentType, body string) request {
	return request{method: http.MethodPost, target: target, body: body}.with("Content-Type", contentType)
}

// upload returns a POST of a file and of fields, given as pairs, as a browser writes it.
func upload(t *testing.T, target, field, filename, content string, fields ...string) request {
	var body bytes.Buffer
	w := multipart.NewWriter(&body)
	var errs []error
	for i := 0; i < len(fields); i += 2 {
		errs = append(errs, w.WriteField(fields[i], fields[i+1]))
	}
	file, err := w.CreateFormFile(field, filename)
	if err == nil {
		_, err = io.WriteString(file, content)
	}
	if err := errors.Join(append(errs, err, w.Close())...); err != nil {
		t.Fatal(err)
	}
	return post(target, w.FormDataContentType(), body.String())
}

// bigText is longer than the gate would read of a form.
var bigText = strings.Repeat("A line of text.\n", 1<<17)

func (r request) with(name, value string) request {
	header := http.Header{}
	maps.Copy(header, r.header)
	header.Set(name, value)
	r.header = header
	return r
}

func (r request) withMethod(method string) request {
	r.method = method
	return r
}

// withCredentials adds alice's secret in the encoding of Basic, after prefix.
func (r request) withCredentials(prefix, secret string) request {
	return r.with("Authorization", prefix+base64.StdEncoding.EncodeToString([]byte("alice:"+secret)))
}

// from sends r for v.
func (r request) from(v *visitor) reply {
	v.t.Helper()
	req, err := http.NewRequestWithContext(v.t.Context(), r.method, "http://"+v.addr+r.target, strings.NewReader(r.body))
	if err != nil {
		v.t.Fatal(err)
	}
	maps.Copy(req.Header, r.header)
	if r.chunked {
		req.ContentLength = -1
	}
	resp, err := v.client.Do(req)
	if err != nil {
		v.t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		v.t.Fatal(err)
	}
	return reply{v.t, resp.StatusCode, resp.Header, string(body)}
}

type reply struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

func (r reply) String() string { return fmt.Sprintf("the reply is %d %.600q", r.status, r.body) }

func (r reply) has(text string) bool { return strings.Contains(r.body, text) }

// refused reports whether r is the gate's denial, and not a 403 of the app's.
func (r reply) refused() bool {
	return r.status == http.StatusForbidden && strings.HasPrefix(r.header.Get("Content-Type"), "application/problem+json")
}

// want fails the test unless r has the status and holds the text.
func (r reply) want(status int, text string) reply {
	r.t.Helper()
	if r.status != status || !r.has(text) {
		r.t.Fatalf("want %d with %.80q, but %v", status, text, r)
	}
	return r
}

// find returns what the one group of pattern matches in the page.
func (r reply) find(pattern string) string {
	r.t.Helper()
	m := regexp.MustCompile(pattern).FindStringSubmatch(r.body)
	if m == nil {
		r.t.Fatalf("nothing matches %s: %v", pattern, r)
	}
	return html.UnescapeString(m[1])
}
