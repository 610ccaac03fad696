package replay

import (
	"errors"
	"net/http"
	"net/netip"
	"strings"
	"time"
)

// Formats names the logs that can be replayed.
const Formats = "nginx's and Apache's common and combined formats, Caddy's JSON, and logingate's own log; plain or gzip"

// A kind is what a line of a log tells of.
type kind int

const (
	remark      kind = iota // no request: a server's start, say
	request                 // a request, in a web server's access log
	gateLogin               // a login in a gate's own log, which has no path
	gateRefusal             // a gate's refusal of something that was no login
)

// An entry is what one line says. Only kind is set for a remark.
type entry struct {
	kind kind
	time time.Time

	// peer is not valid if the request came over a Unix socket.
	peer netip.Addr

	// client is set if the log's writer established a client behind the peer.
	client netip.Addr

	method, target string // both empty if what came was no HTTP request
	host, site     string // empty if the log does not say
	header         http.Header
	status         int

	// hiddenCredentials is set if the log says that an Authorization header
	// came, but not of which scheme.
	hiddenCredentials bool

	// doubt is set if a gate only could not rule out that this was a login.
	doubt bool
}

// basicCredentials stands for the Basic credentials that no log records.
const basicCredentials = "Basic dXNlcjpwYXNzd29yZA=="

var errUnknownFormat = errors.New("it is in no known format")

// parse reads one line in any of the [Formats]. Each line is read on its own,
// so logs of several kinds may be joined in one stream.
func parse(line string) (entry, error) {
	if strings.HasPrefix(line, "{") {
		return parseJSON(line)
	}
	e, err := parseCommon(line)
	if errors.Is(err, errUnknownFormat) {
		// journalctl and "docker compose logs" put their own words first.
		if start := strings.Index(line, ` {"`); start >= 0 {
			return parseJSON(line[start:])
		}
	}
	return e, err
}
