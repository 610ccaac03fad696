package stress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/server"
	"github.com/logingate/logingate/internal/base/wait"
)

const (
	slowClients = 2000

	// grace is how long past its time-out the gate may take to drop a client.
	grace = 15 * time.Second
)

// A slowKind is one way of holding a connection: send start, and then drip each second.
type slowKind struct {
	name        string
	share       int // in hundredths of slowClients
	start, drip string
	timeout     time.Duration
	deaf        bool // it reads nothing
}

func formHead(length int) string {
	return fmt.Sprintf("POST /wiki HTTP/1.1\r\nHost: app\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: %d\r\n\r\n", length)
}

var (
	timeouts  = server.DefaultTimeouts
	slowKinds = []slowKind{
		{name: "say nothing", share: 25, timeout: timeouts.Header},
		{name: "drip 32 KiB of headers", share: 25, start: "GET / HTTP/1.1\r\nHost: app\r\nCookie: " + strings.Repeat("a", 32<<10), drip: "a", timeout: timeouts.Header},
		{name: "drip a form", share: 25, start: formHead(maxBody) + "text=" + strings.Repeat("a", 16<<10), drip: "a", timeout: timeouts.Stall},
		{name: "stop in an upload", share: 20, start: "POST /files HTTP/1.1\r\nHost: app\r\nContent-Length: 100000\r\n\r\n" + strings.Repeat("a", 16<<10), timeout: timeouts.Stall},
		{name: "read no reply", share: 5, start: "GET /download HTTP/1.1\r\nHost: app\r\n\r\n", drip: "\r\n", timeout: timeouts.Stall, deaf: true},
	}
)

// startSlowClients fails for each that the gate has not dropped in time. If the
// trial ends before a kind's time-out, that kind only adds to the load.
func (t *trial) startSlowClients(ctx context.Context) {
	for _, kind := range slowKinds {
		deadline, outcome := time.Now().Add(kind.timeout+grace), "dropped"
		judged := deadline.Before(*t.until.Load())
		if !judged {
			deadline, outcome = *t.until.Load(), "held to the end"
		}
		row := t.tally(fmt.Sprintf("Slow clients that %s, %s", kind.name, outcome))
		for range slowClients * kind.share / 100 {
			t.workers.Go(func() {
				row.do(func() error {
					err := t.holdConnection(ctx, kind, deadline)
					if !judged && errors.Is(err, errStillOpen) {
						return nil
					}
					return err
				})
			})
		}
	}
}

var errStillOpen = errors.New("the connection is still open")

// holdConnection returns nil once the gate has hung up.
func (t *trial) holdConnection(ctx context.Context, kind slowKind, deadline time.Time) error {
	conn, err := t.visitor(cafe).Dial(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetWriteDeadline(deadline) // the connection is open
	for text := kind.start; time.Now().Before(deadline) && ctx.Err() == nil; text = kind.drip {
		if _, err := io.WriteString(conn, text); err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			return nil
		}
		if kind.deaf {
			wait.Sleep(ctx, time.Second)
		} else if hangsUp(conn, time.Second) {
			return nil
		}
	}
	return errStillOpen
}

func hangsUp(conn net.Conn, within time.Duration) bool {
	_ = conn.SetReadDeadline(time.Now().Add(within)) // if it is closed, Read says so
	_, err := io.Copy(io.Discard, conn)
	return !errors.Is(err, os.ErrDeadlineExceeded)
}
