package sync

import (
	"context"
	"net/netip"

	"github.com/logingate/logingate/matcher"
)

// A fixedSource makes always_allow the list of a gate that has no other source.
type fixedSource matcher.List

func newFixedSource(prefixes []netip.Prefix) (f fixedSource) {
	for _, p := range prefixes {
		f.Blocks = append(f.Blocks, matcher.Block{Prefix: p})
	}
	return f
}

func (f fixedSource) Fetch(context.Context) (matcher.List, error) { return matcher.List(f), nil }

func (fixedSource) String() string { return "always_allow" }
