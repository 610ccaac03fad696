package words

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// inDays allows five digits, since a Duration holds no more than 106,751 days.
var inDays = regexp.MustCompile(`^([0-9]{1,5}(?:\.[0-9]+)?)d([0-9].*)?$`)

// ParseDuration reads a length of time above zero, as in "90m", "7d" or "1d12h".
func ParseDuration(s string) (time.Duration, error) {
	text := strings.TrimSpace(s)
	if m := inDays.FindStringSubmatch(text); m != nil {
		days, _ := strconv.ParseFloat(m[1], 64) // the pattern has checked it
		text = strconv.FormatFloat(24*days, 'f', -1, 64) + "h" + m[2]
	}
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("%.40q is not a length of time: write one like 90m, 24h or 7d", s)
	}
	return d, nil
}

// ParseSince reads the start of a period: a date in UTC, a time as in RFC 3339,
// or a length of time before now.
func ParseSince(s string) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if since, err := time.Parse(layout, s); err == nil {
			return since, nil
		}
	}
	length, err := ParseDuration(s)
	if err != nil {
		return time.Time{}, fmt.Errorf("%w, or a date like 2030-01-05", err)
	}
	return time.Now().Add(-length), nil
}

// Length writes d exactly, in the largest unit that can, as in "90 minutes".
func Length(d time.Duration) string {
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{24 * time.Hour, "day"}, {time.Hour, "hour"}, {time.Minute, "minute"}} {
		if d%unit.size == 0 {
			return Count(int(d/unit.size), unit.name)
		}
	}
	return Count(int(d/time.Second), "second")
}
