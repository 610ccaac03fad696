package replay

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/decide/clientip"
)

// A jsonLine holds the members of Caddy's lines and of logingate's.
type jsonLine struct {
	Level string `json:"level"`
	Msg   string `json:"msg"`

	// Caddy
	TS      json.RawMessage `json:"ts"`
	Logger  string          `json:"logger"`
	UserID  string          `json:"user_id"`
	Status  int             `json:"status"`
	Request *caddyRequest   `json:"request"`

	// logingate
	Time    string `json:"time"`
	Outcome string `json:"outcome"`
	Client  string `json:"client"`
	Site    string `json:"site"`
	Doubt   string `json:"doubt"`
}

type caddyRequest struct {
	RemoteAddr string      `json:"remote_addr"` // before Caddy 2.5
	RemoteIP   string      `json:"remote_ip"`
	ClientIP   string      `json:"client_ip"` // since Caddy 2.7
	Method     string      `json:"method"`
	Host       string      `json:"host"`
	URI        string      `json:"uri"`
	Headers    http.Header `json:"headers"`
}

func parseJSON(text string) (entry, error) {
	var line jsonLine
	// A remark may use one of these names for a value of another type.
	var mistyped *json.UnmarshalTypeError
	if err := json.Unmarshal([]byte(text), &line); err != nil && !errors.As(err, &mistyped) {
		return entry{}, errors.New("it is not valid JSON")
	}
	switch {
	// Caddy's error log repeats the request, which must not count twice.
	case line.Request != nil && line.Request.URI != "" && (line.Logger == "" || strings.HasPrefix(line.Logger, "http.log.access")):
		return line.caddy()
	case line.Outcome != "" && line.Msg == "login":
		return line.gate(gateLogin)
	case line.Outcome != "" && line.Msg == "refused":
		return line.gate(gateRefusal)
	case line.Level != "" && line.Msg != "":
		return entry{kind: remark}, nil
	}
	return entry{}, errors.New("it is JSON, but neither Caddy's nor logingate's")
}

func (l *jsonLine) gate(k kind) (entry, error) {
	e := entry{kind: k, site: l.Site, doubt: l.Doubt != ""}
	e.client, _ = clientip.ParseAddr(l.Client) // the gate may not have known it either
	var err error
	e.time, err = parseTime(l.Time)
	return e, err
}

func (l *jsonLine) caddy() (entry, error) {
	r := l.Request
	e := entry{kind: request, method: r.Method, target: r.URI, host: r.Host, status: l.Status, header: http.Header{}}
	peer := cmp.Or(r.RemoteIP, r.RemoteAddr, r.ClientIP)
	var ok bool
	if e.peer, ok = clientip.ParseAddr(peer); !ok && peer != "@" { // "@" is a Unix socket
		return entry{}, errors.New("its remote_ip is not an address")
	}
	if client, _ := clientip.ParseAddr(r.ClientIP); client != e.peer {
		e.client = client
	}
	for name, values := range r.Headers {
		if len(values) == 0 { // older versions redact by leaving no value
			values = []string{redacted}
		}
		e.header[http.CanonicalHeaderKey(name)] = values
	}
	if l.UserID != "" {
		e.header.Set("Authorization", basicCredentials)
	}
	e.hiddenCredentials = e.header.Get("Authorization") == redacted
	var err error
	e.time, err = caddyTime(string(l.TS))
	return e, err
}

// redacted is what Caddy logs in place of credentials.
const redacted = "REDACTED"

// caddyTime reads a quoted time, or a count of seconds, milliseconds or
// nanoseconds since 1970, whichever gives a date before the year 5000.
func caddyTime(ts string) (time.Time, error) {
	if text, err := strconv.Unquote(ts); err == nil {
		return parseTime(text)
	}
	n, err := strconv.ParseFloat(ts, 64)
	if err != nil || n <= 0 {
		return time.Time{}, errBadTime
	}
	for n >= 9e10 {
		n /= 1000
	}
	return time.UnixMilli(int64(n * 1000)).UTC(), nil
}
