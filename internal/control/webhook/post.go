package webhook

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"syscall"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/logingate/logingate/internal/base/buildinfo"
)

const (
	postTimeout = 15 * time.Second

	// maxRetryAfter bounds the pause that a receiver can ask for.
	maxRetryAfter = 10 * time.Minute
)

// client follows no redirect, which could turn the POST into a GET or leave HTTPS.
var client = &http.Client{Timeout: postTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// A failure says why an event did not arrive. Its zero value means that it did.
type failure struct {
	reason     string
	retryAfter time.Duration
}

func (h Hook) post(ctx context.Context, e event) failure {
	r, err := h.request(ctx, e)
	if err != nil {
		return failure{reason: "the request could not be made"}
	}
	reply, err := client.Do(r)
	if err != nil {
		return failure{reason: reasonFor(err)}
	}
	defer reply.Body.Close()
	_, _ = io.CopyN(io.Discard, reply.Body, 4<<10) // so that the connection is kept
	if reply.StatusCode/100 == 2 {
		return failure{}
	}
	seconds, _ := strconv.ParseUint(reply.Header.Get("Retry-After"), 10, 31)
	return failure{fmt.Sprintf("it answered with the status %d", reply.StatusCode), min(time.Duration(seconds)*time.Second, maxRetryAfter)}
}

func (h Hook) request(ctx context.Context, e event) (*http.Request, error) {
	body, err := h.body(e)
	if err != nil {
		return nil, err
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, h.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	now := time.Now()
	r.Header.Set("Content-Type", "application/json")
	r.Header.Set("User-Agent", "logingate/"+buildinfo.Version())
	r.Header.Set(standardwebhooks.HeaderWebhookID, e.id)
	r.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	if h.signer == nil {
		return r, nil
	}
	signature, err := h.signer.Sign(e.id, now, body)
	r.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	return r, err
}

// reasonFor uses none of err's text, which holds the URL or its host.
func reasonFor(err error) string {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "its host's name cannot be looked up"
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "its certificate is not trusted, has expired, or is for another host"
	}
	if failed, ok := errors.AsType[net.Error](err); ok && failed.Timeout() {
		return "it did not answer in time"
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	return "it closed the connection, or does not speak the URL's protocol"
}
