package matcher

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"
)

// MaxBlocks is the most blocks that a list may hold. A longer list is refused
// whole, never shortened.
const MaxBlocks = 2_000_000

// A Block is one enabled entry of the list.
type Block struct {
	Prefix  netip.Prefix
	Comment string
}

// A List is what a source says: the enabled blocks and the switch.
// The zero List admits no one.
type List struct {
	Blocks []Block

	// SwitchOff lets every address log in, whatever Blocks holds.
	SwitchOff bool
}

// ParsePrefix reads a CIDR block or a single address. It masks host bits and
// unmaps IPv4-in-IPv6, so two spellings of one network give equal results.
// An error quotes the text and says what to write instead.
func ParsePrefix(s string) (netip.Prefix, error) {
	prefix, err := parse(s)
	if err != nil {
		return netip.Prefix{}, fmt.Errorf("%.64q %s", s, flaw(s))
	}
	if prefix, err = canonical(prefix); err != nil {
		return netip.Prefix{}, fmt.Errorf("%.64q: %w", s, err)
	}
	return prefix, nil
}

func parse(s string) (netip.Prefix, error) {
	if strings.IndexByte(s, '/') >= 0 || strings.IndexByte(s, '%') >= 0 {
		return netip.ParsePrefix(s) // which takes no zone
	}
	addr, err := netip.ParseAddr(s)
	return netip.PrefixFrom(addr, addr.BitLen()), err
}

// flaw says what is wrong with text that parse refused.
func flaw(s string) string {
	host, _, _ := strings.Cut(s, "/")
	switch addr, err := netip.ParseAddr(host); {
	case strings.ContainsFunc(s, unicode.IsSpace) && parses(strings.Join(strings.Fields(s), "")):
		return "is not an address or a CIDR block: remove the spaces"
	case err != nil:
		return "is not an address or a CIDR block: " + hint(host)
	case addr.Zone() != "":
		return "names an interface: remove the % and what follows it"
	default:
		return fmt.Sprintf("has a bad length: write a number from 0 to %d after the slash", addr.BitLen())
	}
}

func parses(s string) bool {
	_, err := parse(s)
	return err == nil
}

// hint guesses what the writer of a bad address meant.
func hint(host string) string {
	paddedWithZero := func(part string) bool { return len(part) > 1 && part[0] == '0' && '0' <= part[1] && part[1] <= '9' }
	parts := strings.SplitN(host, ".", 5)
	switch {
	case strings.Contains(host, "*"):
		return "write a length in place of the wildcard, as in 198.51.100.0/24"
	case len(parts) == 4 && slices.ContainsFunc(parts, paddedWithZero):
		return "remove the leading zeros, which are octal to some tools and decimal to others"
	case len(parts) > 1 && !strings.Contains(host, ":") && strings.ToLower(host) != strings.ToUpper(host):
		return "names are not looked up, so write the address, as in 198.51.100.7"
	}
	return "write one like 198.51.100.7, 198.51.100.0/24 or 2001:db8:a::/48"
}

// mappedBits is the length of ::ffff:0:0/96, the prefix of IPv4-in-IPv6.
const mappedBits = 96

// canonical returns the one spelling of p's network that the tree can match.
func canonical(p netip.Prefix) (netip.Prefix, error) {
	if !p.IsValid() {
		return p, errors.New("the prefix is not valid")
	}
	if p.Addr().Is4In6() {
		if p.Bits() < mappedBits {
			return p, errors.New("an IPv4-in-IPv6 block needs a length of 96 or more: write it as IPv4")
		}
		p = netip.PrefixFrom(p.Addr().Unmap(), p.Bits()-mappedBits)
	}
	return p.Masked(), nil
}
