package hints

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
)

// maxBody is the most of a body that is looked at. A login is small.
const maxBody = 16 << 10

var bodies = sync.Pool{New: func() any { return new([maxBody]byte) }}

// Watch is the [decide.Hooks.OnUnmatched] of the site. It never reads a body
// itself, but copies what the upstream is sent, and looks once the reply begins.
// It does not allocate for a plain request.
func (w *Watcher) Watch(reply http.ResponseWriter, r *http.Request) http.ResponseWriter {
	copies := mayHoldLogin(r)
	if !copies && passwordScheme(r) == "" && (!strings.Contains(r.RequestURI, "=") || !namesCredential([]byte(r.RequestURI))) {
		return reply
	}
	x := &exchange{ResponseWriter: reply, watcher: w, request: r}
	if copies {
		x.body.ReadCloser, x.body.copied = r.Body, bodies.Get().(*[maxBody]byte)[:0]
		r.Body = &x.body
	}
	return x
}

// mayHoldLogin reports whether r has a body of a login's size and type. A form
// may be of any size, as one with a SAML response is.
func mayHoldLogin(r *http.Request) bool {
	if r.ContentLength == 0 {
		return false
	}
	media, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	media = strings.ToLower(strings.TrimSpace(media))
	return strings.HasPrefix(media, formType) || r.ContentLength <= maxBody &&
		(slices.Contains(otherTypes, media) || strings.HasSuffix(media, "json") || strings.HasSuffix(media, "xml"))
}

// otherTypes may hold a login too. Scripts often send JSON under one of the first two.
var otherTypes = []string{"", "text/plain", "multipart/form-data", "application/graphql"}

// An exchange is a ResponseWriter that has its request looked at when the
// reply's status is known.
type exchange struct {
	http.ResponseWriter
	watcher *Watcher
	request *http.Request // nil once it has been looked at
	body    copiedBody
}

func (x *exchange) WriteHeader(status int) {
	x.ResponseWriter.WriteHeader(status)
	if status >= http.StatusOK {
		x.look(status)
	}
}

// Hijack stands for the status 101, which the proxy writes by itself.
func (x *exchange) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	x.look(http.StatusSwitchingProtocols)
	return http.NewResponseController(x.ResponseWriter).Hijack()
}

func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

func (x *exchange) look(status int) {
	if x.request == nil {
		return
	}
	copied := x.body.take()
	body := copied
	if len(body) == maxBody && !bytes.Contains(body, []byte("SAMLResponse=")) {
		body = nil // it is too long for any other login
	}
	x.watcher.look(x.request, body, status, x.Header())
	if x.request = nil; copied != nil {
		bodies.Put((*[maxBody]byte)(copied[:maxBody]))
	}
}

// A copiedBody is a request's body that keeps the start of what is read from it.
// The proxy may still be reading it when the reply begins.
type copiedBody struct {
	io.ReadCloser
	mu     sync.Mutex
	copied []byte // it never grows past its capacity
}

func (b *copiedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.copied = append(b.copied, p[:min(n, cap(b.copied)-len(b.copied))]...)
	return n, err
}

// take returns the copy, and ends the copying.
func (b *copiedBody) take() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	copied := b.copied
	b.copied = nil
	return copied
}
