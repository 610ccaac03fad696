package cli

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/cli/demo"
)

func TestTheDemoFindsAPortAndLeavesNothingBehind(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	tmp := t.TempDir()
	t.Setenv("TMPDIR", tmp)
	t.Setenv("LOGINGATE_MODE", "report") // a real gate's, which the demo must not take up
	if taken, err := net.Listen("tcp", demo.UsualAddr); err == nil {
		defer taken.Close()
	}
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	printed, out := io.Pipe()
	ended := make(chan error, 1)
	go func() {
		ended <- demo.Run(ctx, "", out, zap.NewNop(), startServer)
		out.Close()
	}()
	var guide string
	for lines := bufio.NewScanner(printed); !strings.Contains(guide, "Ctrl-C") && lines.Scan(); {
		guide += lines.Text() + "\n"
	}
	site := regexp.MustCompile(`http://\S+`).FindString(guide)
	if site == "" || site == "http://"+demo.UsualAddr {
		t.Fatalf("it printed:\n%s", guide)
	}

	for client, want := range map[string]int{"198.51.100.7": http.StatusOK, "203.0.113.9": http.StatusForbidden} {
		r, _ := http.NewRequestWithContext(ctx, http.MethodPost, site+"/login", strings.NewReader("user=demo&password=demo"))
		r.Header = http.Header{"X-Forwarded-For": {client}, "Content-Type": {"application/x-www-form-urlencoded"}, "Connection": {"close"}}
		reply, err := http.DefaultClient.Do(r)
		if err != nil {
			t.Fatal(err)
		}
		reply.Body.Close()
		if reply.StatusCode != want {
			t.Errorf("a sign-in from %s got %d, want %d", client, reply.StatusCode, want)
		}
	}

	stop()
	if err := <-ended; err != nil {
		t.Error(err)
	}
	if left, _ := os.ReadDir(tmp); len(left) > 0 {
		t.Errorf("it left %v behind", left)
	}
}

func TestTheDemoKeepsToAnAddressThatWasAskedFor(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for addr, want := range map[string]string{taken.Addr().String(): "in use", "0.0.0.0:0": "not a loopback", "8080": "with a port"} {
		if err := demo.Run(t.Context(), addr, io.Discard, zap.NewNop(), startServer); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("--listen %s gave %v, want %q", addr, err, want)
		}
	}
}
