//go:build unix

package database

import (
	"os"
	"path/filepath"
	"syscall"
)

// inheritOwner gives what root has just made at path to the owner of its folder,
// so that a command under sudo leaves it usable by the service. SQLite does the
// same with its side files.
func inheritOwner(path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	folder, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	if owner, ok := folder.Sys().(*syscall.Stat_t); ok && owner.Uid != 0 {
		return os.Lchown(path, int(owner.Uid), int(owner.Gid))
	}
	return nil
}
