package apiserver

import (
	"context"
	"crypto/rand"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/logingate/logingate/internal/list/protocol"
)

// maxSteps is by how many editions a gate may be behind, and still be sent only
// what has changed.
const maxSteps = 64

// An edition is one reading of what gates must know of self-service, and how it
// differs from those before it. It is immutable.
type edition struct {
	*protocol.Access
	listing                       // with no reply, since most gates need only the changes
	whole   func() (reply, error) // which is made once
	steps   []step                // the latest comes last
}

// A step names the browsers that differ between an edition and the next.
type step struct {
	from    string
	changed []browserKey
}

type browserKey struct{ site, digest string }

// access tells a gate of browser grants, and where it offers self-service.
func (s *Server) access(c *call) (reply, error) {
	state, err := s.state(c.Context())
	if err != nil {
		return reply{}, err
	}
	pages := s.selfService()
	revision, _ := pages.Revision(state)
	e, err := s.browsers.get(c.Context(), func(e edition) bool { return e.isCurrent(revision) }, func(ctx context.Context) (edition, error) {
		all, err := s.store.Browsers(ctx)
		if err != nil {
			return edition{}, err
		}
		pages.Offer(&all)
		revision, _ := pages.Revision(all.State)
		return s.browsers.value.next(&all.Access, revision, all.GoodUntil), nil
	})
	if err != nil {
		return reply{}, err
	}
	if changes := e.since(c.URL.Query().Get("since")); changes != nil {
		return jsonReply(http.StatusOK, changes)
	}
	return e.whole()
}

// next returns the edition that follows e, which may be zero.
func (e edition) next(now *protocol.Access, revision string, goodUntil time.Time) edition {
	now.Edition = rand.Text()
	next := edition{now, listing{revision: revision, goodUntil: goodUntil}, sync.OnceValues(func() (reply, error) { return jsonReply(http.StatusOK, now) }), nil}
	if e.Access == nil {
		return next
	}
	last := step{from: e.Edition}
	for name, site := range now.Sites {
		for digest, b := range site.Browsers {
			if e.Sites[name].Browsers[digest] != b {
				last.changed = append(last.changed, browserKey{name, digest})
			}
		}
	}
	for name, site := range e.Sites {
		for digest := range site.Browsers {
			if _, stays := now.Sites[name].Browsers[digest]; !stays {
				last.changed = append(last.changed, browserKey{name, digest})
			}
		}
	}
	next.steps = append(slices.Clone(e.steps[max(0, len(e.steps)+1-maxSteps):]), last)
	return next
}

// since returns what has changed since an edition, or nil if that is not known here.
func (e edition) since(edition string) *protocol.Access {
	first := slices.IndexFunc(append(slices.Clip(e.steps), step{from: e.Edition}), func(s step) bool { return s.from == edition })
	if first < 0 {
		return nil
	}
	changes := &protocol.Access{URL: e.URL, Edition: e.Edition, Since: edition, Sites: map[string]protocol.AccessSite{}}
	for name, site := range e.Sites {
		changes.Sites[name] = protocol.AccessSite{Offered: site.Offered, Browsers: map[string]protocol.Browser{}}
	}
	for _, s := range e.steps[first:] {
		for _, key := range s.changed {
			if site, stays := changes.Sites[key.site]; stays {
				site.Browsers[key.digest] = e.Sites[key.site].Browsers[key.digest]
			}
		}
	}
	return changes
}
