package reader

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

func TestIsMountPoint(t *testing.T) {
	const mountinfo = `30 20 8:1 /srv/lists /etc/lists ro - ext4 /dev/sda1 rw
31 20 8:1 /srv/one.txt /etc/my\040gate/list.txt ro - ext4 /dev/sda1 rw
`
	for path, want := range map[string]bool{"/etc/my gate/list.txt": true, "/etc/lists/list.txt": false, "/srv/one.txt": false} {
		if got := isMountPoint(mountinfo, path); got != want {
			t.Errorf("%s: got %t", path, got)
		}
	}
}

func TestEditIsSeenAmongManyFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "list")
	write := func(text string) {
		then := time.Unix(1e9, 0)
		if os.WriteFile(path, []byte(text), 0o600) != nil || os.Chtimes(path, then, then) != nil {
			t.Fatal("the file was not written")
		}
	}
	write("192.0.2.1")
	f := File(path).(*file)
	seen := f.look()
	if f.untouchedSince(seen) && seen.at.Sub(changedAt(seen.info)) < time.Second {
		t.Error("a file that was just written is not read again")
	}
	seen.at = seen.at.Add(time.Minute)
	if runtime.GOOS == "linux" && !f.untouchedSince(seen) {
		t.Error("a file at rest is read at every look")
	}

	watched.Add(manyFiles)
	defer watched.Add(-manyFiles)
	for write("192.0.2.2"); changedAt(f.look().info).Equal(changedAt(seen.info)); { // the file's clock is coarse
		write("192.0.2.2")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if f.await(ctx, seen); ctx.Err() != nil {
		t.Error("an edit that kept the size and the time was missed")
	}
}
