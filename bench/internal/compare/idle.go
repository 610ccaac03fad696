package compare

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/internal/base/wait"
)

// restPeriod lets a server finish what it does at its start.
const restPeriod = 3 * time.Second

// holdIdle measures how much e's memory grows with connections that have each
// carried one request, or with none how much it takes at rest.
func (e *entrant) holdIdle(ctx context.Context, l load) error {
	before, err := e.process.PeakMiB()
	if err != nil {
		return err
	}
	if l.connections == 0 {
		wait.Sleep(ctx, restPeriod)
		e.loadMiB, err = e.process.PeakMiB()
		return err
	}
	request := "GET " + l.target + " HTTP/1.1\r\nHost: " + e.addr + "\r\n" + strings.Join(browserHeaders, "\r\n") + "\r\n\r\n"
	for range l.connections {
		c, err := lab.Visitor{From: lastAddr, Server: e.addr}.Dial(ctx)
		if err != nil {
			return err
		}
		defer c.Close()
		if err := fetchPage(c, request); err != nil {
			return err
		}
	}
	e.loadMiB, err = e.process.PeakMiB()
	e.idleKiB = (e.loadMiB - before) * 1024 / float64(l.connections)
	return err
}

func fetchPage(c net.Conn, request string) error {
	_ = c.SetDeadline(time.Now().Add(lab.Patience)) // if c is closed, Write says so
	if _, err := io.WriteString(c, request); err != nil {
		return err
	}
	res, err := http.ReadResponse(bufio.NewReader(c), nil)
	if err != nil {
		return err
	}
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	if err == nil && (string(body) != lab.Page || res.Close) {
		err = fmt.Errorf("got %s with %v, and not the page on a connection that stays open", res.Status, res.Header)
	}
	return err
}
