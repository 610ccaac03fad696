// Package feed reads a list of blocks from a URL, whole or not at all, and
// knows where the CDNs publish theirs. A URL's query and credentials appear in
// nothing that it returns.
package feed

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

// How often a feed is read.
const (
	DefaultInterval = time.Hour
	MinInterval     = time.Second
)

// Config names a feed by its URL, its provider, or both.
type Config struct {
	// URL may hold a secret: show [Config.String] instead.
	URL string

	// Provider is a CDN whose feed this is. With a URL, it is read from there.
	Provider string

	// Select holds gjson paths to the blocks, in a feed that is JSON.
	Select []string

	// Interval is the time between reads. Zero means [DefaultInterval].
	Interval time.Duration
}

// Check reports all problems with c together.
func (c Config) Check() error {
	var problems []error
	fail := func(format string, args ...any) { problems = append(problems, fmt.Errorf(format, args...)) }
	switch {
	case c.Provider == "" && c.URL == "":
		fail("the feed has no url: write one, as in {url: https://lists.example/offices.txt}")
	case c.Provider != "" && !IsProvider(c.Provider):
		fail("%.32q is not a provider: write akamai, cloudflare, cloudfront or fastly, or give a url and select", c.Provider)
	case c.Provider != "" && len(c.Select) > 0:
		fail("a provider says by itself where its blocks are: remove select, or provider")
	}
	if c.URL != "" {
		if u, err := url.Parse(c.URL); err != nil || u.Hostname() == "" {
			fail("the feed's URL cannot be read: write one like https://lists.example/offices.txt, with any password percent-encoded")
		} else if u.Scheme != "https" {
			fail("%s is not HTTPS, so anyone on the way could change it: write https://, or save it to a file and write file:PATH", public(u))
		}
	}
	if slices.ContainsFunc(c.Select, func(path string) bool { return strings.TrimSpace(path) == "" }) {
		fail(`select holds an empty path: write one like "prefixes.#.ip_prefix"`)
	}
	if c.Interval != 0 && c.Interval < MinInterval {
		fail("interval is %s, and a feed is read at most once a second: write 1s or more", c.Interval)
	}
	return errors.Join(problems...)
}

// String names the feed, with no secret.
func (c Config) String() string {
	if u, err := url.Parse(c.URL); err == nil && c.Provider == "" {
		return public(u)
	}
	return c.Provider
}

// public returns u without its credentials, query and fragment.
func public(u *url.URL) string { return u.Scheme + "://" + u.Host + u.EscapedPath() }

// secrets returns what in u must not be shown if a server sends it back. Short
// values are left out, since any text may hold them.
func secrets(u *url.URL) []string {
	const shortest = 6
	password, _ := u.User.Password()
	basic := base64.StdEncoding.EncodeToString([]byte(u.User.Username() + ":" + password))
	all := []string{u.RawQuery, u.User.Username(), password, basic}
	for pair := range strings.SplitSeq(u.RawQuery, "&") {
		value := pair[strings.Index(pair, "=")+1:]
		plain, _ := url.QueryUnescape(value)
		all = append(all, value, plain)
	}
	return slices.DeleteFunc(all, func(s string) bool { return len(s) < shortest })
}

// A provider is where a CDN publishes the addresses from which it calls origins.
type provider struct {
	url   string
	paths []string // none for a feed that is text
}

var providers = map[string]provider{
	"akamai":     {url: "https://techdocs.akamai.com/property-manager/pdfs/" + akamaiIPv4},
	"cloudflare": {"https://api.cloudflare.com/client/v4/ips", []string{"result.ipv4_cidrs", "result.ipv6_cidrs"}},
	"cloudfront": {"https://ip-ranges.amazonaws.com/ip-ranges.json", []string{
		`prefixes.#(service=="CLOUDFRONT_ORIGIN_FACING")#.ip_prefix`,
		`ipv6_prefixes.#(service=="CLOUDFRONT_ORIGIN_FACING")#.ipv6_prefix`,
	}},
	"fastly": {"https://api.fastly.com/public-ip-list", []string{"addresses", "ipv6_addresses"}},
}

// IsProvider reports whether name is a CDN whose feed is known.
func IsProvider(name string) bool {
	_, ok := providers[name]
	return ok
}

// Akamai has a file for each family. A mirror may keep both names, or join the
// files under any other.
const (
	akamaiIPv4 = "akamai_ipv4_CIDRs.txt"
	akamaiIPv6 = "akamai_ipv6_CIDRs.txt"
)

// secondFile returns the URL of the rest of a provider's feed, or nil.
func secondFile(provider string, first *url.URL) *url.URL {
	folder, ok := strings.CutSuffix(first.Path, akamaiIPv4)
	if provider != "akamai" || !ok {
		return nil
	}
	second := *first
	second.Path = folder + akamaiIPv6
	return &second
}

// notPublic holds the networks from which no CDN calls.
var notPublic = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"),
	netip.MustParsePrefix("10.0.0.0/8"),
	netip.MustParsePrefix("100.64.0.0/10"),
	netip.MustParsePrefix("127.0.0.0/8"),
	netip.MustParsePrefix("169.254.0.0/16"),
	netip.MustParsePrefix("172.16.0.0/12"),
	netip.MustParsePrefix("192.168.0.0/16"),
	netip.MustParsePrefix("::/127"),
	netip.MustParsePrefix("fc00::/7"),
	netip.MustParsePrefix("fe80::/10"),
}

// checkPublic refuses a block that cannot be a CDN's. Trusting it would let
// strangers, or machines on the gate's own network, say who the client is.
func checkPublic(block netip.Prefix) error {
	const widestIPv4, widestIPv6 = 8, 16
	if block.Bits() < widestIPv4 || block.Addr().Is6() && block.Bits() < widestIPv6 || slices.ContainsFunc(notPublic, block.Overlaps) {
		return fmt.Errorf("it holds %s, which is private or too wide to be a CDN's: tell the provider, or check the mirror", block)
	}
	return nil
}
