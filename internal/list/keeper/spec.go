package keeper

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/atomicfile"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/dnsname"
	"github.com/logingate/logingate/internal/list/feed"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/reader"
)

// DefaultSite is the name of the one site of a gate that names none.
const DefaultSite = "default"

const defaultInterval = 30 * time.Second

// A Source says what the list is.
type Source = reader.Source

// File returns the source that is the list file at path.
func File(path string) Source { return reader.File(path) }

// API returns the source that is an account's allowlist. It reads the credentials.
func API(config akamai.Config) (Source, error) { return reader.API(config) }

// OwnServer returns the source that is the server within this process.
func OwnServer(client *akamai.Client) Source { return reader.OwnServer(client) }

// A Spec says what the lists are made of. Its fields are the keys of a config's
// allowlist, which docs/list.md describes.
type Spec struct {
	Source           Source // nil makes AlwaysAllow and the includes the list
	AlwaysAllow      []netip.Prefix
	AlwaysEnforce    bool
	Interval         time.Duration
	MaxStale         time.Duration
	CacheFile        string
	StartWithoutList bool
	Resolver         string
	Include          []Include

	// Sites holds every site. If it is empty, there is one: [DefaultSite].
	Sites []Site

	// Proxies holds all the trusted proxies.
	Proxies []Include
}

// A Site has the common list, its own includes, and the grants that name it.
type Site struct {
	Name    string
	Include []Include
	OwnList bool // it has neither the common list nor the switch
}

// Check reports all problems with s together.
func (s Spec) Check() error {
	var problems []error
	fail := func(format string, args ...any) { problems = append(problems, fmt.Errorf(format, args...)) }

	includes := slices.Clone(s.Include)
	mostNames := max(countNames(s.Include), countNames(s.Proxies))
	for _, site := range s.Sites {
		includes = append(includes, site.Include...)
		mostNames = max(mostNames, countNames(s.Include)+countNames(site.Include))
	}
	if s.Source == nil && len(s.AlwaysAllow) == 0 && len(includes) == 0 {
		fail("the list has no source and no always_allow block, so no one could log in: give it one or the other")
	}
	if mostNames > listfile.MaxNames {
		fail("one list has %s, over the limit of %s: write addresses for those that do not change", words.Count(mostNames, "name"), words.Number(listfile.MaxNames))
	}
	for i, p := range s.AlwaysAllow {
		if !p.IsValid() || p.Addr().Is4In6() && p.Bits() < 96 {
			fail("block %d of always_allow is not valid: make it with matcher.ParsePrefix", i+1)
		}
	}
	if s.Interval < 0 {
		fail("interval is %s: make it positive, as in 30s", s.Interval)
	}
	var sourceFile string
	if s.Source != nil {
		sourceFile = reader.SourcePart(s.Source).Path
	}
	if s.MaxStale < 0 {
		fail("max_stale is %s: make it positive, or 0s for never", s.MaxStale)
	} else if s.MaxStale > 0 && s.MaxStale <= s.interval() && s.Source != nil && sourceFile == "" {
		fail("max_stale (%s) is no longer than interval (%s), so the list would go stale between reads: make it a few intervals long", s.MaxStale, s.interval())
	}
	isCache := func(i Include) bool {
		file, _ := filepath.Abs(i.File)
		cache, _ := filepath.Abs(s.CacheFile)
		return i.File != "" && (file == cache || atomicfile.Same(file, cache))
	}
	if s.CacheFile != "" && slices.ContainsFunc(slices.Concat(includes, s.Proxies, []Include{{File: sourceFile}}), isCache) {
		fail("cache_file is the list file, %s, and would overwrite it: give the cache a path of its own", s.CacheFile)
	}
	return errors.Join(append(problems, CheckResolver(s.Resolver))...)
}

func countNames(includes []Include) (n int) {
	for _, i := range includes {
		if i.Name.Host != "" {
			n++
		}
	}
	return n
}

func (s Spec) interval() time.Duration { return cmp.Or(s.Interval, defaultInterval) }

// A Use is what a part's addresses are taken for.
type Use int

// The uses of a part.
const (
	InList  Use = iota // they may log in
	AsProxy            // they may say who the client is
)

// An Include is one item of an include, or of the trusted proxies. One of its
// fields is set.
type Include struct {
	Block netip.Prefix
	Name  listfile.Name
	File  string
	Feed  feed.Config
}

// ParseInclude reads a block, dns:NAME, file:PATH, a URL or a provider. It
// touches neither the disk nor the network.
func ParseInclude(text string, use Use) (Include, error) {
	scheme, rest, hasScheme := strings.Cut(text, ":")
	switch scheme = strings.ToLower(scheme); {
	case hasScheme && scheme == "file":
		if strings.HasPrefix(rest, "///") { // as a browser writes it
			rest = rest[len("//"):]
		}
		if rest = strings.TrimSpace(rest); rest == "" {
			return Include{}, errors.New(`"file:" names no file: write one like file:vpn.txt`)
		}
		return Include{File: rest}, nil
	case !hasScheme && feed.IsProvider(scheme):
		return FeedInclude(feed.Config{Provider: scheme}, use)
	case strings.Contains(text, "://") || strings.ContainsAny(text, "?@"): // no error may quote it
		return FeedInclude(feed.Config{URL: text}, use)
	}
	e, err := listfile.ParseBlockOrName(text)
	switch {
	case err == nil:
	case strings.Contains(text, "expires="):
		err = errors.New("an entry cannot expire in the config: put the line in a list file, and write file:PATH")
	case slices.Contains([]string{".txt", ".csv", ".json"}, filepath.Ext(text)):
		err = fmt.Errorf("%.64q is not an address: write file:%.64[1]s to follow the file", text)
	case !strings.ContainsAny(text, ".:0123456789"):
		forms := "a block, dns:NAME, file:PATH or an https:// URL"
		if use == AsProxy {
			forms += ", or one of akamai, cloudflare, cloudfront and fastly"
		}
		err = fmt.Errorf("%.64q is not an address: write %s", text, forms)
	}
	return Include{Block: e.Prefix, Name: e.Name}, err
}

// FeedInclude is [ParseInclude] for a feed that is written as a mapping.
func FeedInclude(config feed.Config, use Use) (Include, error) {
	if err := config.Check(); err != nil {
		return Include{}, err
	}
	if config.Provider != "" && use == InList {
		return Include{}, fmt.Errorf("%s would admit everyone, since anyone can send requests through a CDN: move it to client_ip.trusted_proxies", config.Provider)
	}
	return Include{Feed: config}, nil
}

// String spells i as a config does, without a URL's query and credentials.
func (i Include) String() string {
	switch {
	case i.Block.IsValid():
		return i.Block.String()
	case i.Name.Host != "":
		return i.Name.String()
	case i.File != "":
		return "file:" + i.File
	}
	return i.Feed.String()
}

// CheckResolver checks the value of [Spec.Resolver].
func CheckResolver(hostPort string) error { return dnsname.CheckServer(hostPort) }
