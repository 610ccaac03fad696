// Package wait paces retries and polls.
package wait

import (
	"context"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"
)

// Sleep reports whether d passed before ctx ended.
func Sleep(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// Backoff returns first, doubled n times, and at most limit.
func Backoff(first time.Duration, n int, limit time.Duration) time.Duration {
	for ; n > 0 && first < limit; n-- {
		first *= 2
	}
	return min(first, limit)
}

// Jitter shortens d by up to a fifth, so that programs that start together drift apart.
func Jitter(d time.Duration) time.Duration { return d - rand.N(d/5+1) }

// RetryAfter returns the longest wait that a reply's headers name, and at most
// an hour, so that one absurd header cannot silence a gate for good. A time is
// measured against the server's clock, which may differ from this machine's.
func RetryAfter(h http.Header) (wait time.Duration) {
	now, err := http.ParseTime(h.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	for _, name := range []string{"Akamai-RateLimit-Next", "X-RateLimit-Next"} {
		if next, err := time.Parse(time.RFC3339, h.Get(name)); err == nil {
			wait = max(wait, next.Sub(now))
		}
	}
	if seconds, err := strconv.ParseUint(h.Get("Retry-After"), 10, 32); err == nil {
		wait = max(wait, time.Duration(seconds)*time.Second)
	} else if next, err := http.ParseTime(h.Get("Retry-After")); err == nil {
		wait = max(wait, next.Sub(now))
	}
	return min(wait, time.Hour)
}
