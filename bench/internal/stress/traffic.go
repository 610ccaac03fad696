package stress

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/net/websocket"

	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/internal/base/wait"
)

func form(target, body string) lab.Request {
	return lab.Request{Target: target, Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}, Body: body}
}

var (
	pathLogin = form("/login", "user=a&password=b")
	bodyLogin = form("/wiki", "user=a&password=b")
	edit      = form("/wiki", "text="+lab.Page)
	upload    = lab.Request{Target: "/wiki", Header: http.Header{"Content-Type": {"image/png"}}, Body: strings.Repeat(lab.Page, 200)}
)

// keyHeader numbers each POST. It is not Idempotency-Key, for which the visitor's
// own transport would send a POST again, and so hide a failure.
const keyHeader = "X-Post-Key"

var lastKey atomic.Int64

// passes fails unless r reaches the upstream whole, and its reply comes back.
func passes(ctx context.Context, v lab.Visitor, r lab.Request) error {
	if r.Body == "" {
		return v.Expect(ctx, r, http.StatusOK, lab.Page)
	}
	r.Header = r.Header.Clone()
	r.Header.Set(keyHeader, strconv.FormatInt(lastKey.Add(1), 10))
	return v.Expect(ctx, r, http.StatusOK, receipt(r.Body))
}

func isRefused(ctx context.Context, v lab.Visitor, r lab.Request) error {
	return v.Expect(ctx, r, http.StatusForbidden, "not_listed")
}

// startTraffic keeps up sessions from off the list, and logins from on and off
// it. Each of n workers of a kind has a connection of its own, and pauses for
// about as long as the upstream keeps an idle one.
func (t *trial) startTraffic(ctx context.Context, n int) {
	pause := func() time.Duration { return rand.N(8 * hastyIdle) }
	for _, kind := range []struct {
		name     string
		from     netip.Addr
		expect   func(context.Context, lab.Visitor, lab.Request) error
		requests []lab.Request
	}{
		{"Sessions: pages", cafe, passes, []lab.Request{{Target: "/app/items?page=2"}}},
		{"Sessions: forms that the gate reads", cafe, passes, []lab.Request{edit}},
		{"Sessions: uploads of 200 KiB", cafe, passes, []lab.Request{upload}},
		{"Logins from the list, admitted", office, passes, []lab.Request{pathLogin, bodyLogin}},
		{"Logins from off the list, refused", cafe, isRefused, []lab.Request{pathLogin, bodyLogin}},
	} {
		row := t.tally(kind.name)
		for range n {
			v := t.visitor(kind.from)
			v.Keep = v.Transport()
			context.AfterFunc(ctx, v.Keep.CloseIdleConnections)
			t.repeat(ctx, row, pause, func() error { return kind.expect(ctx, v, kind.requests[rand.N(len(kind.requests))]) })
		}
	}
}

// postInBursts sends bursts of POSTs to the patient upstream. Half of the pauses
// end just as it closes the last burst's connections. The bursts go on past the
// trial's end until a POST has reused a connection, or else they prove nothing.
func (t *trial) postInBursts(ctx context.Context) {
	posts, reuse := t.tally("Sessions: POSTs to an upstream that closes after 2 s"), t.tally("Some of those on a used connection")
	v := t.visitor(cafe)
	v.Host = patientHost
	burst := func() {
		for range 10 {
			posts.do(func() error { return passes(ctx, v, edit) })
		}
		pauses := []time.Duration{rand.N(patientIdle), patientIdle - 2*time.Millisecond + rand.N(3*time.Millisecond)}
		wait.Sleep(ctx, pauses[rand.N(len(pauses))])
	}
	t.workers.Go(func() {
		for !t.over() && ctx.Err() == nil {
			burst()
		}
		reuse.do(func() error {
			return t.gate.Await(ctx, lab.Patience, func() error {
				if t.patient.reused.Load() > 0 {
					return nil
				}
				burst()
				return errors.New("each POST came on a new connection")
			})
		})
	})
}

const socketsRow = "Sessions: echoes on open WebSockets"

// openSockets opens n WebSockets from an address that the first change of the
// list removes, and keeps each echoing to the end.
func (t *trial) openSockets(ctx context.Context, row *tally, n int) error {
	config, err := websocket.NewConfig("ws://"+t.gate.Listen+"/socket", "http://"+t.gate.Listen)
	if err != nil {
		return err
	}
	for range n {
		conn, err := t.visitor(guest(0)).Dial(ctx)
		if err != nil {
			return err
		}
		context.AfterFunc(ctx, func() { conn.Close() })
		socket, err := websocket.NewClient(config, conn)
		if err != nil {
			return fmt.Errorf("opening a WebSocket: %w", err)
		}
		t.repeat(ctx, row, every(100*time.Millisecond), func() error { return echo(socket) })
	}
	return nil
}

func echo(socket *websocket.Conn) error {
	_ = socket.SetDeadline(time.Now().Add(lab.Patience)) // if it is closed, Send says so
	sent, got := fmt.Sprint(rand.Uint64()), ""
	if err := websocket.Message.Send(socket, sent); err != nil {
		return err
	}
	if err := websocket.Message.Receive(socket, &got); err != nil {
		return err
	}
	if got != sent {
		return fmt.Errorf("sent %q, and got %q", sent, got)
	}
	return nil
}
