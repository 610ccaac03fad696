package reader

import (
	"os"
	"syscall"
	"time"
)

// changedAt returns when the file was last changed, which no program can set back.
func changedAt(info os.FileInfo) time.Time {
	return time.Unix(info.Sys().(*syscall.Stat_t).Ctim.Unix())
}
