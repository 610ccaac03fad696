package atomicfile

import (
	"io/fs"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestSameGivesUpOnAMountThatHangs(t *testing.T) {
	dir := t.TempDir()
	if !Same(dir, "missing", dir+"/.") || Same(dir, "missing", t.TempDir()) {
		t.Error("it does not tell one file from two")
	}
	defer func() { stat = os.Stat }()
	synctest.Test(t, func(t *testing.T) {
		stat = func(string) (fs.FileInfo, error) {
			<-t.Context().Done()
			return nil, fs.ErrClosed
		}
		if began := time.Now(); Same(dir, dir, dir) || time.Since(began) != time.Second {
			t.Errorf("it took %s", time.Since(began))
		}
	})
}
