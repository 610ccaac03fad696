package daemon

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/server"
)

const (
	readyPath    = "/readyz"
	readyTimeout = 3 * time.Second
)

// CheckReady asks the gate or API server whose admin listener is given whether it is ready.
func CheckReady(ctx context.Context, adminListen string) error {
	network, addr, err := server.SplitAddress(adminListen)
	if err != nil {
		return err
	}
	// A dialer takes ":9090" and "0.0.0.0:9090" to mean this machine.
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, addr)
	}
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://localhost"+readyPath, nil)
	if err != nil {
		return err
	}
	res, err := (&http.Transport{DialContext: dial, DisableKeepAlives: true}).RoundTrip(req)
	if err != nil {
		return fmt.Errorf("nothing answers on %s: %w", adminListen, err)
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(res.Body, 100))
		return fmt.Errorf("%s is not ready: %q", adminListen, strings.TrimSpace(string(reason)))
	}
	return nil
}
