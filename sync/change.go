package sync

import (
	"iter"
	"net/netip"

	"go.uber.org/zap"

	"github.com/logingate/logingate/matcher"
)

// maxNamed is how many blocks a log line names of those that came, and of
// those that went. It counts them all.
const maxNamed = 10

// logChange says in one line what came and went. A switch that is off is worth a warning.
func (s *Syncer) logChange(old, next *matcher.Snapshot) {
	message, fields := "list loaded", []zap.Field{zap.Int("blocks", next.Len()), zap.Bool("switch_on", !next.SwitchOff())}
	if old.Loaded() {
		added, removed := diff(old, next)
		message = "list changed"
		fields = append(fields,
			zap.Int("added", added.count), zap.Stringers("added_blocks", added.first),
			zap.Int("removed", removed.count), zap.Stringers("removed_blocks", removed.first))
	}
	s.log.Info(message, fields...)

	switch now := s.list.Load(); {
	case !now.Enforced() && !old.SwitchOff():
		s.log.Warn(`the switch is off, so every address may log in: run "logingate allowlist enable", or set always_enforce`)
	case now.Enforced() && now.Len() == 0:
		s.log.Warn("no block is enabled, so only always_allow may log in")
	}
}

// A sample counts blocks, and keeps the first few.
type sample struct {
	count int
	first []netip.Prefix
}

func (s *sample) add(p netip.Prefix) {
	if s.count++; s.count <= maxNamed {
		s.first = append(s.first, p)
	}
}

// diff walks two snapshots, whose blocks are in order, side by side.
func diff(old, next *matcher.Snapshot) (added, removed sample) {
	pull, stop := iter.Pull(old.Blocks())
	defer stop()
	was, more := pull()
	for b := range next.Blocks() {
		for ; more && was.Prefix.Compare(b.Prefix) < 0; was, more = pull() {
			removed.add(was.Prefix)
		}
		if more && was.Prefix == b.Prefix {
			was, more = pull()
		} else {
			added.add(b.Prefix)
		}
	}
	for ; more; was, more = pull() {
		removed.add(was.Prefix)
	}
	return added, removed
}
