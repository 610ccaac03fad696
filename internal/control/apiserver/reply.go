package apiserver

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"sync"
	"time"
)

// A reply is an answer that is whole before any of it is sent, so that no
// failure can shorten a list.
type reply struct {
	status      int
	contentType string
	body        []byte
}

var noContent = reply{status: http.StatusNoContent}

func jsonReply(status int, v any) (reply, error) {
	body, err := json.Marshal(v)
	return reply{status, "application/json", append(body, '\n')}, err
}

// found answers with v, unless reading it failed.
func found[T any](v T, err error) (reply, error) {
	if err != nil {
		return reply{}, err
	}
	return jsonReply(http.StatusOK, v)
}

func (r reply) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	if r.body != nil {
		w.Header().Set("Content-Type", r.contentType)
		w.Header().Set("Content-Length", strconv.Itoa(len(r.body)))
	}
	w.WriteHeader(r.status)
	_, _ = w.Write(r.body) // the caller has gone, and there is no one to tell
}

// send ends the call. If it is too late to refuse, it cuts the connection.
func (c *call) send(r reply) {
	switch {
	case !c.begun:
		r.ServeHTTP(c.w, c.Request)
	case r.status == http.StatusOK:
		_, _ = c.w.Write(r.body) // the caller has gone, and there is no one to tell
	default:
		panic(http.ErrAbortHandler)
	}
}

// heartbeatEvery is well within the time that clients allow a silent server.
const heartbeatEvery = 3 * time.Second

// heartbeat keeps a caller waiting while a very long list is read. Now and
// then it sends a space, which JSON ignores, as part of a 200 reply.
// Nothing else may use w until stop returns, which reports whether that
// reply has begun.
func heartbeat(w http.ResponseWriter) (stop func() (begun bool)) {
	done, begun := make(chan struct{}), false
	var beating sync.WaitGroup
	beating.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(heartbeatEvery):
			}
			begun = true
			w.Header().Set("Content-Type", "application/json")
			// If the caller has gone, the request's context says so.
			_, _ = io.WriteString(w, " ")
			_ = http.NewResponseController(w).Flush()
		}
	})
	return func() bool {
		close(done)
		beating.Wait()
		return begun
	}
}
