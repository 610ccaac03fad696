package stress

import (
	"context"
	"fmt"
	"hash/crc32"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/websocket"

	"github.com/logingate/logingate/bench/internal/lab"
)

// How long an upstream keeps an idle connection. The first is so short that closes
// race with the gate's requests all the time, and no POST may take a used
// connection. The second is long enough that POSTs should.
const (
	hastyIdle   = 5 * time.Millisecond
	patientIdle = 2 * time.Second
)

// An upstream is the app. It answers a POST with the receipt for its body.
type upstream struct {
	*httptest.Server
	logins, posts *tally
	closed        atomic.Int64 // connections
	reused        atomic.Int64 // POSTs that came on a connection that had carried a request

	mu   sync.Mutex
	seen map[string]bool // the keys of the POSTs that have come
}

func newUpstream(idle time.Duration, logins, posts *tally) *upstream {
	u := &upstream{logins: logins, posts: posts, seen: map[string]bool{}}
	mux := http.NewServeMux()
	mux.HandleFunc("/", u.servePage)
	mux.HandleFunc("/download", serveDownload)
	mux.Handle("/socket", websocket.Handler(func(c *websocket.Conn) { _, _ = io.Copy(c, c) }))
	u.Server = httptest.NewUnstartedServer(mux)
	u.Config.IdleTimeout = idle
	u.Config.ConnContext = func(ctx context.Context, _ net.Conn) context.Context {
		return context.WithValue(ctx, usedKey{}, new(atomic.Bool))
	}
	u.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			u.closed.Add(1)
		}
	}
	u.Start()
	return u
}

// usedKey finds whether a request's connection has carried another.
type usedKey struct{}

func receipt(body string) string {
	return fmt.Sprintf("%d bytes, CRC %08x", len(body), crc32.ChecksumIEEE([]byte(body)))
}

func (u *upstream) servePage(w http.ResponseWriter, r *http.Request) {
	if used, ok := r.Context().Value(usedKey{}).(*atomic.Bool); ok && used.Swap(true) && r.Method == http.MethodPost {
		u.reused.Add(1)
	}
	if key := r.Header.Get(keyHeader); key != "" {
		u.posts.do(func() error { return u.see(key) })
	}
	var body strings.Builder
	if _, err := io.Copy(&body, r.Body); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	if r.URL.Path == "/login" || strings.Contains(body.String(), "password=") {
		u.logins.do(func() error {
			client, err := netip.ParseAddr(r.Header.Get("X-Forwarded-For"))
			if err != nil || client == cafe || client == relay {
				return fmt.Errorf("%s came from %q", r.URL, r.Header.Get("X-Forwarded-For"))
			}
			return nil
		})
	}
	if r.Method == http.MethodPost {
		fmt.Fprint(w, receipt(body.String()))
	} else {
		fmt.Fprint(w, lab.Page)
	}
}

func (u *upstream) see(key string) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.seen[key] {
		return fmt.Errorf("the POST with the key %s came twice", key)
	}
	u.seen[key] = true
	return nil
}

// serveDownload sends 256 MiB, which is far more than the sockets can hold.
func serveDownload(w http.ResponseWriter, _ *http.Request) {
	piece := make([]byte, 64<<10)
	for range 4096 {
		if _, err := w.Write(piece); err != nil {
			return
		}
	}
}
