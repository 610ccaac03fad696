package keeper

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/atomicfile"
	"github.com/logingate/logingate/internal/list/cache"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/reader"
	"github.com/logingate/logingate/internal/list/spare"
	"github.com/logingate/logingate/matcher"
)

// cacheID returns a part's key in a [cache.File].
func cacheID(p reader.Part) string {
	if p.Source {
		return cache.SourceID
	}
	return p.ID
}

// isFuture reports whether held is dated ahead, where its age matters.
func isFuture(held compose.Holding, p reader.Part) bool {
	return p.MaxAge > 0 && time.Until(held.ReadAt) > time.Minute
}

// usesCache reports whether there is a cache file, and anything to keep in it.
func (l *layout) usesCache() bool {
	return l.spec.CacheFile != "" && slices.ContainsFunc(l.parts, func(p *part) bool { return p.Spelled == nil || p.Spelled.HasNames })
}

// restore returns what the parts of a first layout start from: the cache file,
// and for the source a program's matcher if that is newer. It logs why it
// ignored the source's cached list, and returns that.
func (k *Keeper) restore(l *layout) (cached cache.File, err error) {
	var own compose.Holding
	list, source := k.options.List, l.source()
	if list != nil && list.Load().Loaded() {
		// Without the parts that it includes: nothing would end their entries.
		own = compose.Holding{Content: &compose.Content{Fixed: list.Load().Including()}, ReadAt: list.Load().Terms().ReadAt}
	}
	ownIsAll := own.Content != nil && len(l.spec.Include) == 0 && list.Load().Len() == own.Fixed.Len()
	if l.usesCache() && !ownIsAll {
		cached, err = cache.Read(l.spec.CacheFile)
	}
	held, ok := cached.Parts[cache.SourceID]
	delete(cached.Parts, cache.SourceID)
	switch {
	case !ok || l.spec.Source == nil || held.ReadAt.Before(own.ReadAt):
	case cached.Source != source.Name:
		err = fmt.Errorf("it holds the list of another source, %.200q", cached.Source)
	case isFuture(held, source.Part):
		err = errors.New("it is dated in the future, so its age is not known: check the clock")
	default:
		own = held
		k.log.Info("list loaded from the cache", source.Field(), zap.Int("blocks", held.Len(time.Now())), zap.Bool("switch_on", !held.Fixed.SwitchOff()), reader.AgeField(held))
	}
	if cached.Parts == nil {
		cached.Parts = map[string]compose.Holding{}
	}
	if own.Content != nil {
		cached.Parts[cache.SourceID] = own
	}
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return cached, nil
	}
	k.log.Warn("cache ignored", source.Field(), zap.String("cache_file", l.spec.CacheFile), zap.Error(err))
	return cached, err
}

// tidyCache removes what a killed gate left beside the cache. It also finds out
// whether the cache can be replaced, since no write will while the parts are down.
func (k *Keeper) tidyCache(l *layout) {
	if !l.usesCache() {
		return
	}
	if err := atomicfile.Tidy(l.spec.CacheFile); err != nil && len(l.cached.Parts) > 0 {
		k.call(func() { k.cacheFailed(l.spec.CacheFile, err, false) })
	}
}

// firstReadWait is how long a login waits for the first read of a part that has
// come from the cache. Its block may have been removed while the gate was stopped.
const firstReadWait = 3 * time.Second

// starting holds the confirmed lists while first reads are under way.
type starting struct {
	lists   compose.Lists // without what is only from the cache
	changed chan struct{} // closed when they are out of date
}

// Confirmed returns nil unless some part has come from the cache, and its first
// read has neither ended nor taken 3 s. Then it returns a site's list without
// those parts, and a channel that is closed when to ask again. It never waits.
func (k *Keeper) Confirmed(site string) (*matcher.Snapshot, <-chan struct{}) {
	s := k.starting.Load()
	if s == nil {
		return nil, nil
	}
	if list := s.lists.Sites[site]; list != nil {
		return list, s.changed
	}
	return new(matcher.Snapshot), s.changed
}

