// Package replay reads access logs, and says which of their logins a config
// would have refused.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"

	"github.com/logingate/logingate/internal/decide/clientip"
	"github.com/logingate/logingate/internal/gate/config"
	"github.com/logingate/logingate/internal/gate/explain"
	"github.com/logingate/logingate/internal/list/keeper"
	"github.com/logingate/logingate/matcher"
)

// A Replay judges the lines of any number of logs. Its memory grows with the
// list and with the networks refused, up to [MaxNetworks], but not with the
// lines.
type Replay struct {
	// Progress, if set, is called every few thousand lines with the log's
	// name and the number read so far, of all logs.
	Progress func(name string, lines int)

	config  *config.Config
	sites   []*config.Site    // those that are replayed
	judges  map[string]judge  // by the site's name
	list    *matcher.Snapshot // the one site's, or else what all share
	proxies explain.Proxies
	clients *clientip.Resolver
	clues   clues
	report  Report

	refused map[netip.Prefix]*Network // by /24 or /64
	used    map[netip.Prefix]bool     // the blocks that admitted someone
}

// New returns a replay of the named site, or of all if the name is empty. It
// judges as if the gate enforced, the switch were on and the list were fresh,
// since that is the day that a replay prepares for.
func New(cfg *config.Config, lists *keeper.Keeper, siteName string) (*Replay, error) {
	r := &Replay{
		config: cfg, sites: cfg.Sites, proxies: explain.NewProxies(lists.Proxies().Load()),
		judges: map[string]judge{}, refused: map[netip.Prefix]*Network{}, used: map[netip.Prefix]bool{},
	}
	if siteName != "" || len(cfg.Sites) == 1 {
		site, err := cfg.Site(siteName)
		if err != nil {
			return nil, err
		}
		r.sites, r.report.Site = []*config.Site{site}, site.Name
	}
	r.list, r.report.hasSites = lists.List(r.report.Site).Load(), cfg.HasSites

	// Not the sites' own resolver, which may want a proof that no log shows.
	var err error
	r.clients, err = clientip.New(r.proxies.Blocks, cfg.ClientIP.TrustUnix, cfg.ClientIP.Header)
	for _, site := range r.sites {
		r.judges[site.Name] = newJudge(site, lists.List(site.Name).Load(), r.clients)
	}
	return r, err
}

var errWhichSite = errors.New("the log names neither a site nor a host, and the config has several sites: choose one with --site")

// siteOf returns the name of the site that e belongs to, or "" if that is none.
func (r *Replay) siteOf(e entry) (string, error) {
	switch {
	case !r.config.HasSites:
	case e.site != "":
		return e.site, nil
	case e.host != "":
		if site := r.config.SiteFor(e.host); site != nil {
			return site.Name, nil
		}
	case r.report.Site == "":
		return "", errWhichSite
	}
	return r.report.Site, nil
}

// Read replays one log. It fails if the log cannot be read to its end, or has
// lines of which none is readable.
func (r *Replay) Read(ctx context.Context, name string, log io.Reader) error {
	lines, err := newLineReader(log)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	var first *BadLine
	readable := false
	for number := 1; ; number++ {
		line, err := lines.next()
		switch {
		case errors.Is(err, io.EOF) && first != nil && !readable:
			return fmt.Errorf("%s has no readable line: replay reads %s\n%s", name, Formats, first)
		case errors.Is(err, io.EOF):
			return nil
		case errors.Is(err, io.ErrUnexpectedEOF):
			return fmt.Errorf("%s is cut short at line %d: leave it out, or pipe in what zcat can read of it", name, number)
		case err != nil && !errors.Is(err, errLongLine):
			return fmt.Errorf("%s, line %d: %w", name, number, err)
		case err == nil && line == "":
			continue
		case err == nil:
			if err = r.line(line); errors.Is(err, errWhichSite) {
				return fmt.Errorf("%s, line %d: %w", name, number, err)
			}
		}
		if readable = readable || err == nil; err != nil {
			if first == nil {
				first = &BadLine{File: name, Line: number, Problem: err.Error(), Start: fmt.Sprintf("%.200s", line)}
			}
			r.report.Unreadable++
			r.report.FirstUnreadable = cmp.Or(r.report.FirstUnreadable, first)
		}
		if err := r.advance(ctx, name); err != nil {
			return fmt.Errorf("%s, line %d: %w", name, number, err)
		}
	}
}

func (r *Replay) advance(ctx context.Context, name string) error {
	if r.report.Lines++; r.report.Lines%4096 != 0 {
		return nil
	}
	if r.Progress != nil {
		r.Progress(name, r.report.Lines)
	}
	return ctx.Err()
}

func (r *Replay) line(text string) error {
	e, err := parse(text)
	if err != nil || e.kind == remark {
		return err
	}
	site, err := r.siteOf(e)
	judge, replayed := r.judges[site]
	if !replayed {
		r.report.OtherSites++
		return err
	}
	r.report.Requests++
	r.report.add(e.time)
	v := judge.judge(e)
	r.clues.add(e, v)
	r.count(e, v)
	return nil
}

// Report sums up the logs read so far. It fails if they held no request, since
// "nobody would be refused" would then be a false comfort.
func (r *Replay) Report() (*Report, error) {
	if r.report.Requests == 0 && r.report.OtherSites > 0 {
		return nil, errors.New("every request in the input is to another site or host: check --site, and the sites' hosts")
	}
	if r.report.Requests == 0 {
		return nil, fmt.Errorf("the input holds no request: replay reads %s", Formats)
	}
	report := r.report
	report.Version = 1
	report.Logins = report.Allowed + report.Refused + report.UnknownClient
	report.Networks = r.networks()
	report.Proxy = r.clues.proxyWarning(report.Requests, r.clients.Header())
	report.Unused = []Block{}
	if report.Proxy == "" { // or else live blocks would be offered for removal
		report.Unused = r.unused()
	}
	report.Notes = r.notes(&report)
	return &report, nil
}
