package decide

import (
	"net/http"
	"net/netip"

	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/matcher"
)

// Browsers returns the person whose grant admits the browser that sent a
// request, or "". It must not block.
type Browsers func(*http.Request) (person string)

// standing tells whether origin's client may log in, why, and by which block.
// person is whoever has a grant for the client's browser, or "".
func standing(list *matcher.Snapshot, origin *clientip.Result, person string) (bool, Reason, matcher.Block) {
	client := origin.Client
	// Break-glass blocks are for the day when the source is wrong or silent.
	if block, ok := list.AlwaysAllows(client); ok {
		return true, AlwaysAllow, block
	}
	switch {
	case origin.ProxiesPending:
		return false, NoList, matcher.Block{}
	case !list.Loaded():
		return withoutSource(list, client, NoList)
	case list.Stale(): // a switch that was off is as stale as the blocks
		return withoutSource(list, client, StaleList)
	case !list.Enforced():
		return true, SwitchOff, matcher.Block{}
	}
	switch block, listed := list.Lookup(client); {
	case listed:
		return true, Listed, block
	case person != "":
		return true, BrowserGrant, matcher.Block{}
	case !client.IsValid():
		return false, UnknownClient, matcher.Block{}
	}
	return false, NotListed, matcher.Block{}
}

// withoutSource judges client by the included parts alone, which do not depend
// on the source. Anyone else may be on the missing list, and is refused for that.
func withoutSource(list *matcher.Snapshot, client netip.Addr, refusal Reason) (bool, Reason, matcher.Block) {
	if block, ok := list.LookupIncluded(client); ok {
		return true, Listed, block
	}
	return false, refusal, matcher.Block{}
}
