package reader

import (
	"context"
	"fmt"
	"hash/maphash"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/logingate/logingate/internal/base/textfile"
	"github.com/logingate/logingate/internal/base/wait"
	"github.com/logingate/logingate/internal/list/listfile"
	"github.com/logingate/logingate/internal/list/spare"
	"github.com/logingate/logingate/matcher"
)

const (
	// A file is looked at this often. Polling sees a rename, a swap of symlinks
	// and a network mount alike, where notifications miss some of each.
	lookInterval = 200 * time.Millisecond

	// Past manyFiles, each is looked at less often, and is read only if the
	// system says that it may have changed.
	manyFiles        = 20
	manyLookInterval = time.Second

	// A changed file must stand still this long, so as not to be caught in mid-write.
	settleTime = 500 * time.Millisecond

	// A file that is written anew in this many settle times in a row may never
	// stand still, and is taken as it is.
	maxRewrites = 2

	// A file that has grown for this long may never stop. It is taken at the end
	// of a line, or no removal from it would apply.
	maxGrowth = 30 * time.Second

	// A look at a file up to this size reads it too, and so sees an edit that
	// kept its size and time. In a larger one, the next interval's read does.
	smallFile = 256 << 10
)

// File returns the source that is the list file at path.
func File(path string) Source { return newFile(path, listfile.Source) }

// filePart returns the part that reads an included file.
func filePart(path string) Part {
	f := newFile(path, listfile.Included)
	p := newPart("file", f.abs, "file:"+path, f)
	p.Path = f.abs
	return p
}

func newFile(path string, kind listfile.Kind) *file {
	abs, err := filepath.Abs(path)
	if err != nil {
		abs = path
	}
	return &file{name: path, abs: abs, kind: kind}
}

type file struct {
	name, abs string
	kind      listfile.Kind
}

func (f *file) String() string { return "file " + f.abs }

// Fetch returns the blocks that hold now, without the names.
func (f *file) Fetch(ctx context.Context) (matcher.List, error) {
	r := f.read(ctx, Reading{TriedAt: time.Now()})
	for _, e := range r.changing {
		if !e.IsName() && e.HoldsAt(time.Now()) {
			r.list.Blocks = append(r.list.Blocks, matcher.Block{Prefix: e.Block, Comment: e.Comment})
		}
	}
	return r.list, r.err
}

// A fileText is one read of a file.
type fileText struct {
	before fileState
	text   string
	err    error
}

func (f *file) read(ctx context.Context, last Reading) result {
	t := f.text()
	if t.err != nil || maphash.String(digestSeed, t.text) != last.digest {
		// A start does not wait. Nor is there need to watch a file that is
		// first read long after it was written.
		isOld := last.digest == 0 && (t.before.info == nil || time.Since(t.before.info.ModTime()) > settleTime)
		isStart := last.Content == nil && last.TriedAt.IsZero()
		if !isStart && !isOld || !f.look().equal(t.before) {
			t = f.settle(ctx, t)
		}
	}
	seen, digest := t.before, maphash.String(digestSeed, t.text)
	r := result{err: t.err, same: digest == last.digest}
	if r.err == nil && !r.same {
		r = resultOf(listfile.Read(f.kind, f.name, t.text))
	}
	r.digest, r.await = digest, func(ctx context.Context, _ bool) { f.await(ctx, seen) }
	return r
}

// settle returns the file's text once that can be taken for whole: it has stayed
// the same for a while, or it is written anew again and again. A file that only
// grows is in mid-write, for up to maxGrowth.
func (f *file) settle(ctx context.Context, t fileText) fileText {
	const looks = 5
	began := time.Now()
	for rewrites := 0; ; {
		// A file system may reuse an inode at the next rename, so look often.
		replaced := false
		for range looks {
			if !wait.Sleep(ctx, settleTime/looks) {
				return fileText{before: t.before, err: context.Cause(ctx)}
			}
			info, err := os.Stat(f.abs)
			replaced = replaced || err == nil && t.before.info != nil && !os.SameFile(info, t.before.info)
		}
		if f.look().equal(t.before) {
			return t
		}
		was := t
		switch t = f.text(); {
		case t.err != nil || was.err != nil || t.text == "" || !f.look().equal(t.before) && !replaced:
			// It is missing or being written right now, which says nothing either way.
		case t.text == was.text, time.Since(began) >= maxGrowth && strings.HasSuffix(t.text, "\n"):
			return t
		case replaced || strings.HasSuffix(t.text, "\n") && !strings.HasPrefix(t.text, was.text) && !strings.HasPrefix(was.text, t.text):
			if rewrites++; rewrites == maxRewrites {
				return t
			}
		default:
			rewrites = 0
		}
	}
}

