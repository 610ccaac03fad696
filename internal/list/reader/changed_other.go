//go:build !linux

package reader

import (
	"os"
	"time"
)

// changedAt returns the present, since the file may have changed at any time.
func changedAt(os.FileInfo) time.Time { return time.Now() }
