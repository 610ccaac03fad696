// Package decide makes the decision: whether a request is a login, and whether
// its client may log in. The running gate, its commands and package middleware
// all decide here.
//
// A [Policy] decides and does nothing else. A [Gate] acts on its decisions: it
// logs, counts, refuses and hands out passes.
package decide

import (
	"net/http"
	"net/netip"
	"time"

	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/decide/login"
	"github.com/logingate/logingate/internal/decide/pass"
	"github.com/logingate/logingate/matcher"
)

// Check decides about r, which came from origin. If the answer depends on the
// body, Check reads it and replaces r.Body with one that gives every byte
// again. It does not allocate for a plain request, unless the pass is on.
func (p *Policy) Check(list *matcher.Snapshot, origin clientip.Result, r *http.Request) Decision {
	d, _ := p.check(list, nil, &origin, r)
	return d
}

// CheckLogin decides about a login from origin, by whatever route.
func (p *Policy) CheckLogin(list *matcher.Snapshot, origin clientip.Result) Decision {
	d := Decision{Outcome: p.refusal(), Login: true, Client: origin.Client}
	var mayLogIn bool
	if mayLogIn, d.Reason, d.Block = standing(list, &origin, ""); mayLogIn {
		d.Outcome = Allowed
	}
	return d
}

// check also reports whether the reply should carry a new pass.
func (p *Policy) check(list *matcher.Snapshot, browsers Browsers, origin *clientip.Result, r *http.Request) (d Decision, earnsPass bool) {
	d = Decision{Outcome: p.refusal(), Client: origin.Client}
	path, ok := login.SentPath(r)
	if !ok {
		d.Reason = BadRequest
		return d, false
	}

	// Most requests are settled by their head, with no look at the list.
	match := p.Rules.Match(r, path, login.SkipBody)
	if match.Rule == "" && p.passes == nil {
		d.Outcome, d.Reason = Allowed, NotLogin
		return d, false
	}

	person := ""
	if browsers != nil {
		person = browsers(r)
	}
	mayLogIn, reason, block := standing(list, origin, person)
	stranger := false
	if p.passes != nil {
		held := p.passes.Check(r.Header, time.Now())
		// A browser sends no cookie with a preflight, even for the holder of a pass.
		stranger = !mayLogIn && held == pass.Invalid && !p.public.Contain(r, path) && !login.IsPreflight(r)
		// Only those who may log in get a pass: holding one earns no other.
		earnsPass = (mayLogIn || p.ReportOnly) && held != pass.Fresh
	}
	// For one who may log in, or a stranger, the answer is the same whatever the
	// body holds. The former's is read if it is small, so that logins are counted truly.
	if match.Doubt != "" && !stranger && (!mayLogIn || hasSmallBody(r)) {
		match = p.Rules.Match(r, path, login.ReadBody)
	}
	d.Reason, d.Login, d.Rule, d.Doubt = reason, match.Rule != "", match.Rule, match.Doubt

	switch {
	case d.Login && mayLogIn:
		d.Outcome, d.Block = Allowed, block
		if reason == BrowserGrant {
			d.Person = person
		}
	case d.Login:
		// Refused for the reason that standing gave. No pass changes that.
	case !stranger:
		d.Outcome, d.Reason = Allowed, NotLogin
	case d.Reason == NotListed:
		d.Reason = NoPass
	}
	return d, earnsPass
}

// hasSmallBody reports whether r's body is so small that it comes right behind the head.
func hasSmallBody(r *http.Request) bool {
	return r.ContentLength > 0 && r.ContentLength <= 8<<10 && r.Header["Expect"] == nil
}

// refusal returns the outcome of a request that may not pass.
func (p *Policy) refusal() Outcome {
	if p.ReportOnly {
		return WouldDeny
	}
	return Denied
}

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
