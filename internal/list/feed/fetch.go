package feed

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/buildinfo"
	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/base/wait"
)

const (
	maxBytes     = 16 << 20 // once unpacked
	maxRedirects = 5
	maxSilence   = 10 * time.Second
	maxDuration  = time.Minute
)

var (
	errSilent   = fmt.Errorf("the server was silent for %s: check it, the network and HTTPS_PROXY", maxSilence)
	errSlow     = fmt.Errorf("the reply did not end within %s: check the server", maxDuration)
	errTooLarge = fmt.Errorf("it is over the limit of %d MiB once unpacked: check the URL, or save the list to a file", maxBytes>>20)

	errNoEnd = errors.New("the reply has no length and does not end in a newline, so it may be cut short: have the server send a Content-Length, or end the last line")

	errNotModified = errors.New("not modified")
)

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DisableKeepAlives:      true,
		MaxResponseHeaderBytes: 64 << 10,
	}
}

// fetch returns the body at u and its ETag, or errNotModified if that is still etag.
func fetch(ctx context.Context, transport http.RoundTripper, u *url.URL, etag string) (body, newTag string, err error) {
	ctx, stop := context.WithTimeoutCause(ctx, maxDuration, errSlow)
	defer stop()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(maxSilence, func() { cancel(errSilent) })
	defer silence.Stop()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx)
		}
	}()

	resp, err := get(ctx, transport, u, etag)
	if err != nil {
		return "", "", err
	}
	defer resp.Body.Close()
	switch status := resp.StatusCode; {
	case status == http.StatusNotModified && etag != "":
		return "", "", errNotModified
	case status != http.StatusOK && wait.RetryAfter(resp.Header) > 0:
		return "", "", busyError{status, wait.RetryAfter(resp.Header)}
	case status != http.StatusOK:
		return "", "", fmt.Errorf("the server answered %d %s: check the URL, and any credentials in it", status, http.StatusText(status))
	case resp.ContentLength > maxBytes:
		return "", "", errTooLarge
	}
	var text strings.Builder
	for buffer := make([]byte, 32<<10); ; {
		silence.Reset(maxSilence)
		n, err := resp.Body.Read(buffer)
		switch text.Write(buffer[:n]); {
		case text.Len() > maxBytes:
			return "", "", errTooLarge
		case errors.Is(err, io.EOF) && mayBeCut(resp, text.String()):
			return "", "", errNoEnd
		case errors.Is(err, io.EOF):
			return text.String(), resp.Header.Get("ETag"), nil
		case err != nil:
			return "", "", fmt.Errorf("the reply was cut short (%w): check the server, and any proxy before it", err)
		}
	}
}

// mayBeCut reports whether only the connection's closing has ended body, and in
// the middle of a line, where 203.0.113.9 may be the start of 203.0.113.99.
func mayBeCut(resp *http.Response, body string) bool {
	if resp.ContentLength >= 0 || len(resp.TransferEncoding) > 0 || resp.ProtoMajor > 1 || resp.Uncompressed {
		return false
	}
	text, err := textfile.Decode(body)
	return err == nil && text != "" && !strings.HasSuffix(text, "\n") && !json.Valid([]byte(text))
}

// A busyError is a refusal that names when to come back.
type busyError struct {
	status int
	after  time.Duration
}

func (e busyError) Error() string {
	return fmt.Sprintf("the server answered %d %s, and asks to be left alone for %s: read it less often", e.status, http.StatusText(e.status), e.after.Round(time.Second))
}

// RetryAfter returns how long the server that caused err asked to be left alone, or zero.
func RetryAfter(err error) time.Duration {
	busy, _ := errors.AsType[busyError](err)
	return busy.after
}

// get follows redirects by itself, since http.Client would put the query in its
// errors and in a Referer.
func get(ctx context.Context, transport http.RoundTripper, first *url.URL, etag string) (*http.Response, error) {
	u := first
	for range maxRedirects + 1 {
		req := (&http.Request{Method: http.MethodGet, URL: u, Header: http.Header{}}).WithContext(ctx)
		req.Header.Set("User-Agent", "logingate/"+buildinfo.Version())
		if etag != "" {
			req.Header.Set("If-None-Match", etag)
		}
		if password, _ := first.User.Password(); first.User != nil && u.Host == first.Host {
			req.SetBasicAuth(first.User.Username(), password)
		}
		resp, err := transport.RoundTrip(req)
		if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
			return nil, fmt.Errorf("%w: add its CA to the system's, or name that in SSL_CERT_FILE", err)
		} else if err != nil {
			return nil, fmt.Errorf("no reply (%w): check the URL, the network and HTTPS_PROXY", err)
		}
		location := resp.Header.Get("Location")
		if resp.StatusCode/100 != 3 || resp.StatusCode == http.StatusNotModified || location == "" {
			return resp, nil
		}
		resp.Body.Close()
		if u, err = u.Parse(location); err != nil || u.Scheme != "https" {
			return nil, errors.New("the server redirects to a URL that is not HTTPS: give the feed's final URL")
		}
	}
	return nil, fmt.Errorf("the server redirects more than %d times: give the feed's final URL", maxRedirects)
}
