package clientip

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/logingate/logingate/matcher"
)

// The headers with a syntax of their own. Any other holds a single address.
const (
	xForwardedFor = "X-Forwarded-For"
	forwarded     = "Forwarded"
	cloudFront    = "Cloudfront-Viewer-Address"
)

// cloudflareWorker is the address of every Cloudflare customer's Workers. It
// lies within Cloudflare's published ranges, but a Worker writes what it likes.
var cloudflareWorker = netip.MustParseAddr("2a06:98c0:3600::103")

// readClient fills in the client that a trusted peer's header lines name.
func (r *Resolver) readClient(res *Result, changing *matcher.Snapshot, lines []string) {
	switch {
	case len(lines) == 0:
		res.Problem = NoHeader
	case r.header == xForwardedFor, r.header == forwarded:
		r.walk(res, changing, lines)
	case len(lines) > 1 || strings.Contains(lines[0], ","):
		res.Problem = Repeated
	default:
		res.Client, res.Problem = r.single(strings.Trim(lines[0], space))
	}
}

func (r *Resolver) single(hop string) (netip.Addr, Problem) {
	if r.header == cloudFront {
		// It always ends in a port, even after a bare IPv6 address.
		colon := strings.LastIndexByte(hop, ':')
		if colon < 0 || !isPort(hop[colon+1:]) {
			return netip.Addr{}, NotAddress
		}
		hop = hop[:colon]
	}
	return parseHop(hop)
}

func parseHop(hop string) (netip.Addr, Problem) {
	switch addr, ok := ParseAddr(hop); {
	case !ok:
		return netip.Addr{}, NotAddress
	case addr == cloudflareWorker:
		return netip.Addr{}, Worker
	default:
		return addr, ""
	}
}

// walk goes through the hops from the right, where trusted proxies wrote, and
// stops at the first other address. What stands left of it is the client's own
// text, and is never looked at. If all are trusted, the leftmost began the request.
func (r *Resolver) walk(res *Result, changing *matcher.Snapshot, lines []string) {
	last := lastListHop
	if r.header == forwarded {
		last = lastForwardedHop
	}
	hops := 0
	for i, line := range slices.Backward(lines) {
		for {
			hop, comma := last(line)
			if res.Client, res.Problem = parseHop(hop); res.Problem != "" {
				return
			}
			if r.header == forwarded {
				res.element = line[comma+1:]
			}
			if !r.trusts(changing, res.Client) {
				if res.ProxiesPending && (i > 0 || comma >= 0) {
					res.Client, res.Problem = netip.Addr{}, Pending // it speaks for another, as a proxy would
				}
				return
			}
			if hops++; hops > MaxHops {
				res.Client, res.Problem = netip.Addr{}, TooManyHops
				return
			}
			if comma < 0 {
				break
			}
			line = line[:comma]
		}
	}
}

const space = " \t"

// lastListHop returns the final hop of a comma-separated line.
func lastListHop(line string) (hop string, comma int) {
	comma = strings.LastIndexByte(line, ',')
	return strings.Trim(line[comma+1:], space), comma
}

// lastForwardedHop returns the "for" of the final element of a Forwarded line
// (RFC 7239), or "" if that element has none, has two, or is malformed.
func lastForwardedHop(line string) (hop string, comma int) {
	for found := false; ; {
		pair, before, ok := lastForwardedPair(line)
		name, value, _ := strings.Cut(pair, "=")
		isFor := strings.EqualFold(name, "for")
		if !ok || isFor && found {
			return "", -1
		}
		if isFor {
			hop, found = unquote(value), true
		}
		if before < 0 || line[before] == ',' {
			return hop, before
		}
		line = line[:before]
	}
}

// lastForwardedPair returns the final name=value of a Forwarded line, and the
// index of the semicolon or comma before it, or -1. It reads from the right, so
// that a quote which a client left open cannot swallow what a proxy added.
func lastForwardedPair(line string) (pair string, before int, ok bool) {
	quoted := false
	for before = len(line) - 1; before >= 0; before-- {
		if c := line[before]; c == '"' && !escaped(line, before) {
			quoted = !quoted
		} else if !quoted && (c == ';' || c == ',') {
			break
		}
	}
	return strings.Trim(line[before+1:], space), before, !quoted
}

// escaped reports whether an odd number of backslashes stands before s[i].
func escaped(s string, i int) bool {
	return (i-len(strings.TrimRight(s[:i], `\`)))%2 == 1
}

func unquote(s string) string {
	if len(s) >= 2 && s[0] == '"' && s[len(s)-1] == '"' {
		return s[1 : len(s)-1]
	}
	return s
}

// ParseAddr reads an address that may have brackets, a port and a zone.
func ParseAddr(s string) (netip.Addr, bool) {
	if inner, ok := strings.CutPrefix(s, "["); ok {
		host, rest, closed := strings.Cut(inner, "]")
		port, hasPort := strings.CutPrefix(rest, ":")
		if !closed || rest != "" && (!hasPort || !isPort(port)) {
			return netip.Addr{}, false
		}
		s = host
	} else if host, port, ok := strings.Cut(s, ":"); ok && isPort(port) {
		s = host // an IPv6 address has a second colon, which no port holds
	} else if colon := strings.LastIndexByte(s, ':'); colon >= 0 && isPort(s[colon+1:]) && endsInPort(s[:colon], s[colon+1:]) {
		s = s[:colon]
	}
	if host, zone, ok := strings.Cut(s, "%"); ok && strings.Contains(host, ":") && isName(zone) {
		s = host
	}
	if len(s) < len("::") {
		return netip.Addr{}, false // as on a Unix socket; spares building an error
	}
	addr, err := netip.ParseAddr(s)
	if err != nil || addr.Zone() != "" {
		return netip.Addr{}, false
	}
	return addr.Unmap(), true
}

// endsInPort reports whether an IPv6 address with no brackets has one reading,
// in which port is no part of it. A port that could be its last group is taken
// for that.
func endsInPort(host, port string) bool {
	const groups, groupDigits = 8, 4
	return strings.ContainsAny(host, ".%") || len(port) > groupDigits || !strings.Contains(host, "::") && strings.Count(host, ":") == groups-1
}

// isPort accepts a number, or an obfuscated port such as "_p".
func isPort(s string) bool {
	if name, ok := strings.CutPrefix(s, "_"); ok {
		return isName(name)
	}
	return s != "" && len(s) <= len("65535") && !strings.ContainsFunc(s, func(c rune) bool { return c < '0' || c > '9' })
}

func isName(s string) bool {
	const chars = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-"
	return s != "" && strings.Trim(s, chars) == ""
}
