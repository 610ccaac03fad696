// Package words puts numbers, ages and other people's text into the sentences
// that logingate shows.
package words

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// Number writes a count with commas, as in "100,000".
func Number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Count writes a count with its noun, as in "1 block" or "2 blocks".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Age writes d in one round unit, as in "3 minutes".
func Age(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d >= 2*day:
		return Count(int(d/day), "day")
	case d >= 2*time.Hour:
		return Count(int(d/time.Hour), "hour")
	case d >= 2*time.Minute:
		return Count(int(d/time.Minute), "minute")
	}
	return Count(int(max(d, 0)/time.Second), "second")
}

// Printable escapes what in s could steer a terminal, break a line or turn the
// direction of the text around it. It keeps the joiners and marks that Persian,
// Indic scripts and emoji need, where one follows a character that is not ASCII.
func Printable(s string) string {
	var out strings.Builder
	for last := rune(0); s != ""; {
		r, size := utf8.DecodeRuneInString(s)
		joins := r >= '\u200c' && r <= '\u200f' && last >= utf8.RuneSelf && strconv.IsGraphic(last)
		if char := s[:size]; joins || strconv.IsGraphic(r) && utf8.ValidString(char) {
			out.WriteString(char)
		} else {
			out.WriteString(strings.Trim(strconv.Quote(char), `"`))
		}
		s, last = s[size:], r
	}
	return out.String()
}

var quoter = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Quote is [Printable] within double quotes, which nothing in s can close.
func Quote(s string) string { return `"` + Printable(quoter.Replace(s)) + `"` }

// VeryWide returns a warning about a network that is larger than one
// organisation's, which is a /16 or an IPv6 /48. For any other it returns "".
func VeryWide(network netip.Prefix) string {
	var size string
	switch bits := network.Bits(); {
	case bits == 0:
		size = "the whole Internet"
	case network.Addr().Is4() && bits < 16:
		size = Number(1<<(32-bits)) + " addresses"
	case network.Addr().Is6() && bits < 48:
		size = "more than a whole organisation's /48"
	default:
		return ""
	}
	return fmt.Sprintf("%s is very wide: it admits %s. Check the number after the slash.", network.Masked(), size)
}
