package explain

import (
	"cmp"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/logingate/logingate/internal/base/words"
	"github.com/logingate/logingate/internal/decide"
	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/ruleinfo"
	"github.com/logingate/logingate/internal/list/keeper"
)

// aboutRequest says whether r is a login, and by which rule. It leaves out the
// query, which may hold a password.
func (s *siteExplainer) aboutRequest(r *http.Request, d decide.Decision) []string {
	path, _, _ := strings.Cut(r.RequestURI, "?")
	request, rule := words.Printable(r.Method+" "+path), words.Printable(d.Rule)
	switch {
	case d.Reason == decide.BadRequest:
		return []string{request + " is malformed, from any address: its target holds a raw space, # or control character, or a bad % escape."}
	case d.Login && d.Doubt != "":
		return []string{fmt.Sprintf("%s counts as a login, since the rule %s cannot be ruled out: %s.", request, rule, d.Doubt)}
	case d.Login:
		return []string{fmt.Sprintf("%s is a login, by the rule %s.", request, rule)}
	}
	why := []string{request + " is not a login: " + s.whyNoLogin(r) + "."}
	if d.Reason == decide.NotLogin && !s.Policy.HasPass() {
		why = append(why, "It passes from any address.")
	}
	if len(ruleinfo.BodyRules(s.Policy.Rules)) > 0 && r.Body == http.NoBody && r.Method != http.MethodGet {
		why = append(why, "No body was tried. To try the fields that a rule looks for, put them in the query.")
	}
	return why
}

func (s *siteExplainer) whyNoLogin(r *http.Request) string {
	if misses := ruleinfo.Misses(s.Policy.Rules, r); len(misses) > 0 {
		return words.Printable(strings.Join(misses, "; "))
	}
	return "no route covers its path"
}

// aboutPeer says how the client was found behind the peer.
func (s *siteExplainer) aboutPeer(r *http.Request, found clientip.Result) string {
	peer, header := "The peer "+found.Peer.String(), s.clients.Header()
	if !found.Peer.IsValid() {
		peer = "The peer on the Unix socket"
	}
	switch {
	case found.Problem != "":
		return fmt.Sprintf("The client is unknown: %s.", found.Problem)
	case found.Trusted:
		return fmt.Sprintf("%s is a trusted proxy, and %s names the client %s.", peer, header, found.Client)
	case r.Header[header] != nil:
		return fmt.Sprintf("%s is not in client_ip.trusted_proxies, so it is the client, and %s is ignored.", peer, header)
	}
	return peer + " is not a trusted proxy, so it is the client."
}

// aboutClient says which block decided, or what did in its place.
func (s *siteExplainer) aboutClient(d decide.Decision, entry keeper.Match) string {
	list := s.list
	switch d.Reason {
	case decide.AlwaysAllow:
		return fmt.Sprintf("%s is in %s, a block of always_allow.", d.Client, d.Block.Prefix)
	case decide.Listed:
		return s.aboutEntry(d, entry)
	case decide.SwitchOff:
		if block, ok := list.Lookup(d.Client); ok {
			return fmt.Sprintf("The switch is off, so anyone may log in. Once it is on, the block %s will admit this client.", block.Prefix)
		}
		return "The switch is off, so anyone may log in. Once it is on, no block will admit this client."
	case decide.NoList:
		if s.proxiesPending {
			return "A part of client_ip.trusted_proxies has not answered yet, so only always_allow may log in."
		}
		return "There is no list yet, so only always_allow and the included parts admit anyone."
	case decide.StaleList:
		terms := list.Terms()
		return fmt.Sprintf("The list was last read %s ago, and allowlist.max_stale is %s, so only always_allow and the fresh parts admit anyone.",
			words.Age(time.Since(terms.ReadAt)), terms.MaxStale)
	case decide.UnknownClient:
		return "No block admits a client that is unknown."
	case decide.NoPass:
		return fmt.Sprintf("But %s is off the list, the request carries no valid pass, and its path is not in pass.public.", d.Client)
	}
	if s.OwnList {
		return fmt.Sprintf("%s is off the site's own list, which has %s. With own_list, neither the common list nor the switch counts here.", d.Client, words.Count(list.Len(), "block"))
	}
	if len(s.Lists.NearMisses(s.Name, d.Client)) > 0 { // which the next sentences name
		return fmt.Sprintf("%s is off the list.", d.Client)
	}
	return fmt.Sprintf("%s is off the list: it is in no enabled block, and the list has %s.", d.Client, words.Count(list.Len(), "block"))
}

// aboutNearMisses names the entries that hold a client who may not log in: those
// for other sites, and then those that ended last.
func (s *siteExplainer) aboutNearMisses(client netip.Addr) (why []string) {
	const few = 3
	misses, now := s.Lists.NearMisses(s.Name, client), time.Now()
	ended := func(m keeper.Match) time.Duration {
		if m.Expires.IsZero() {
			return -1
		}
		return max(now.Sub(m.Expires), -1)
	}
	slices.SortStableFunc(misses, func(a, b keeper.Match) int { return cmp.Compare(ended(a), ended(b)) })
	for _, m := range misses[:min(len(misses), few)] {
		text := cmp.Or(m.Name, m.Prefix.String())
		if m.Comment != "" {
			text += " (" + m.Comment + ")"
		}
		if m.Part == "grants" {
			text = "The grant for " + text
		} else {
			text = "The entry " + text + ", from " + m.Part + ","
		}
		if len(m.Sites) > 0 && !slices.Contains(m.Sites, s.Name) {
			if text += " is for another site, " + strings.Join(m.Sites, " and ") + ", and not for " + s.Name; ended(m) >= 0 {
				text += ", and"
			}
		}
		if ended(m) >= 0 {
			text += " expired at " + m.Expires.UTC().Format(time.DateTime) + " UTC"
		}
		why = append(why, words.Printable(text)+".")
	}
	return why
}

// aboutEntry names the block that admitted a client, where it is from, and when it ends.
func (s *siteExplainer) aboutEntry(d decide.Decision, entry keeper.Match) string {
	text := fmt.Sprintf("%s is in the block %s", d.Client, d.Block.Prefix)
	if d.Block.Comment != "" {
		text += " (" + d.Block.Comment + ")"
	}
	if entry.Name != "" {
		text += ", an address of " + entry.Name
	}
	if entry.Part != "" && !strings.HasPrefix(entry.Part, "dns:") && (entry.Part != s.Lists.Source().Name || len(s.Lists.Parts()) > 1) {
		text += ", from " + entry.Part
	}
	if !entry.Expires.IsZero() {
		text += ", until " + entry.Expires.UTC().Format(time.DateTime) + " UTC"
	}
	return words.Printable(text) + "."
}
