package feed

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/logingate/logingate/internal/base/wait"
)

const proxyURL = "http://127.0.0.1:3128"

func TestMain(m *testing.M) {
	// net/http reads these once, and sends nothing for loopback through a proxy.
	os.Setenv("HTTPS_PROXY", proxyURL)
	os.Setenv("NO_PROXY", "localhost")
	m.Run()
}

func TestProxyIsTakenFromTheEnvironment(t *testing.T) {
	req, _ := http.NewRequest(http.MethodGet, "https://lists.example/", nil)
	if proxy, err := newTransport().Proxy(req); err != nil || proxy == nil || proxy.String() != proxyURL {
		t.Errorf("got %v and %v", proxy, err)
	}
}

// A fakeNetwork answers in place of a server, and sends nothing.
type fakeNetwork func(*http.Request) (*http.Response, error)

func (f fakeNetwork) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestSlowServerIsGivenUp(t *testing.T) {
	trickle := func(pause time.Duration) fakeNetwork {
		return func(r *http.Request) (*http.Response, error) {
			body, w := io.Pipe()
			go func() {
				for wait.Sleep(r.Context(), pause) {
					fmt.Fprint(w, strings.Repeat(office+"\n", 1000))
				}
				w.CloseWithError(r.Context().Err())
			}()
			return &http.Response{StatusCode: http.StatusOK, Body: body}, nil
		}
	}
	hang := func(r *http.Request) (*http.Response, error) {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	for name, c := range map[string]struct {
		network fakeNetwork
		after   time.Duration
		err     error
	}{
		"no reply":   {hang, maxSilence, errSilent},
		"no body":    {trickle(time.Hour), maxSilence, errSilent},
		"no end yet": {trickle(time.Second), maxDuration, errSlow},
	} {
		synctest.Test(t, func(t *testing.T) {
			f, began := newFeed(t, Config{URL: "https://lists.example/"}), time.Now()
			f.transport = c.network
			expectError(t, f, c.err.Error())
			if took := time.Since(began); took != c.after {
				t.Errorf("%s: gave up after %s", name, took)
			}
		})
	}
}

func TestFeedThatSendsALineEachSecondIsRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFeed(t, Config{URL: "https://lists.example/"})
		f.transport = fakeNetwork(func(*http.Request) (*http.Response, error) {
			body, w := io.Pipe()
			go func() {
				defer w.Close()
				for range 30 {
					time.Sleep(time.Second)
					fmt.Fprintln(w, "# a line")
				}
				fmt.Fprintln(w, office)
			}()
			return &http.Response{StatusCode: http.StatusOK, Body: body}, nil
		})
		expectBlocks(t, f, office)
	})
}

func TestReplyWithNoLengthMustEndItsLastLine(t *testing.T) {
	closing := func(body string) *Feed {
		return serve(t, Config{}, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Transfer-Encoding", "identity") // net/http then sends neither a length nor chunks
			fmt.Fprint(w, body)
			w.(http.Flusher).Flush()
		})
	}
	expectError(t, closing(office+"\n203.0.113.9"), "may be cut short")
	expectBlocks(t, closing(office+"\n"), office)
	expectBlocks(t, closing(`["`+office+`"]`), office)
	expectBlocks(t, serve(t, Config{}, text(office)), office)
}

func TestGzipFileIsNamedAsOne(t *testing.T) {
	expectError(t, serve(t, Config{}, func(w http.ResponseWriter, _ *http.Request) {
		packed := gzip.NewWriter(w)
		defer packed.Close()
		fmt.Fprintln(packed, office)
	}), "compressed file")
}