// publishConfirmed publishes what [Keeper.Confirmed] returns.
func (k *Keeper) publishConfirmed(now time.Time) {
	unconfirmed, ofProxies := map[*compose.Content]bool{}, false
	for _, p := range k.parts() {
		p.fromCache = p.fromCache && now.Before(k.cacheTrustedAt) && k.options.List == nil
		if p.fromCache {
			unconfirmed[p.reading.Content] = true
			ofProxies = ofProxies || p.use.Proxies
		}
	}
	var next *starting
	if len(unconfirmed) > 0 {
		next = &starting{changed: make(chan struct{})}
	}
	if next != nil && !ofProxies { // with unconfirmed proxies, no client's address is sure
		in := k.input(k.layout, now)
		isUnconfirmed := func(_ string, held compose.Holding) bool { return unconfirmed[held.Content] }
		maps.DeleteFunc(in.Parts, isUnconfirmed)
		maps.DeleteFunc(in.Names, isUnconfirmed)
		next.lists = compose.Compose(in, k.lists)
	}
	if last := k.starting.Swap(next); last != nil {
		close(last.changed)
	}
}

// A saver says when the cache file is next written.
type saver struct {
	due       time.Time // zero if the file is up to date
	wroteAt   time.Time
	restUntil time.Time // so that parts keep the disk busy for a fifth of the time at most
	writing   bool
	left      bool  // to a successor
	err       error // of the last write
}

// want asks for a write. The source's reading is written at once, even if
// nothing changed, so that max_stale counts from it after a restart too. There
// may be a thousand other parts, so those share their writes.
func (s *saver) want(urgent, changed bool, period time.Duration) {
	at := s.wroteAt.Add(period / 2)
	if changed {
		at = s.restUntil
	}
	if urgent || at.Before(time.Now()) {
		at = time.Now()
	}
	s.due = compose.Earlier(s.due, at)
}

// hurry makes a write that is wanted due now.
func (s *saver) hurry() {
	if !s.due.IsZero() {
		s.due = time.Now()
	}
}

func (s *saver) idle() bool { return s.due.IsZero() && !s.writing }

// maxWrite is how long a write may take before the disk is said to hang.
const maxWrite = 10 * time.Second

// save starts a write if one is due, and returns when to call it again.
func (k *Keeper) save() time.Time {
	s, now := &k.saver, time.Now()
	switch {
	case s.due.IsZero() || s.writing:
		return time.Time{}
	case s.left || !k.layout.usesCache():
		s.due, s.err = time.Time{}, nil
		return time.Time{}
	case now.Before(s.due):
		return s.due
	}
	file, path := k.toCache(), k.layout.spec.CacheFile
	s.due, s.wroteAt, s.writing = time.Time{}, now, true
	go func() {
		hung := time.AfterFunc(maxWrite, func() {
			k.inbox.Post(func() {
				if s.writing {
					k.cacheFailed(path, fmt.Errorf("the disk has not answered for %s", maxWrite), false)
				}
			})
		})
		defer hung.Stop()
		err := spare.Retry(func() error { return k.options.write(file, path) })
		gone := err != nil && cache.Discard(path)
		k.inbox.Post(func() {
			s.writing, s.restUntil, s.err = false, now.Add(5*time.Since(now)), nil
			if err != nil {
				k.metrics.fail(causeCache)
				k.cacheFailed(path, err, gone)
			}
		})
	}()
	return time.Time{}
}

func (k *Keeper) toCache() cache.File {
	file := cache.File{Parts: map[string]compose.Holding{}}
	for _, p := range k.parts() {
		held := p.held()
		if held.Content == nil || p.Spelled != nil || p.Optional && len(held.Changing) == 0 && held.Access == nil {
			continue
		}
		file.Parts[cacheID(p.Part)] = held
		if p.Source {
			file.Source = p.Name
		}
	}
	return file
}

func (k *Keeper) cacheFailed(path string, err error, gone bool) {
	text := "cache not written: put cache_file in a folder that the gate can write to"
	if !gone {
		text = "cache not written, and the old one stays, so a restart may bring removed blocks back: delete cache_file, and put it in a folder that the gate can write to"
	}
	k.log.Warn(text, zap.String("cache_file", path), zap.Error(err))
	k.saver.err = fmt.Errorf("%s (%w)", text, err)
}

// CacheErr returns why the cache file is not up to date, and the fix, or nil.
func (k *Keeper) CacheErr() (err error) {
	k.call(func() { err = k.saver.err })
	return err
}

// LeaveCache stops all writes to the cache file, which a successor now owns.
func (k *Keeper) LeaveCache() {
	k.call(func() { k.saver.left = true })
	k.flush(context.Background())
}
