package lab

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
)

// A Tail reads what a process prints from some moment on.
type Tail struct {
	*os.File
	process *Process
}

// Follow returns a tail that begins now. The caller must close it.
func (p *Process) Follow() (Tail, error) {
	file, err := os.Open(p.log)
	if err == nil {
		_, err = file.Seek(0, io.SeekEnd)
	}
	return Tail{file, p}, err
}

// Await returns the first line that holds any of texts.
func (t Tail) Await(ctx context.Context, texts ...string) (found string, err error) {
	var printed strings.Builder
	err = t.process.Await(ctx, 4*Patience, func() error {
		if _, err := io.Copy(&printed, t.File); err != nil {
			return err
		}
		for line := range strings.Lines(printed.String()) {
			for _, text := range texts {
				if strings.Contains(line, text) && strings.HasSuffix(line, "\n") {
					found = line
					return nil
				}
			}
		}
		return fmt.Errorf("no line of the log holds any of %q", texts)
	})
	return found, err
}
