package compare

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/logingate/logingate/bench/internal/lab"
)

const connections = 64

// A load is the one request that wrk repeats, and the right answer to it.
type load struct {
	target string
	status int
}

var (
	sessionLoad = load{"/app/items?page=2", http.StatusOK}
	loginLoad   = load{"/login", http.StatusOK}
	floodLoad   = load{"/login", http.StatusForbidden}
)

// A summary is what configs/wrk.lua prints.
type summary struct {
	Micros, Replies, Bytes float64
	P99                    float64 // in microseconds
	Refused                float64 // replies with a status of 400 or more
	Broken                 int     // connections that failed, and requests that timed out
	Wrong                  int     // replies with another status than the script was given
}

// wrk loads addr for a second. With exact, it looks at each reply's status.
// Without, it tells a page from a refusal, by the status's class and the length.
func (b *bench) wrk(ctx context.Context, addr string, l load, exact bool) (summary, error) {
	command := pinned(b.loadCore, b.programs["wrk"], "--threads", "1", "--connections", strconv.Itoa(connections),
		"--duration", "1s", "--timeout", "30s", "--script", b.script,
		"--header", "User-Agent: wrk", "--header", "Accept: */*", "--header", "Cookie: session=0123456789abcdef",
		"http://"+addr+l.target)
	if exact {
		command = append(command, strconv.Itoa(l.status))
	}
	out, err := lab.Output(ctx, command...)
	if err != nil {
		return summary{}, err
	}
	var s summary
	if err := json.Unmarshal([]byte(out[strings.LastIndexByte(out, '\n')+1:]), &s); err != nil {
		return s, fmt.Errorf("wrk printed %q: %w", out, err)
	}
	return s, s.check(l)
}

func (s summary) check(l load) error {
	right := s.Refused == s.Replies
	if l.status == http.StatusOK {
		right = s.Refused == 0 && s.Bytes >= s.Replies*float64(len(lab.Page))
	}
	if !right || s.Wrong > 0 || s.Broken > 0 {
		return fmt.Errorf("not every request for %s got %d: %+v", l.target, l.status, s)
	}
	return nil
}