func (f *file) text() fileText {
	t := fileText{before: f.look()}
	if info := t.before.info; info != nil && !info.Mode().IsRegular() && !info.IsDir() {
		t.err = fmt.Errorf("%s is a pipe or a device, which cannot be read twice: save the list to a file", f.name)
		return t
	}
	t.err = spare.Retry(func() (err error) {
		t.text, err = textfile.Read(f.abs, listfile.MaxBytes)
		return err
	})
	if t.err != nil {
		t.err = fmt.Errorf("reading the list: %w", t.err)
	}
	return t
}

// watched counts the files that this process is looking at.
var watched atomic.Int32

// await returns when the file differs from what was seen, or ctx has ended.
func (f *file) await(ctx context.Context, seen fileState) {
	watched.Add(1)
	defer watched.Add(-1)
	for {
		interval, many := lookInterval, watched.Load() > manyFiles
		if many { // all at the same instant, so that the process wakes once
			interval = manyLookInterval - time.Since(time.Now().Truncate(manyLookInterval))
		}
		if !wait.Sleep(ctx, interval) {
			return
		}
		if many && f.untouchedSince(seen) {
			continue
		}
		now := f.look()
		if !now.equal(seen) {
			return
		}
		seen = now
	}
}

// untouchedSince reports whether the file is surely as it was seen, without
// reading it. A file's clock is coarse, so it must have been at rest by then.
func (f *file) untouchedSince(seen fileState) bool {
	info, err := os.Stat(f.abs)
	return err == nil && (fileState{info: info, content: seen.content}).equal(seen) &&
		changedAt(info).Equal(changedAt(seen.info)) && seen.at.Sub(changedAt(info)) > 2*time.Second
}

// A fileState is what one look at a file saw. Its info is nil if there was none.
type fileState struct {
	at      time.Time
	info    os.FileInfo
	content uint64 // zero if it was not read
}

func (f *file) look() fileState {
	info, err := os.Stat(f.abs)
	if err != nil {
		return fileState{}
	}
	state := fileState{at: time.Now(), info: info}
	if info.Mode().IsRegular() && info.Size() <= smallFile {
		if data, err := os.ReadFile(f.abs); err == nil {
			state.content = maphash.Bytes(digestSeed, data)
		}
	}
	return state
}

func (a fileState) equal(b fileState) bool {
	if a.info == nil || b.info == nil {
		return a.info == nil && b.info == nil
	}
	return a.content == b.content && os.SameFile(a.info, b.info) && a.info.Size() == b.info.Size() &&
		a.info.Mode() == b.info.Mode() && a.info.ModTime().Equal(b.info.ModTime())
}

// warnOfMount warns if the list file is itself a mount point, as Docker's -v of
// one file and Kubernetes' subPath make it. Such a mount keeps showing the old
// file once that is replaced. Only Linux can tell.
func warnOfMount(p Part, log *zap.Logger) {
	mounts, err := os.ReadFile("/proc/self/mountinfo")
	if err != nil {
		return
	}
	if target, err := filepath.EvalSymlinks(p.Path); err == nil && isMountPoint(string(mounts), target) {
		log.Warn("the list is mounted as a single file, and will stop changing once it is replaced: mount its folder, without subPath", p.Field())
	}
}

// mountEscapes spell a path as mountinfo does.
var mountEscapes = strings.NewReplacer(" ", `\040`, "\t", `\011`, "\n", `\012`, `\`, `\134`)

func isMountPoint(mountinfo, path string) bool {
	const mountPointField = 4
	path = mountEscapes.Replace(path)
	for line := range strings.Lines(mountinfo) {
		if fields := strings.Split(line, " "); len(fields) > mountPointField && fields[mountPointField] == path {
			return true
		}
	}
	return false
}
