package apiserver

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/logingate/logingate/internal/control/store"
)

// localKey marks the context of a request that [Server.Local] made. A request
// from the network cannot carry it.
type localKey struct{}

// Local returns a transport that calls the API within this process, as the actor
// by. Its requests need no signature.
func (s *Server) Local(by store.Actor) http.RoundTripper { return localTransport{s, by} }

type localTransport struct {
	server *Server
	actor  store.Actor
}

// errCutOff is what a caller reads where a network's connection would be cut.
var errCutOff = errors.New("the database failed in the middle of the reply")

// RoundTrip returns once the handler has begun its reply, or r's context ends.
// It does not wait for a handler that hangs on the database.
func (t localTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.WithContext(context.WithValue(r.Context(), localKey{}, t.actor))
	if r.Body == nil {
		r.Body = http.NoBody
	}
	body, pipe := io.Pipe()
	w := &localWriter{header: http.Header{}, pipe: pipe, body: body, begun: make(chan *http.Response, 1)}
	stop := context.AfterFunc(r.Context(), func() { pipe.CloseWithError(r.Context().Err()) })
	go func() {
		defer stop()
		defer func() {
			if recover() != nil { // as net/http does for a request from the network
				pipe.CloseWithError(errCutOff)
			}
			w.WriteHeader(http.StatusServiceUnavailable) // unless there was a reply
			pipe.Close()
		}()
		t.server.ServeHTTP(w, r)
	}()
	select {
	case reply := <-w.begun:
		return reply, nil
	case <-r.Context().Done():
		body.Close()
		return nil, r.Context().Err()
	}
}

// A localWriter is the ResponseWriter of a local call.
type localWriter struct {
	header  http.Header
	pipe    *io.PipeWriter
	body    *io.PipeReader
	begun   chan *http.Response
	written bool
}

func (w *localWriter) Header() http.Header { return w.header }

func (w *localWriter) WriteHeader(status int) {
	if !w.written {
		w.written = true
		w.begun <- &http.Response{StatusCode: status, Header: w.header.Clone(), Body: w.body, ContentLength: -1}
	}
}

func (w *localWriter) Write(p []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	return w.pipe.Write(p)
}
