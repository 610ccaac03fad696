package listfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/textfile"
)

// expiresKey gives a line's entries their expiry. It stands right after them.
const expiresKey = "expires="

var (
	// endOfExpiry is where a comment opens after the time.
	endOfExpiry = regexp.MustCompile(`#|;|//`)
	// restOfTime opens text that may be a time of day or a zone, and so no comment.
	restOfTime = regexp.MustCompile(`^(?:[\d+(]|- ?\d|[A-Z]{1,4}T\b|[A-Z][a-z]+/|(?i:utc|z|[ap]m|at|noon|midnight|local)\b|(?i:expir))`)
)

// cutExpiry reads the expires=TIME with which after, the text that follows a
// line's entries, may open. It returns what is left for the comment.
func cutExpiry(after string) (expires time.Time, rest string, err error) {
	text := strings.TrimLeftFunc(after, func(r rune) bool { return isGap(r) || r == ';' })
	if !hasPrefixFold(text, expiresKey) {
		return time.Time{}, after, nil
	}
	text = strings.TrimLeftFunc(text[len(expiresKey):], textfile.IsBlank)
	value := text
	if at := endOfExpiry.FindStringIndex(text); at != nil {
		value, rest = text[:at[0]], " "+text[at[0]:]
	}
	if value = strings.TrimFunc(value, isGap); value == "" {
		return time.Time{}, "", errors.New("expires= has no time: write one, as in expires=2027-01-05, or remove it")
	}
	if expires, err = parseExpiry(strings.Trim(value, `"'`)); err == nil {
		return expires, rest, nil
	}
	// A comment with no mark may follow a time of one word.
	if end := strings.IndexFunc(value, isGap); end > 0 && !restOfTime.MatchString(strings.TrimLeftFunc(value[end:], isGap)) {
		if expires, err := parseExpiry(strings.Trim(value[:end], `"'`)); err == nil {
			return expires, text[end:], nil
		}
	}
	return time.Time{}, "", fmt.Errorf("%w; a comment after it needs a #", err)
}

// parseExpiry is [ParseTime] that also takes the ways to say "never".
func parseExpiry(s string) (time.Time, error) {
	switch strings.ToLower(s) {
	case "", "never", "forever", "permanent", "none", "n/a", "-":
		return time.Time{}, nil
	}
	return ParseTime(s)
}

var (
	dateLike = regexp.MustCompile(`\d[-/.]\d|\d{4}`)
	// keyedValue is a word, and what may part it from a value.
	keyedValue = regexp.MustCompile(`([\pL_-]+)\s*(=|:|\s|$)`)
	// ipsetTimeout is how ipset lists the seconds that an entry has left.
	ipsetTimeout = regexp.MustCompile(`^timeout [1-9]`)
)

// checkNoExpiry refuses text that seems to say when its entry ends, in a place
// or a spelling that is not read, since the entry would then hold for ever. In
// a comment only KEY=TIME counts: "the contract expires in 2027" is prose.
func checkNoExpiry(text string, isComment bool) error {
	if !setsExpiry(text, isComment) || isComment && unquote(text) != text {
		return nil
	}
	return fmt.Errorf(`%.64q may say when the entry ends, but is not read: write expires=2027-01-05 right after the address, before any comment, or use a column "expires"`, text)
}

func setsExpiry(text string, isComment bool) bool {
	if !isComment && ipsetTimeout.MatchString(text) {
		return true
	}
	if !strings.Contains(text, "=") && (isComment || !strings.ContainsAny(text, "xX") && !dateLike.MatchString(text)) {
		return false // a short cut for most rows of a long list
	}
	for _, at := range keyedValue.FindAllStringSubmatchIndex(text, -1) {
		const longestTime = 40
		key, hasEquals, value := letters(text[at[2]:at[3]]), text[at[4]:at[5]] == "=", text[at[1]:min(at[1]+longestTime, len(text))]
		switch {
		case hasEquals && (expiresName.MatchString(key) || lifetimeName.MatchString(key) || resemblesExpires(key)):
			if !isComment || strings.ContainsAny(value, "0123456789") {
				return true
			}
		case isComment:
		case key == "expires", value == "" && slices.Contains([]string{"exp", "expi", "expir", "expire"}, key):
			return true // the second is what a cut line leaves
		case resemblesExpires(key), expiresName.MatchString(key) && key != "end":
			if dateLike.MatchString(value) {
				return true
			}
		}
	}
	return false
}

// resemblesExpires reports whether word is within two letters of a word for
// expiry, in whatever order it has them.
func resemblesExpires(word string) bool {
	if !strings.HasPrefix(word, "e") && !strings.HasPrefix(word, "x") {
		return false
	}
	return slices.ContainsFunc([]string{"expires", "expiry", "expiration"}, func(right string) bool {
		rest, missing := word, 0
		for _, r := range right {
			before, after, found := strings.Cut(rest, string(r))
			if rest = before + after; !found {
				missing++
			}
		}
		return missing+len(rest) <= 2
	})
}

// lastTime is the latest time that RFC 3339 can spell.
var lastTime = time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC)

