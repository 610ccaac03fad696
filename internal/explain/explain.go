// Package explain says in plain words what a gate decides about a request, and
// what is unwise in its config.
package explain

import (
	"errors"
	"net/http"
	"net/netip"
	"strings"

	"github.com/logingate/logingate/internal/clientip"
	"github.com/logingate/logingate/internal/config"
	"github.com/logingate/logingate/internal/dryrun"
	"github.com/logingate/logingate/internal/forwardauth"
	"github.com/logingate/logingate/internal/login"
	"github.com/logingate/logingate/matcher"
	"github.com/logingate/logingate/middleware"
)

// An Explainer explains one config, against whatever the list holds when it is
// asked. It is safe for concurrent use.
type Explainer struct {
	cfg     *config.Config
	list    *matcher.Matcher
	gate    *dryrun.Gate
	clients *clientip.Resolver
	rules   *login.Rules
}

// New returns an explainer of the gate that cfg makes.
func New(cfg *config.Config, list *matcher.Matcher) (*Explainer, error) {
	e := &Explainer{cfg: cfg, list: list}
	var err error
	if e.gate, err = dryrun.New(list, cfg.Middleware()); err != nil {
		return nil, err
	}
	if e.clients, err = cfg.Clients(); err != nil {
		return nil, err
	}
	e.rules, err = login.Compile(cfg.Login)
	return e, err
}

// Rules returns a line for each login rule.
func (e *Explainer) Rules() []string { return e.rules.Describe() }

// An Answer is a decision with its reasons in words. Its JSON form is kept for
// good, though not the wording of Verdict and Why.
type Answer struct {
	// Outcome and Reason are empty if they depend on an address, and the
	// question gave none.
	Outcome middleware.Outcome `json:"outcome,omitempty"`
	Reason  middleware.Reason  `json:"reason,omitempty"`
	Status  int                `json:"status,omitempty"` // of the refusal

	Login   bool         `json:"login"`
	Rule    string       `json:"rule,omitempty"`
	Doubt   string       `json:"doubt,omitempty"`
	Client  netip.Addr   `json:"client,omitzero"`
	Block   netip.Prefix `json:"block,omitzero"`
	Comment string       `json:"comment,omitempty"`

	Verdict string   `json:"verdict"`
	Why     []string `json:"why"`
}

// Explain answers q. An error says what is wrong with the question.
func (e *Explainer) Explain(q Question) (*Answer, error) {
	hasURL, hasAddr := strings.TrimSpace(q.URL) != "", strings.TrimSpace(q.Client+q.Peer) != ""
	if !hasURL && !hasAddr {
		return nil, errors.New("give an address, a path or both")
	}
	r, err := q.request()
	if err != nil {
		return nil, err
	}
	client, origin, err := e.establish(q, r)
	if err != nil {
		return nil, err
	}
	if e.cfg.ForwardAuth != "" {
		forwardauth.HideBody(r)
	}

	d := e.gate.Login(client)
	var why []string
	if hasURL {
		d = e.gate.From(client, r)
		why = e.aboutRequest(r, d)
	}
	a := &Answer{Login: d.Login, Rule: d.Rule, Doubt: d.Doubt, Client: d.Client, Block: d.Block.Prefix, Comment: d.Block.Comment}
	byAddress := d.Reason != middleware.NotLogin && d.Reason != middleware.BadRequest
	if byAddress && !hasAddr {
		a.Verdict, a.Why = "It depends on the client: give an address.", why
		return a, nil
	}
	if origin != "" {
		why = append(why, origin)
	}
	if byAddress {
		why = append(why, e.aboutClient(d))
	}
	a.Outcome, a.Reason, a.Verdict, a.Why = d.Outcome, d.Reason, verdict(d), why
	if d.Outcome != middleware.Allowed {
		a.Status = d.Reason.Status()
	}
	return a, nil
}

// establish returns q's client, and a sentence on how it was found if that
// needs one.
func (e *Explainer) establish(q Question, r *http.Request) (client netip.Addr, how string, err error) {
	switch {
	case strings.TrimSpace(q.Client) != "":
		client, err = parseAddr(q.Client)
		if err == nil && r.Header[e.clients.Header()] != nil {
			how = e.clients.Header() + " was not read, since the client was given. To try a chain of proxies, give the peer instead."
		}
		return client, how, err
	case q.Peer == "":
		return client, "", nil
	}
	var peer netip.Addr
	if q.Peer != "unix" {
		if peer, err = parseAddr(q.Peer); err != nil {
			return client, "", err
		}
	}
	found := e.clients.Resolve(dryrun.Via(peer, r))
	return found.Client, e.aboutPeer(r, found), nil
}
