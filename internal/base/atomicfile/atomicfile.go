// Package atomicfile replaces a file so that a reader, even after a crash,
// finds the old content or the new and never a part of either.
package atomicfile

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Write replaces the file at path with what write writes. The writer is
// buffered and remembers its first error, so write need not check each call.
// After a failure the old file is as it was.
func Write(path string, perm fs.FileMode, write func(io.Writer) error) (err error) {
	dir := filepath.Dir(path)
	temp, err := os.CreateTemp(dir, tempPrefix(path))
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			temp.Close()
			os.Remove(temp.Name())
		}
	}()

	buffer := bufio.NewWriterSize(temp, 64<<10)
	if err := write(buffer); err != nil {
		return err
	}
	if err := errors.Join(buffer.Flush(), temp.Chmod(perm), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), path); err != nil {
		return err
	}
	syncDir(dir)
	return nil
}

// tempPrefix is followed by random digits in the name of a temporary file.
func tempPrefix(path string) string { return "." + filepath.Base(path) + "." }

// Tidy removes the temporary files that a killed [Write] of path has left, and
// fails if the folder takes no new one. A Write that is under way then fails
// with [fs.ErrNotExist].
func Tidy(path string) error {
	dir := filepath.Dir(path)
	entries, _ := os.ReadDir(dir) // a folder that cannot be listed may still be written to
	for _, e := range entries {
		if rest, ok := strings.CutPrefix(e.Name(), tempPrefix(path)); ok && rest != "" && strings.Trim(rest, "0123456789") == "" {
			os.Remove(filepath.Join(dir, e.Name()))
		}
	}
	probe, err := os.CreateTemp(dir, tempPrefix(path))
	if err == nil {
		probe.Close()
		os.Remove(probe.Name())
	}
	return err
}

var stat = os.Stat // tests make it hang

// Same reports whether path and one of others name one file, so that a [Write]
// to either could replace the other. A file that is missing is the same as no
// other. Nor is one on a mount that hangs, which must not hold up a reload.
func Same(path string, others ...string) bool {
	same := make(chan bool, 1)
	go func() {
		same <- slices.ContainsFunc(others, func(other string) bool {
			second, err := stat(other)
			if err != nil {
				return false
			}
			first, _ := stat(path)
			return os.SameFile(first, second)
		})
	}()
	select {
	case is := <-same:
		return is
	case <-time.After(time.Second):
		return false
	}
}

// syncDir makes a rename in dir outlast a power cut, on the systems that can.
func syncDir(dir string) {
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync() // Windows cannot, and the file is whole either way
		d.Close()
	}
}
