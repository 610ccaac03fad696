//go:build unix

package database

import (
	"os"
	"path/filepath"
	"syscall"
)

// inheritOwner gives what root has just made at path to the owner of its folder,
// or if that is root, of the file orElse. So a command under sudo leaves it
// usable by the service. SQLite does the same with its side files.
func inheritOwner(path, orElse string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	for _, model := range []string{filepath.Dir(path), orElse} {
		var owner syscall.Stat_t
		if syscall.Stat(model, &owner) == nil && owner.Uid != 0 {
			return os.Lchown(path, int(owner.Uid), int(owner.Gid))
		}
	}
	return nil
}
