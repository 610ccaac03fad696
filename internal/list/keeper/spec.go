package keeper

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"time"

	"github.com/logingate/logingate/internal/base/atomicfile"
	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/list/dnsname"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/reader"
)

// DefaultSite is the name of the one site of a gate that names none.
const DefaultSite = "default"

const defaultInterval = 30 * time.Second

// A Spec says what the lists are made of. Its fields are the keys of a config's
// allowlist, which docs/list.md describes.
type Spec struct {
	Source           reader.Source // nil makes AlwaysAllow and the includes the list
	AlwaysAllow      []netip.Prefix
	AlwaysEnforce    bool
	Interval         time.Duration
	MaxStale         time.Duration
	CacheFile        string
	StartWithoutList bool
	Resolver         string
	Include          []reader.Include

	// Sites holds every site. If it is empty, there is one: [DefaultSite].
	Sites []Site

	// Proxies holds all the trusted proxies.
	Proxies []reader.Include
}

// A Site has the common list, its own includes, and the grants that name it.
type Site struct {
	Name    string
	Include []reader.Include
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
	if s.CacheFile != "" && isAmong(s.CacheFile, slices.Concat(includes, s.Proxies, []reader.Include{{File: sourceFile}})) {
		fail("cache_file is the list file, %s, and would overwrite it: give the cache a path of its own", s.CacheFile)
	}
	return errors.Join(append(problems, dnsname.CheckServer(s.Resolver))...)
}

// isAmong reports whether path is one of the files of includes, under any name.
func isAmong(path string, includes []reader.Include) bool {
	var files []string
	for _, i := range includes {
		if file, _ := filepath.Abs(i.File); i.File != "" {
			files = append(files, file)
		}
	}
	path, _ = filepath.Abs(path)
	return slices.Contains(files, path) || atomicfile.Same(path, files...)
}

func countNames(includes []reader.Include) (n int) {
	for _, i := range includes {
		if i.Name.Host != "" {
			n++
		}
	}
	return n
}

func (s Spec) interval() time.Duration { return cmp.Or(s.Interval, defaultInterval) }
