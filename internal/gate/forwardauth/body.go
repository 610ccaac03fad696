package forwardauth

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
)

// CanSendBody reports whether f can forward the visitor's body with an auth request.
func (f Front) CanSendBody() bool { return f == Traefik || f == Envoy }

// partialHeader is Envoy's word on whether it has cut the body short.
const partialHeader = "X-Envoy-Auth-Partial-Body"

// takeBody gives the visitor's request r the body that came with auth, if that
// is surely whole, and otherwise one that is out of sight. limit is the size at
// which the front proxy cuts a body, or 0 if it forwards none.
func takeBody(r, auth *http.Request, limit int64) {
	// The auth request's own framing says nothing of the visitor's.
	delete(r.Header, "Content-Length")
	if limit == 0 || auth.ContentLength == 0 {
		r.Body, r.ContentLength = http.NoBody, 0
		HideBody(r)
		return
	}
	r.Body, r.ContentLength = unseen{}, -1
	if auth.ContentLength >= limit || slices.ContainsFunc(auth.Header[partialHeader], func(said string) bool { return said != "false" }) {
		return
	}
	// Envoy calls a body whole if its sender pauses just at the limit.
	if body, err := io.ReadAll(io.LimitReader(auth.Body, limit)); err == nil && len(body) > 0 && int64(len(body)) < limit {
		r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		r.TransferEncoding = []string{"chunked"} // as the app may get it
	}
}

// HideBody gives r a body that is out of sight, unless its method and headers
// say that it had none, and reports whether it did.
func HideBody(r *http.Request) bool {
	_, typed := r.Header["Content-Type"]
	if !typed && (r.Method == http.MethodGet || r.Method == http.MethodHead || r.Method == http.MethodOptions) {
		return false
	}
	r.Body, r.ContentLength = unseen{}, -1
	return true
}

// unseen is a body that the front proxy kept to itself.
type unseen struct{}

var errUnseen = errors.New("the body is out of sight")

func (unseen) Read([]byte) (int, error) { return 0, errUnseen }
func (unseen) Close() error             { return nil }
