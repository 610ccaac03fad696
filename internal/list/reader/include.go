package reader

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/feed"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/matcher"
)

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

// IncludeParts returns the parts of includes. Their blocks and names become one,
// which comes last and is named key.
func IncludeParts(key string, includes []Include, interval, maxAge time.Duration) (parts []Part, err error) {
	var blocks []matcher.Block
	var names []compose.Entry
	for _, i := range includes {
		switch {
		case i.Block.IsValid():
			blocks = append(blocks, matcher.Block{Prefix: i.Block})
		case i.Name.Host != "":
			names = append(names, compose.Entry{Name: i.Name})
		case i.File != "":
			parts = append(parts, filePart(i.File).Every(interval, maxAge))
		default:
			p, err := feedPart(i.Feed)
			if err != nil {
				return nil, err
			}
			parts = append(parts, p.Every(cmp.Or(i.Feed.Interval, feed.DefaultInterval), maxAge))
		}
	}
	if len(blocks)+len(names) == 0 {
		return parts, nil
	}
	p, err := newPart("config", key, key, nil).spelling(blocks, names)
	return append(parts, p), err
}

// NoSourcePart returns the part that stands in for the source of a gate that has
// none. It holds alwaysAllow, and is read like a source, so that the list has an age.
func NoSourcePart(alwaysAllow []netip.Prefix) (Part, error) {
	name, blocks := "include", []matcher.Block(nil)
	for _, block := range alwaysAllow {
		name, blocks = "always_allow", append(blocks, matcher.Block{Prefix: block})
	}
	p := newPart("source", name, name, readFunc(func(context.Context, Reading) result { return result{same: true} }))
	p.Source = true
	return p.spelling(blocks, nil)
}

// spelling returns p with the blocks and names that the config spells out.
func (p Part) spelling(blocks []matcher.Block, names []compose.Entry) (_ Part, err error) {
	p.Key, p.Optional = "", true
	p.Spelled, err = compose.NewContent(nil, matcher.List{Blocks: blocks}, names)
	return p, err
}
