package apiserver

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
)

// A call is a request to the API, and what has been learnt of it so far.
type call struct {
	*http.Request
	w     http.ResponseWriter
	begun bool // a heartbeat has sent the status 200

	local bool // it came through [Server.Local], which has set actor

	// From route.
	operation string
	version   akamai.Version
	id        int64

	// From authenticate.
	actor       store.Actor
	clientToken string
	signed      bool

	// From read.
	body  []byte
	query url.Values
}

// writes reports whether the call may change the list. A report does not, and
// needs no nonce: its body is signed, and it is counted once by its sequence.
func (c *call) writes() bool { return c.Method != http.MethodGet && c.operation != "report" }

// readBody reads up to limit bytes of the body, the first time it is called.
func (c *call) readBody(limit int64) (err error) {
	if c.body == nil {
		if c.body, err = io.ReadAll(io.LimitReader(c.Body, limit)); err != nil {
			return badRequest("The body did not arrive whole. Send the request again.")
		}
	}
	return nil
}

// read takes in the query and the body.
func (c *call) read() (err error) {
	if c.query, err = url.ParseQuery(c.URL.RawQuery); err != nil {
		return badRequest("The query cannot be read. Percent-encode its values, and join them with &.")
	}
	if c.ContentLength > protocol.MaxBodyBytes {
		return tooLarge
	}
	if err := c.readBody(protocol.MaxBodyBytes + 1); err != nil {
		return err
	}
	if len(c.body) > protocol.MaxBodyBytes {
		return tooLarge
	}
	return nil
}

// param returns the one value of a parameter, whose name may come in any
// letter case: Akamai's PowerShell module writes "cidrBlock" for "cidrblock".
func (c *call) param(name string) (value string, found bool, err error) {
	for key, values := range c.query {
		if !strings.EqualFold(key, name) {
			continue
		}
		for _, v := range values {
			if found && v != value {
				return "", true, badRequest(fmt.Sprintf("The parameter %s has two values. Give one.", name))
			}
			value, found = v, true
		}
	}
	return value, found, nil
}

func (c *call) requiredParam(name string) (string, error) {
	value, found, err := c.param(name)
	if !found {
		err = badRequest(fmt.Sprintf("The parameter %s is required.", name))
	}
	return value, err
}

// wantsActions reports whether the blocks of the reply carry their actions.
func (c *call) wantsActions() (bool, error) {
	if c.version == akamai.V2 && c.writes() {
		return true, nil
	}
	value, found, err := c.param("actions")
	if !found || err != nil {
		return false, err
	}
	wanted, err := strconv.ParseBool(value)
	if err != nil {
		return false, badRequest("The parameter actions must be true or false.")
	}
	return wanted, nil
}

// fields describe the call in the log. None of them is the caller's own text.
func (c *call) fields(status int) []zap.Field {
	fields := []zap.Field{
		zap.String("operation", c.operation),
		zap.Int("status", status),
		zap.String("name", c.actor.Name),
	}
	if !c.local {
		fields = append(fields, zap.String("address", describe(c.actor.Addr)))
	}
	if c.id != 0 {
		fields = append(fields, zap.Int64("id", c.id))
	}
	return fields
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

func (r reply) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	if r.body != nil {
		w.Header().Set("Content-Type", r.contentType)
		w.Header().Set("Content-Length", strconv.Itoa(len(r.body)))
	}
	w.WriteHeader(r.status)
	_, _ = w.Write(r.body) // the caller has gone, and there is no one to tell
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
