package wait

import (
	"net/http"
	"testing"
	"time"
)

func TestRetryAfterGoesByTheServersClock(t *testing.T) {
	for _, tt := range []struct {
		name, value string
		want        time.Duration
	}{
		{"Retry-After", "7", 7 * time.Second},
		{"Retry-After", "Sat, 01 Jan 2000 00:00:09 GMT", 9 * time.Second},
		{"Akamai-RateLimit-Next", "2000-01-01T00:00:01.500Z", 1500 * time.Millisecond},
		{"X-RateLimit-Next", "2000-01-01T01:02:00+01:00", 2 * time.Minute},
		{"X-RateLimit-Next", "1999-01-01T00:00:00Z", 0},
		{"X-RateLimit-Next", "9999-01-01T00:00:00Z", time.Hour},
		{"Retry-After", "-5", 0},
	} {
		h := http.Header{"Date": {"Sat, 01 Jan 2000 00:00:00 GMT"}}
		h.Set(tt.name, tt.value)
		if got := RetryAfter(h); got != tt.want {
			t.Errorf("%s: %s: got %s, want %s", tt.name, tt.value, got, tt.want)
		}
	}
}
