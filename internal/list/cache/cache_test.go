package cache

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// resealed returns a cache with the checksum that its content calls for.
func resealed(cache string) string {
	content, _, _ := strings.Cut(cache, "sha256 ")
	return content + fmt.Sprintf(trailer, sha256.Sum256([]byte(content)))
}

func FuzzCache(f *testing.F) {
	samples, _ := filepath.Glob("testdata/cache-*")
	for _, path := range samples {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(data))
	}
	f.Fuzz(func(t *testing.T, text string) {
		sealed := []byte(resealed(text)) // or no input would get past the checksum
		if _, err := decode([]byte(text)); err == nil && !strings.Contains(text, "\nsha256 ") {
			t.Error("took a cache that has no checksum")
		}
		c, err := decode(sealed)
		if err != nil {
			return
		}
		var again strings.Builder
		if c.encode(&again) != nil {
			return // a time that JSON reads and cannot write
		}
		back, err := decode([]byte(resealed(again.String())))
		if err != nil {
			t.Fatal(err)
		}
		for id, held := range c.Parts {
			if got := back.Parts[id]; got.Content == nil || got.Len(time.Now()) != held.Len(time.Now()) {
				t.Errorf("part %q was not written as it was read:\n%s", id, again.String())
			}
		}
	})
}
