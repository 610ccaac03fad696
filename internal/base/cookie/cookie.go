// Package cookie finds and removes one cookie of a request. Unlike net/http, it
// allocates nothing to look, and leaves the other cookies byte for byte.
package cookie

import (
	"iter"
	"maps"
	"net/http"
	"slices"
	"strings"
)

// Values yields the value of each cookie that has the name.
func Values(header http.Header, name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range header["Cookie"] {
			for pair := range strings.SplitSeq(line, ";") {
				if value, ok := valueOf(pair, name); ok && !yield(value) {
					return
				}
			}
		}
	}
}

// Strip returns header without the cookie. It does not change header itself.
func Strip(header http.Header, name string) http.Header {
	mentions := func(line string) bool { return strings.Contains(line, name) }
	if !slices.ContainsFunc(header["Cookie"], mentions) {
		return header
	}
	var lines []string
	for _, line := range header["Cookie"] {
		kept := slices.DeleteFunc(strings.Split(line, ";"), func(pair string) bool {
			_, ok := valueOf(pair, name)
			return ok
		})
		if line = strings.TrimLeft(strings.Join(kept, ";"), " "); line != "" {
			lines = append(lines, line)
		}
	}
	header = maps.Clone(header)
	header["Cookie"] = lines
	if lines == nil {
		delete(header, "Cookie")
	}
	return header
}

func valueOf(pair, name string) (string, bool) {
	key, value, ok := strings.Cut(strings.Trim(pair, " \t"), "=")
	return value, ok && key == name
}
