package listfile

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/logingate/logingate/matcher"
)

// A block with a shorter length than these must have no host bits set.
const (
	wideIPv4 = 8
	wideIPv6 = 16
)

// ParseBlock reads one block or address that a person typed. Beyond what
// [matcher.ParsePrefix] does, it takes a netmask for a length, and refuses a
// very wide block with host bits set: 198.51.100.0/2 is a /24 that lost a
// digit, and would admit a quarter of the Internet.
func ParseBlock(s string) (netip.Prefix, error) {
	e, err := ParseEntry(s)
	return e.Prefix, err
}

// ParseEntry is [ParseBlock] that also gives the spelling to send to the API.
func ParseEntry(s string) (Entry, error) {
	host, length, hasLength := strings.Cut(s, "/")
	text := s
	if strings.Contains(length, ".") && !strings.Contains(host, ":") {
		ones, ok := maskLength(length)
		if !ok {
			return Entry{}, fmt.Errorf("%.64q has a bad netmask: write a length, as in /24, or a mask such as /255.255.255.0", s)
		}
		text = host + "/" + strconv.Itoa(ones)
	}
	prefix, err := matcher.ParsePrefix(text)
	if err != nil {
		return Entry{}, err
	}
	is4 := prefix.Addr().Is4()
	if hasLength && (prefix.Bits() < wideIPv4 || !is4 && prefix.Bits() < wideIPv6) {
		if addr, _ := netip.ParseAddr(host); addr.Unmap() != prefix.Addr() {
			return Entry{}, fmt.Errorf("%.64q is very wide and has host bits set, like a typo or a cut line: fix the length, or write %s if all of that is meant", s, prefix)
		}
	}
	if is4 && strings.Contains(host, ":") {
		text = prefix.String()
	}
	return Entry{Prefix: prefix, Text: text}, nil
}

// maskLength returns the length of an IPv4 netmask. It refuses 0.0.0.0, which
// is every address as a netmask and one address as a router's wildcard mask.
func maskLength(s string) (int, bool) {
	addr, err := netip.ParseAddr(s)
	if err != nil || !addr.Is4() {
		return 0, false
	}
	mask := binary.BigEndian.Uint32(addr.AsSlice())
	ones := bits.OnesCount32(mask)
	return ones, ones > 0 && ones == bits.LeadingZeros32(^mask)
}

// appendRange appends the fewest blocks that hold exactly the addresses from
// one to another.
func appendRange(row []Entry, from, to string) ([]Entry, error) {
	var ends [2]netip.Addr
	for i, s := range [...]string{from, to} {
		prefix, err := matcher.ParsePrefix(s)
		if err != nil {
			return row, fmt.Errorf("a range needs a whole address at each end: %w", err)
		}
		if strings.Contains(s, "/") {
			return row, fmt.Errorf("%.64q is a block, and a range runs between addresses: remove the length, or put a comma between blocks", s)
		}
		ends[i] = prefix.Addr()
	}
	first, last := ends[0], ends[1]
	if first.Is4() != last.Is4() {
		return row, fmt.Errorf("the range %s-%s mixes IPv4 and IPv6: write both ends in one family", first, last)
	}
	if last.Less(first) {
		return row, fmt.Errorf("the range %s-%s runs backwards: write the lower address first", first, last)
	}
	for first.IsValid() && !last.Less(first) {
		block := netip.PrefixFrom(first, first.BitLen())
		for block.Bits() > 0 {
			wider := netip.PrefixFrom(first, block.Bits()-1)
			if wider != wider.Masked() || last.Less(lastAddr(wider)) {
				break
			}
			block = wider
		}
		row = append(row, Entry{Prefix: block, Text: block.String()})
		first = lastAddr(block).Next()
	}
	return row, nil
}

func lastAddr(p netip.Prefix) netip.Addr {
	bytes := p.Addr().As16()
	for i, host := len(bytes)-1, p.Addr().BitLen()-p.Bits(); host > 0; i, host = i-1, host-8 {
		bytes[i] |= 0xff >> max(8-host, 0)
	}
	if p.Addr().Is4() {
		return netip.AddrFrom16(bytes).Unmap()
	}
	return netip.AddrFrom16(bytes)
}

// MaxNames is how many different names a list may hold.
const MaxNames = 1000

const namePrefix = "dns:"

// A name's IPv6 answers can be widened to a site's network and no further, so
// that a /24 or /32 meant for IPv4 does not admit a whole provider.
const widestName = 48

// A Name is an entry that stands for the addresses that DNS gives for a host.
type Name struct {
	Host string // in lower case, with a final dot only if one was typed
	Bits int    // the length that IPv6 answers are widened to; 128 leaves them alone
}

// String returns the name as a list spells it.
func (n Name) String() string {
	if n.Bits == 128 {
		return namePrefix + n.Host
	}
	return namePrefix + n.Host + "/" + strconv.Itoa(n.Bits)
}

// ParseBlockOrName reads one address, network or dns:NAME[/BITS]. It sets the
// entry's Text, and either its Prefix or its Name.
func ParseBlockOrName(s string) (Entry, error) {
	if !isName(s) {
		e, err := ParseEntry(s)
		if host, _, _ := strings.Cut(s, "/"); err != nil && strings.Contains(host, ".") && isHost(host) && !looksLikeAddress(host) {
			err = fmt.Errorf("%.64q is not an address or a CIDR block: write the address, or dns:%.64s to follow the name", s, host)
		}
		return e, err
	}
	host, length, hasLength := strings.Cut(s[len(namePrefix):], "/")
	if _, err := netip.ParseAddr(host); err == nil {
		return Entry{}, fmt.Errorf("%.64q is an address, not a name: write it without %q", s, namePrefix)
	}
	if !isHost(host) {
		return Entry{}, fmt.Errorf("%.64q is not a host's name: write one like dns:home.example, in ASCII, with no space, wildcard or port", s)
	}
	name := Name{Host: strings.ToLower(host), Bits: 128}
	if hasLength {
		name.Bits, _ = strconv.Atoi(length)
		if name.Bits < widestName || name.Bits > 128 || length != strconv.Itoa(name.Bits) {
			return Entry{}, fmt.Errorf("%.64q has a bad length: it widens IPv6 answers only, so write a number from %d to 128, or none", s, widestName)
		}
	}
	return Entry{Name: name, Text: name.String()}, nil
}

func isName(s string) bool { return hasPrefixFold(s, namePrefix) }

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

// Underscores are not for hosts, but Compose's services have them.
var hostLabel = regexp.MustCompile(`^\w(?:[\w-]{0,61}\w)?$`)

// isHost reports whether s is a name that DNS can be asked about. One that ends
// in a number is a mistyped address.
func isHost(s string) bool {
	const longest = 253
	if s = strings.TrimSuffix(s, "."); len(s) > longest {
		return false
	}
	var last string
	for last = range strings.SplitSeq(s, ".") {
		if !hostLabel.MatchString(last) {
			return false
		}
	}
	return !isNumber(last)
}
