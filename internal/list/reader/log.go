package reader

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"net/netip"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/list/akamai"
	"github.com/logingate/logingate/internal/list/compose"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/matcher"
)

// Causes holds every value of [Reading.Cause].
var Causes = []akamai.Cause{
	"file", "source", "empty", "block",
	akamai.CauseNetwork, akamai.CauseTimeout, akamai.CauseTLS, akamai.CauseClock, akamai.CauseCredentials, akamai.CauseGrant,
	akamai.CauseVersion, akamai.CauseThrottled, akamai.CauseServer, akamai.CauseReply, akamai.CauseRefused,
}

func (p *Part) causeOf(err error) string {
	switch e, isAPI := errors.AsType[*akamai.Error](err); {
	case err == nil:
		return "block" // skipped, and the rest of the list applied
	case isAPI:
		return string(e.Cause)
	case errors.Is(err, ErrEmpty):
		return "empty"
	case errors.Is(err, context.DeadlineExceeded):
		return string(akamai.CauseTimeout)
	case p.Path != "":
		return "file"
	}
	return "source" // a program's own
}

// Field names the part in a log line.
func (p *Part) Field() zap.Field {
	if p.Source {
		return zap.String("source", p.Name)
	}
	return zap.String("part", p.Name)
}

// AgeField gives a log line the age of h, if it holds anything.
func AgeField(h compose.Holding) zap.Field {
	if h.Content == nil {
		return zap.Skip()
	}
	return zap.Duration("list_age", time.Since(h.ReadAt).Round(time.Second))
}

// log tells of the read that led from last to now.
func (p *Part) log(log *zap.Logger, last, now Reading) {
	if now.Grants != last.Grants {
		p.Grants.log(log, *last.Grants, *now.Grants)
	}
	if now.Content != last.Content {
		p.logChange(log, last.Content, now.Content)
	}
	isNew := func(err, before error) bool { return err != nil && (before == nil || before.Error() != err.Error()) }
	retry, trouble := zap.Duration("retry_in", now.next.due.Sub(now.TriedAt).Round(time.Millisecond)), cmp.Or(last.Err, last.Problem)
	switch {
	case p.Source && now.Err != nil:
		log.Warn("sync failed", p.Field(), zap.String("cause", now.Cause), zap.Error(now.Err), AgeField(now.Holding), retry)
	case p.Source:
		if isNew(now.Problem, last.Problem) {
			log.Warn("unreadable blocks skipped", p.Field(), zap.Error(now.Problem))
		}
		if last.streak > 0 {
			log.Info("sync recovered", p.Field(), zap.Int("failures", last.streak))
		}
	case now.Err != nil:
		log.Warn("part failed", p.Field(), zap.Error(now.Err), AgeField(now.Holding), retry)
	case isNew(now.Problem, trouble):
		log.Warn("part failed", p.Field(), zap.Error(now.Problem))
	case now.Problem == nil && trouble != nil:
		log.Info("part recovered", p.Field())
	}
}

// logChange says in one line what came and went.
func (p *Part) logChange(log *zap.Logger, old, next *compose.Content) {
	size := next.Len(time.Now())
	fields := []zap.Field{p.Field(), zap.Int("blocks", size)}
	if p.Source {
		fields = append(fields, zap.Bool("switch_on", !next.Fixed.SwitchOff()))
	}
	if old != nil {
		added, removed := diffBlocks(old.Fixed, next.Fixed)
		added.addMissing(next.Changing, old.Changing)
		removed.addMissing(old.Changing, next.Changing)
		fields = append(append(fields, added.Fields("added")...), removed.Fields("removed")...)
	}
	switch {
	case p.Source && old == nil:
		log.Info("list loaded", fields...)
	case p.Source:
		log.Info("list changed", fields...)
	case p.remote && 2*size < old.Len(time.Now()):
		log.Warn("part lost most of its blocks, and the rest are in force", fields...)
	case old != nil:
		log.Info("part changed", fields...)
	case !p.Optional || size > 0:
		log.Info("part loaded", fields...)
	}
}

// maxNamed is how many entries or problems a log line names. It counts them all.
const maxNamed = 10

// A Sample counts entries for a log line, and keeps the first few.
type Sample struct {
	Count int
	first []compose.Entry
}

// Add counts e.
func (s *Sample) Add(e compose.Entry) {
	if s.Count++; s.Count <= maxNamed {
		s.first = append(s.first, e)
	}
}

// Fields returns the count as key, and the first few as key_blocks.
func (s *Sample) Fields(key string) []zap.Field {
	return []zap.Field{zap.Int(key, s.Count), zap.Stringers(key+"_blocks", s.first)}
}

// addMissing adds the entries that others lacks, or has with other limits.
func (s *Sample) addMissing(entries, others []compose.Entry) {
	type key struct {
		block   netip.Prefix
		name    listfile.Name
		expires int64
		sites   string
	}
	keyOf := func(e compose.Entry) key { return key{e.Block, e.Name, e.Expires.Unix(), strings.Join(e.Sites, " ")} }
	known := make(map[key]bool, len(others))
	for _, e := range others {
		known[keyOf(e)] = true
	}
	for _, e := range entries {
		if !known[keyOf(e)] {
			s.Add(e)
		}
	}
}

// diffBlocks walks two snapshots, whose blocks are in order, side by side.
func diffBlocks(old, next *matcher.Snapshot) (added, removed Sample) {
	if old == next {
		return added, removed
	}
	pull, stop := iter.Pull(old.Blocks())
	defer stop()
	was, more := pull()
	for b := range next.Blocks() {
		for ; more && was.Prefix.Compare(b.Prefix) < 0; was, more = pull() {
			removed.Add(compose.Entry{Block: was.Prefix})
		}
		if more && was.Prefix == b.Prefix {
			was, more = pull()
		} else {
			added.Add(compose.Entry{Block: b.Prefix})
		}
	}
	for ; more; was, more = pull() {
		removed.Add(compose.Entry{Block: was.Prefix})
	}
	return added, removed
}
