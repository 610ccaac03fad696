package apiserver

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/control/store"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/protocol"
	"github.com/logingate/logingate/matcher"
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
func (c *call) param(name string) (value string, given bool, err error) {
	for key, values := range c.query {
		if !strings.EqualFold(key, name) {
			continue
		}
		for _, v := range values {
			if given && v != value {
				return "", true, badRequest(fmt.Sprintf("The parameter %s has two values. Give one.", name))
			}
			value, given = v, true
		}
	}
	return value, given, nil
}

func (c *call) requiredParam(name string) (string, error) {
	value, given, err := c.param(name)
	if !given {
		err = badRequest(fmt.Sprintf("The parameter %s is required.", name))
	}
	return value, err
}

// wantsActions reports whether the blocks of the reply carry their actions.
func (c *call) wantsActions() (bool, error) {
	if c.version == akamai.V2 && c.writes() {
		return true, nil
	}
	value, given, err := c.param("actions")
	if !given || err != nil {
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

// networkParam returns the zero Prefix for a parameter that is absent or empty.
func (c *call) networkParam(name string) (netip.Prefix, error) {
	text, _, err := c.param(name)
	if err != nil || text == "" {
		return netip.Prefix{}, err
	}
	network, err := matcher.ParsePrefix(text)
	if err != nil {
		return network, badRequest("The parameter " + name + " must be an address or a CIDR block.")
	}
	return network, nil
}

// unknownMembers says what decodeBody does with members that it has no field for.
type unknownMembers bool

const (
	ignoreUnknown unknownMembers = false
	refuseUnknown unknownMembers = true
)

// decodeBody reads a body that is one JSON object. Its refusals show example.
func decodeBody[T any](contentType string, body []byte, into *T, unknown unknownMembers, example string) error {
	if mediaType, _, _ := mime.ParseMediaType(contentType); contentType != "" && mediaType != "application/json" {
		return notJSON
	}
	if !utf8.Valid(body) { // the decoder would replace the bytes
		return badBody("The body is not UTF-8.", example)
	}
	if err := json.Unmarshal(body, new(json.RawMessage)); err != nil {
		return badBody(fmt.Sprintf("The body is not JSON: %v.", err), example)
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	if unknown == refuseUnknown {
		decoder.DisallowUnknownFields()
	}
	err := decoder.Decode(into)
	switch wrongType, isWrongType := errors.AsType[*json.UnmarshalTypeError](err); {
	case isWrongType && wrongType.Field != "":
		return badBody(fmt.Sprintf("The member %s has the wrong type.", wrongType.Field), example)
	case isWrongType:
		return badBody("The body must be one object.", example)
	case err != nil:
		return badBody(fmt.Sprintf("The body cannot be read: %.200v.", err), example)
	}
	return nil
}

func badBody(fault, example string) problem {
	return badRequest(fault + " Send one like " + example)
}