// These match text in lower case, with single spaces.
var (
	dateAndClock = regexp.MustCompile(`^(.+?)(?:t|,? |,? at )(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?|\d\d? ?[ap]m) ?(.*)$`)
	zoneOffset   = regexp.MustCompile(`^(?:z|utc|gmt)? ?(?:([+-])([01]?\d):?([0-5]\d)?)?(?: utc)?$`)
	weekday      = regexp.MustCompile(`^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? `)
	dateFields   = regexp.MustCompile(`^(\d+|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(\d+|[a-z]+)(?:st|nd|rd|th)?[-/., ]+(\d+)\.?$`)
	compactDate  = regexp.MustCompile(`^(2\d{3})(\d\d)(\d\d)$`)
)

// ParseTime reads the time at which an entry ends: RFC 3339, or as a
// spreadsheet writes one, in UTC unless it has an offset. A date alone lasts
// through that day, so it gives the midnight after. A date that can be read
// two ways is an error. The result is in UTC, from 1970 to 9999.
func ParseTime(s string) (time.Time, error) {
	const longest = 100
	unreadable := func() (time.Time, error) {
		return time.Time{}, fmt.Errorf("%.64q is not a date: write one like 2027-01-05, or a time like 2027-01-05T17:00:00+01:00", s)
	}
	if len(s) > longest {
		return unreadable()
	}
	date := strings.ToLower(strings.Join(strings.Fields(s), " "))
	sinceMidnight := 24 * time.Hour
	if parts := dateAndClock.FindStringSubmatch(date); parts != nil {
		clock, ok := parseClock(parts[2])
		if !ok {
			return unreadable()
		}
		offset, ok := parseZone(parts[3])
		if !ok {
			return time.Time{}, fmt.Errorf("%.64q ends in something that is not an offset from UTC: write one like +01:00, or none for UTC", s)
		}
		date, sinceMidnight = parts[1], clock-offset
	}
	days := readDate(date)
	if len(days) == 0 && len(s) > len("2027") && isNumber(strings.Replace(s, ".", "", 1)) {
		return time.Time{}, fmt.Errorf("%q is not a date but a number, which programs count from different days: format it as a date like 2027-01-05", s)
	}
	if len(days) == 0 {
		return unreadable()
	}
	if len(days) > 1 {
		return time.Time{}, fmt.Errorf("%.64q can be read two ways: write %s or %s", s, days[0].Format(time.DateOnly), days[1].Format(time.DateOnly))
	}
	if end := days[0].Add(sinceMidnight); end.Before(lastTime) {
		return end, nil
	}
	return lastTime, nil
}

// isAfterToday reports whether s is a time that is more than a day away, or a
// date after today's.
func isAfterToday(s string) bool {
	t, err := ParseTime(s)
	return err == nil && time.Until(t) > 24*time.Hour
}

// parseClock returns how long after midnight a time of day is.
func parseClock(s string) (time.Duration, bool) {
	s = strings.ReplaceAll(s, " ", "")
	for _, layout := range []string{"15:04:05", "15:04", "3:04:05pm", "3:04pm", "3pm"} {
		if t, err := time.Parse(layout, s); err == nil {
			return t.Sub(t.Truncate(24 * time.Hour)), true
		}
	}
	return 0, false
}

// parseZone returns a zone's offset from UTC. It takes no abbreviation such as
// CST or IST, which stand for several zones.
func parseZone(s string) (time.Duration, bool) {
	parts := zoneOffset.FindStringSubmatch(s)
	if parts == nil {
		return 0, false
	}
	offset, err := time.ParseDuration(parts[1] + cmp.Or(parts[2], "0") + "h" + cmp.Or(parts[3], "0") + "m")
	return offset, err == nil
}

// readDate returns every day that s can mean.
func readDate(s string) (days []time.Time) {
	s = weekday.ReplaceAllString(s, "")
	fields := dateFields.FindStringSubmatch(compactDate.ReplaceAllString(s, "$1-$2-$3"))
	if fields == nil {
		return nil
	}
	a, b, c := fields[1], fields[2], fields[3]
	readings := [][3]string{{c, b, a}, {c, a, b}}
	if isNumber(b) || len(a) == len("2027") { // 05-Jan-27 is a spreadsheet's, and opens with the day
		readings = append(readings, [3]string{a, b, c})
	}
	for _, r := range readings {
		if day, ok := makeDay(r[0], r[1], r[2]); ok && !slices.ContainsFunc(days, day.Equal) {
			days = append(days, day)
		}
	}
	return days
}

// makeDay returns the start of a day in UTC, if the calendar has that day.
func makeDay(year, month, day string) (time.Time, bool) {
	if len(year) == 2 && year < "50" { // later ones are 19xx to a spreadsheet
		year = "20" + year
	}
	for m := time.January; m <= time.December && len(month) >= len("jan"); m++ {
		if hasPrefixFold(m.String(), month) {
			month = strconv.Itoa(int(m))
		}
	}
	t, err := time.Parse("2006 1 2", year+" "+month+" "+day)
	return t, err == nil && t.Year() >= 1970
}
